"""A space as its kernels read it.

Every space is a lattice of whole-number positions: a grid's cells, or very fine ticks of a room.
Distances are therefore exact, and both engines agree to the last bit.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.layout import Bytes, Records, record

# `Space.shape` and `Movement.kind`.
SQUARE, DIAMOND, DISC = range(3)
STILL, WALK, UNIFORM_OFFSET, NORMAL_OFFSET = range(4)
# In place of a zone: not tied to one, out of the building, and a tile where nobody can be.
ANYWHERE, OUTSIDE, WALL = 253, 254, 255

# An infectious agent as it was at the start of the step; `next` chains those of one bucket.
SOURCE = record(x="i4", y="i4", row="i4", next="i4", strength="f4")


class Space(NamedTuple):
    """The lattice, the contact range, and bins at least twice as wide as that range."""

    width: int
    height: int
    torus: bool
    shape: int
    reach: int
    x_scale: int  # a coordinate's bin is coordinate * scale >> 32
    y_scale: int
    columns: int
    bucket_shift: int  # a bin's bucket is bin >> bucket_shift
    bins: int


class Movement(NamedTuple):
    """How people move. A chance is a threshold for 31 random bits, for all or for each row."""

    kind: int
    reach: float
    chance: NDArray[np.uint32]
    long_chance: NDArray[np.uint32]
    alive: Bytes
    stopped_by: int  # the bits of `People.absence` that keep an agent still


class Walls(NamedTuple):
    """A plan's tiles by [y, x], each 2**shift ticks wide."""

    tiles: Bytes
    clearance: Bytes  # tiles to the nearest wall
    shift: int


class Occupants(NamedTuple):
    """The people of a building. Only `sent_to` is state; the rest is fixed or worked out anew."""

    group: Bytes
    sent_to: Bytes  # where each was last due and did get to
    zone: Bytes
    due: Bytes
    spare: Bytes
    occupancy: NDArray[np.int32]
    overfull: Bytes
    settled_until: NDArray[np.int64]  # one entry: the last step in which all stay where `due`


class Lookout(NamedTuple):
    """What `lookout.py` needs, to see that a step in a small building can infect nobody."""

    is_kept: bool  # only if people are few, and a contact matters only by its transitions
    infectious: Bytes  # by state
    at_risk: Bytes
    absent: int
    rise: float  # the most that one source in range adds to a chance, in 256ths


class Building(NamedTuple):
    """Zones and timetables. A part is a set of tiles that a person can walk between."""

    walls: Walls
    box: tuple[int, int, int, int]  # left, right, bottom and top of the floor
    parts: NDArray[np.int32]
    areas: NDArray[np.int64]  # [part, zone]: how many tiles, from `first_place` on
    first_place: NDArray[np.int64]
    lines: NDArray[np.int32]  # of the open tiles
    columns: NDArray[np.int32]
    weights: NDArray[np.float64]
    capacity: NDArray[np.int32]
    homes: Bytes
    return_share: float
    first_clock: int  # times are milliseconds from Monday midnight
    step_length: float
    period_starts: NDArray[np.int64]
    timetable: Bytes  # [period, group]
    kept_home: Bytes
    is_steady: bool  # whether nobody dies or is isolated, so that only the timetable sends people
    who: Occupants
    lookout: Lookout


class Sources(NamedTuple):
    """The infectious agents of this step, indexed by place."""

    bins: NDArray[np.uint32]  # of each entry
    entries: Records
    channels: NDArray[np.uint32]  # of each entry; empty if every transition takes every source
    occupied: NDArray[np.uint32]  # a bit for each bin that holds one
    reached: NDArray[np.uint32]  # for each that a source's range touches; `occupied`, at range 0
    heads: NDArray[np.int32]  # where each bucket's chain starts


class Cells(NamedTuple):
    """Two bits for each cell, which `cells.py` uses in place of `Sources`. Otherwise empty."""

    words: NDArray[np.uint64]
    infectious: np.uint64  # a bit for each state


class SpaceTable(NamedTuple):
    """The table of the setting that is the space."""

    space: Space
    movement: Movement
    building: Building | None  # with None, the kernels are compiled without walls
    sources: Sources
    each: bool
    may_stop: bool  # whether adding up an exposure may stop once it settles a transition
    strongest: NDArray[np.float64]  # of this step's sources; threads' rows are lines apart
    cells: Cells

"""What the kernels read and write: state (`People`), parameters (`Rules`) and scratch, apart.

Every space is a lattice of whole-number positions: a grid's cells, or very fine ticks of a room.
Distances are therefore exact, and both engines agree to the last bit.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Records = NDArray[Any]

NONE = -1
STOPPED = np.uint16(0xFFFF)  # a timer that does not run in the agent's state

# Bits of `STATE.roles`.
INFECTED, LOADED, EXPOSABLE, HALTS, WATCHED = 1, 2, 4, 8, 16
# Bits of `People.held`. An absent agent meets nobody; none that is held moves.
ISOLATED, AWAY, OFF_GRID, HALTED = 1, 2, 4, 8
ABSENT = ISOLATED | AWAY | OFF_GRID
# `Space.shape`, `Movement.kind` and `EVENT.kind`.
SQUARE, DIAMOND, DISC = range(3)
STILL, WALK, UNIFORM_OFFSET, NORMAL_OFFSET = range(4)
INFECTION, EXPOSURE, INFECTION_END, DOSE_REQUEST = range(4)
# In place of a zone: not tied to one, out of the building, and a tile where nobody can be.
ANYWHERE, OUTSIDE, WALL = 253, 254, 255
# Rows of `ViralLoad.curves`.
TRANSMISSION, RECOVERY, DEATH = range(3)


def _record(**fields: str) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


# A state's transitions are first..last. `timers` has a bit for each timer that runs in it.
STATE = _record(first="i4", last="i4", timers="u4", roles="u4")
# `value` is a probability, or with `is_rate` a rate a step. It is multiplied by the agent's entry
# in row `personal` of `Disease.personal`, and by row `curve` of the load curves, if those are set.
TRANSITION = _record(
    value="f8",
    target="i4",
    timer="i4",
    personal="i4",
    curve="i4",
    is_rate="?",
    contact="?",
    rationed="?",
)
TIMER = _record(purpose="i8", shortest="i4", longest="i4")
SCREENING = _record(purpose="i8", detection="f8", delay="u2", duration="u2")
# An infectious agent as it was at the start of the step; `next` chains those of one bucket.
SOURCE = _record(x="i4", y="i4", row="i4", next="i4", strength="f4")
# `row` is the agent, and `other` its source's row or the transition that it asks for.
EVENT = _record(step="i4", kind="i4", row="i4", other="i4", x="i4", y="i4")


class People(NamedTuple):
    """One row an agent. Rows are in order of starting position, which keeps look-ups cached."""

    ids: NDArray[np.uint32]
    state: Bytes
    held: Bytes
    x: NDArray[np.int32]
    y: NDArray[np.int32]
    timers: NDArray[np.uint16]  # [timer, row]: steps left


class Loads(NamedTuple):
    """Each agent's latest infection. Empty without viral load."""

    peak: NDArray[np.float32]
    since: NDArray[np.int32]


class Quarantine(NamedTuple):
    """Each agent's progress through isolation. Empty without such a policy."""

    screened: Bytes  # [policy, row]: this spell has had its chance of detection
    wait: NDArray[np.uint16]
    left: NDArray[np.uint16]


class ViralLoad(NamedTuple):
    """How loads are drawn, how they change, and what they do."""

    curves: NDArray[np.float64]  # [membership, point]; empty without viral load
    points_per_load: float
    peaks: NDArray[np.float32]  # equally likely values
    rise: float
    fall: float


class Disease(NamedTuple):
    """The transitions, and bounds on them that let most agents be skipped."""

    states: Records  # with a last, empty row: where agents come from at the start
    transitions: Records
    timers: Records
    personal: NDArray[np.float32]
    emission: NDArray[np.float32]  # the share of transmission that gets out; empty if all does
    infectious: Bytes
    each: bool
    ceilings: Bytes  # [contact, state]: a draw with a higher top byte changes nothing, timers aside


class Screening(NamedTuple):
    """The isolation policies."""

    policies: Records
    states: Bytes  # [policy, state]


class Space(NamedTuple):
    """The lattice, the contact range, and bins at least twice as wide as that range."""

    width: int
    height: int
    shape: int
    reach: int
    bin_scale: int  # a coordinate's bin is coordinate * bin_scale >> 32
    columns: int
    bucket_shift: int  # a bin's bucket is bin >> bucket_shift
    bins: int


class Movement(NamedTuple):
    """Chances are thresholds for 31 random bits: one for everybody, or one a row."""

    kind: int
    reach: float
    chance: NDArray[np.uint32]
    long_chance: NDArray[np.uint32]
    alive: Bytes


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
    spare: Bytes
    occupancy: NDArray[np.int32]
    overfull: Bytes


class Building(NamedTuple):
    """Zones and timetables. A part is a set of tiles that a person can walk between."""

    walls: Walls
    box: tuple[int, int, int, int]  # left, right, bottom and top of the floor
    parts: NDArray[np.int32]
    areas: NDArray[np.int64]  # [part, zone]: how many of `places`, from `first_place` on
    first_place: NDArray[np.int64]
    places: NDArray[np.int32]
    weights: NDArray[np.float64]
    capacity: NDArray[np.int32]
    homes: Bytes
    return_share: float
    first_clock: int  # times are milliseconds from Monday midnight
    step_length: float
    period_starts: NDArray[np.int64]
    timetable: Bytes  # [period, group]
    kept_home: Bytes
    who: Occupants


class Rules(NamedTuple):
    """Everything that stays fixed until a policy changes."""

    disease: Disease
    load: ViralLoad
    screening: Screening
    space: Space
    movement: Movement
    building: Building | None  # with None, the kernels are compiled without walls
    record: bool
    bins_suffice: bool  # an occupied bin says all about a contact, so nothing is chained


class Sources(NamedTuple):
    """The infectious agents of this step, indexed by place."""

    entries: Records
    occupied: NDArray[np.uint32]  # a bit for each bin that holds one
    heads: NDArray[np.int32]  # where each bucket's chain starts


class Cohort(NamedTuple):
    """The agents of a block who are in one state and passed the sieves."""

    row: NDArray[np.int32]
    exposure: NDArray[np.float64]  # the strongest contact
    luck: NDArray[np.float64]
    value: NDArray[np.float64]  # the probability or rate of the transition in hand
    total: NDArray[np.float64]  # the chance of all transitions before it


class Scratch(NamedTuple):
    """One thread's own working memory."""

    draws: NDArray[np.uint32]
    flags: Bytes
    marks: Bytes
    picked: NDArray[np.int32]
    codes: Bytes
    cohort: Cohort
    chosen: NDArray[np.int32]
    contacts: NDArray[np.int32]
    events: Records


class Watch(NamedTuple):
    """The kernel hands back control when a weighted count leaves its bounds."""

    weights: NDArray[np.int64]  # [trigger, state]
    bounds: NDArray[np.float64]  # [trigger, low and high]

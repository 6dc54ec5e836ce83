"""Each kind of space as a lattice of whole numbers, with its contact range and its bins."""

import math
from typing import Any, NamedTuple

import numpy as np

from abmsim.engine.kernels.space.bins import WORD_SHIFT
from abmsim.engine.kernels.space.layout import DIAMOND, DISC, SQUARE, Space
from abmsim.scenario.inputs import Values
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.plans import Plan
from abmsim.scenario.sections.quantities import evaluate
from abmsim.scenario.sections.spaces import Grid, Mixed

_MOST_TICKS = 10**9  # a position plus a step of this length still fits in 32 bits
_BINS_IN_A_BUCKET = 1 << WORD_SHIFT  # at most, so that a bucket's bits are in one word
_AGENTS_PER_BUCKET = 3
_FEWEST_BUCKETS = 512
_FEW_AGENTS = 64  # up to here, one bin for all is quickest
_CACHED_BUCKETS = 2**17  # up to a megabyte, a bucket for each agent is quicker
_MOST_BUCKETS = 2**32 // _BINS_IN_A_BUCKET  # a bin's number fits in 32 bits


class Lattice(NamedTuple):
    """The number of positions on each axis, and of ticks in a cell or a metre."""

    width: int
    height: int
    ticks: float
    tile: int = 1  # ticks in the side of a plan's tile

    def nearest(self, axis: str, units: Any) -> Any:
        """Convert coordinates in cells or metres to the nearest ticks, on the axis "x" or "y"."""
        return np.minimum(
            np.rint(units * self.ticks), (self.width if axis == "x" else self.height) - 1
        )

    def length(self, units: float) -> float:
        """Return a length in ticks, free of the error of decimal fractions."""
        return round(units * self.ticks, 4)


def lattice_of(scenario: Scenario) -> Lattice:
    """Return the lattice of a scenario's space.

    A well-mixed population is a line on which everybody takes a new random place in every step.
    """
    space = scenario.space
    assert space is not None
    if isinstance(space, Mixed):
        return Lattice(_MOST_TICKS, 1, 1)
    if isinstance(space, Grid):
        return Lattice(space.width, space.height, 1)
    if isinstance(space, Plan):
        lines, columns = scenario.floor_plan.tiles.shape
        tile = 1 << (_MOST_TICKS // max(lines, columns)).bit_length() - 1
        return Lattice(columns * tile, lines * tile, tile / space.scale, tile)
    ticks = 10 ** math.floor(math.log10(_MOST_TICKS / max(space.width, space.height)))
    far_edge = not space.torus  # on a torus it is the near one
    width, height = (max(round(side * ticks) + far_edge, 1) for side in (space.width, space.height))
    return Lattice(width, height, ticks)


def space_table(scenario: Scenario, lattice: Lattice, values: Values) -> Space:
    """Return the space as the kernels read it."""
    space, agents = scenario.space, scenario.population
    assert space is not None
    if isinstance(space, Mixed):
        meeting = min(1.0, evaluate(space.contacts, values) / max(agents - 1, 1))
        # Two uniform points of a line lie within a share r of it with probability 2r - r².
        shape, reach = SQUARE, round(lattice.width * (1 - math.sqrt(1 - meeting)) - 0.5)
    else:
        shape = DISC
        if isinstance(space, Grid):
            shape = DIAMOND if space.neighbourhood == "von_neumann" else SQUARE
        reach = int(lattice.length(evaluate(space.radius, values)))
    reach = min(reach, lattice.width + lattice.height)
    bins = _bins(lattice, reach, agents, scenario.is_torus)
    return Space(lattice.width, lattice.height, scenario.is_torus, shape, reach, *bins)


def _bins(lattice: Lattice, reach: int, agents: int, torus: bool) -> tuple[int, ...]:
    """Return the finest bins that memory in proportion to the agents allows."""
    if agents <= _FEW_AGENTS:
        return 0, 0, 1, 0, 1
    cached = min(agents, _CACHED_BUCKETS)
    most_buckets = min(max(agents // _AGENTS_PER_BUCKET, cached, _FEWEST_BUCKETS), _MOST_BUCKETS)
    most_bins = most_buckets * _BINS_IN_A_BUCKET
    side = max(2 * reach, 1, math.sqrt(lattice.width * lattice.height / most_bins))
    side = max(side, max(lattice.width, lattice.height) / most_bins)
    while True:
        x_scale, y_scale = (_scale(length, side, reach * torus) for length in lattice[:2])
        columns = _count(lattice.width, x_scale)
        bins = columns * _count(lattice.height, y_scale)
        if bins <= most_bins:
            shift = ((bins - 1) // most_buckets).bit_length()
            return x_scale, y_scale, columns, shift, bins
        side *= 1.02


def _count(length: int, scale: int) -> int:
    return ((length - 1) * scale >> 32) + 1


def _scale(length: int, side: float, wrapped_reach: int) -> int:
    """Return the scale of bins along an axis. Where range wraps, the last must not be narrow."""
    scale, count = int(2**32 / side), int(length / side)
    while (last := _count(length, scale) - 1) and length + (
        -last << 32
    ) // scale < 2 * wrapped_reach:
        scale, count = (count << 32) // length, count * 49 // 50
    return scale

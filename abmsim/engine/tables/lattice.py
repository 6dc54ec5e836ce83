"""Each kind of space as a lattice of whole numbers, with its contact range and its bins."""

import math
from typing import Any, NamedTuple

import numpy as np

from abmsim.engine.kernels.layout import DIAMOND, DISC, SQUARE, Space
from abmsim.engine.kernels.space.bins import WORD_SHIFT
from abmsim.engine.tables.policy import Values
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.plans import Plan
from abmsim.scenario.sections.quantities import evaluate
from abmsim.scenario.sections.spaces import Grid, Mixed

_MOST_TICKS = 10**9  # a position plus a step of this length still fits in 32 bits
_BINS_IN_A_BUCKET = 1 << WORD_SHIFT  # at most, so that a bucket's bits are in one word
_AGENTS_PER_BUCKET = 3
_FEWEST_BUCKETS = 512
_MOST_BUCKETS = 2**32 // _BINS_IN_A_BUCKET  # a bin's number fits in 32 bits


class Lattice(NamedTuple):
    """The number of positions on each axis, and of ticks in a cell or a metre."""

    width: int
    height: int
    ticks: float
    tile: int = 1  # ticks in the side of a plan's tile

    def nearest(self, axis: str, units: Any) -> Any:
        """Return the coordinates nearest to some in cells or metres, on the axis "x" or "y"."""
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
    if isinstance(space, Mixed):
        return Lattice(_MOST_TICKS, 1, 1)
    if isinstance(space, Grid):
        return Lattice(space.width, space.height, 1)
    if isinstance(space, Plan):
        lines, columns = scenario.floor_plan.tiles.shape
        tile = 1 << (_MOST_TICKS // max(lines, columns)).bit_length() - 1
        return Lattice(columns * tile, lines * tile, tile / space.scale, tile)
    ticks = 10 ** math.floor(math.log10(_MOST_TICKS / max(space.width, space.height)))
    return Lattice(round(space.width * ticks) + 1, round(space.height * ticks) + 1, ticks)


def space_table(scenario: Scenario, lattice: Lattice, values: Values) -> Space:
    """Return the space as the kernels read it."""
    space, agents = scenario.space, scenario.population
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
    return Space(lattice.width, lattice.height, shape, reach, *_bins(lattice, reach, agents))


def _bins(lattice: Lattice, reach: int, agents: int) -> tuple[int, int, int, int]:
    """Return the finest bins that memory in proportion to the agents allows."""
    most_buckets = min(max(agents // _AGENTS_PER_BUCKET, _FEWEST_BUCKETS), _MOST_BUCKETS)
    most_bins = most_buckets * _BINS_IN_A_BUCKET
    side = max(2 * reach, 1, math.sqrt(lattice.width * lattice.height / most_bins))
    side = max(side, max(lattice.width, lattice.height) / most_bins)
    while True:
        scale = int(2**32 / side)
        columns = ((lattice.width - 1) * scale >> 32) + 1
        bins = columns * (((lattice.height - 1) * scale >> 32) + 1)
        if bins <= most_bins:
            shift = ((bins - 1) // most_buckets).bit_length()
            return scale, columns, shift, bins
        side *= 1.02

"""The cells of `model.grid`: a grid's own, or bins of a room."""

import math
from typing import Any, NamedTuple, Self

from abmsim.engine.kernels.space.layout import Space
from abmsim.engine.run.simulation import Simulation
from abmsim.errors import InputError
from abmsim.scenario.sections.settings import SPACE
from abmsim.scenario.sections.spaces import Grid

Cell = tuple[int, int]
Point = tuple[int, int]  # in ticks of the lattice

_BINS_ALWAYS_ALLOWED = 40_000


class Cells(NamedTuple):
    """How many cells the MultiGrid has on each axis, and their side in ticks of the lattice."""

    width: int
    height: int
    side: int

    @classmethod
    def of(cls, simulation: Simulation) -> Self:
        """Return a grid's cells, or bins about as wide as the contact range."""
        space = simulation.tables.of(SPACE).space
        if isinstance(simulation.scenario.space, Grid):
            return cls(space.width, space.height, 1)
        if (tile := simulation.space.lattice.tile) > 1:  # a plan's own tiles, or blocks of them
            tile *= math.ceil(
                math.sqrt(space.width * space.height / tile**2 / _BINS_ALWAYS_ALLOWED)
            )
            return cls((space.width - 1) // tile + 1, (space.height - 1) // tile + 1, tile)
        most = max(_BINS_ALWAYS_ALLOWED, simulation.population.size)
        area, longest = space.width * space.height, max(space.width, space.height)
        side = math.ceil(max(space.reach, math.sqrt(area / most), longest / most))
        return cls((space.width - 1) // side + 1, (space.height - 1) // side + 1, side)

    def checked(self, pos: Any) -> Cell:
        """Return a cell as two ints, if it is on the grid."""
        x, y = pos
        if not (0 <= x < self.width and 0 <= y < self.height) or x % 1 or y % 1:
            raise InputError(f"{pos} is not a cell of the {self.width} x {self.height} grid.")
        return int(x), int(y)

    def in_reach(self, space: Space, point: Point) -> list[Cell]:
        """Return the cells that the range around a point can touch."""
        columns = self._along(point[0], space.reach, space.width, space.torus)
        lines = self._along(point[1], space.reach, space.height, space.torus)
        return [(column, line) for column in columns for line in lines]

    def _along(self, at: int, reach: int, length: int, torus: bool) -> list[int]:
        copies = (at - length, at, at + length) if torus else (at,)
        spans = ((max(middle - reach, 0), min(middle + reach, length - 1)) for middle in copies)
        cells = (
            range(low // self.side, high // self.side + 1) for low, high in spans if low <= high
        )
        return sorted({cell for some in cells for cell in some})

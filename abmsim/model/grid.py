"""`model.grid`: a MultiGrid whose cells are a grid's own, or bins of a room."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from mesa.agent import AgentSet
from mesa.space import MultiGrid
from numpy.typing import NDArray

from abmsim.engine.run.simulation import Simulation
from abmsim.errors import InputError
from abmsim.model.agent_view import AgentView
from abmsim.scenario.sections.spaces import Grid

if TYPE_CHECKING:
    from abmsim.model.epidemic import EpidemicModel

Cell = tuple[int, int]

_BINS_ALWAYS_ALLOWED = 40_000


class Cells(NamedTuple):
    """How many cells the MultiGrid has on each axis, and their side in ticks of the lattice."""

    width: int
    height: int
    side: int

    @classmethod
    def of(cls, simulation: Simulation) -> Cells:
        """Return a grid's cells, or bins about as wide as the contact range."""
        space = simulation.rules.space
        if isinstance(simulation.scenario.space, Grid):
            return cls(space.width, space.height, 1)
        if (
            tile := simulation.population.lattice.tile
        ) > 1:  # a plan's own tiles, or blocks of them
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


class _Line:
    """One axis of `MultiGrid._grid`, whose items are made when asked for."""

    def __init__(self, length: int, item: Any) -> None:
        self._indices, self._item = range(length), item

    def __len__(self) -> int:
        return len(self._indices)

    def __getitem__(self, index: Any) -> Any:
        chosen: Any = self._indices[index]
        return list(map(self._item, chosen)) if isinstance(chosen, range) else self._item(chosen)

    def __iter__(self) -> Iterator[Any]:
        return map(self._item, self._indices)


class ArrayGrid(MultiGrid):  # type: ignore[misc]
    """A MultiGrid that answers from the engine's arrays, and stores only occupied cells."""

    def __init__(self, model: EpidemicModel, cells: Cells) -> None:
        super().__init__(1, 1, torus=False)  # at full size it would make a list for every cell
        self.width, self.height, self.num_cells = (
            cells.width,
            cells.height,
            cells.width * cells.height,
        )
        self._model, self._cells = model, cells
        self._occupied: dict[Cell, list[Any]] = {}
        self._indexed_at: int | None = None
        self._grid = _Line(self.width, self._column)

    def _column(self, x: int) -> _Line:
        return _Line(self.height, lambda y: self._index().get((x, y), []))

    def _index(self) -> dict[Cell, list[Any]]:
        if self._indexed_at != self._model._simulation.step:
            self._occupied = {}
            for agent in self._model.agents:
                if (pos := agent.pos) is not None:
                    self._occupied.setdefault(pos, []).append(agent)
            self._indexed_at = self._model._simulation.step
        return self._occupied

    def __iter__(self) -> Iterator[list[Any]]:
        occupied = self._index()
        return (occupied.get((x, y), []) for x in range(self.width) for y in range(self.height))

    @property
    def agents(self) -> Any:
        """The agents that are on the grid."""
        placed = [agent for agent in self._model.agents if agent.pos is not None]
        return AgentSet(placed, random=self._model.random)

    @property
    def empty_mask(self) -> NDArray[np.bool_]:
        """Whether each cell is empty, by [x, y]."""
        mask = np.ones((self.width, self.height), bool)
        for cell in self._index():
            mask[cell] = False
        return mask

    @property
    def empties(self) -> set[Cell]:
        """The empty cells."""
        return {(x, y) for x, y in np.argwhere(self.empty_mask).tolist()}

    def exists_empty_cells(self) -> bool:
        """Return whether any cell is empty."""
        return bool(len(self._index()) < self.num_cells)

    def move_to_empty(self, agent: Any) -> None:
        """Move an agent to a random empty cell."""
        if not self.exists_empty_cells():
            raise InputError("The grid has no empty cell.")
        while True:
            cell = (agent.random.randrange(self.width), agent.random.randrange(self.height))
            if cell not in self._index():
                return self.move_agent(agent, cell)

    def place_agent(self, agent: Any, pos: Cell) -> None:
        """Put an agent in a cell, taking it from the one it is in."""
        cell = self._cells.checked(pos)
        if isinstance(agent, AgentView):
            agent._point_in(cell)  # refuses a wall, before anything has changed
        self.remove_agent(agent)
        self._index().setdefault(cell, []).append(agent)
        agent.pos = cell

    def move_agent(self, agent: Any, pos: Cell) -> None:
        """Move an agent to a cell."""
        self.place_agent(agent, pos)

    def remove_agent(self, agent: Any) -> None:
        """Take an agent off the grid. It neither meets anybody nor moves until it is placed."""
        occupied = self._index()
        if (cell := agent.pos) is not None:
            occupied[cell].remove(agent)
            if not occupied[cell]:
                del occupied[cell]
            agent.pos = None

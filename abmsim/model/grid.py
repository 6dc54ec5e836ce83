"""`model.grid` on the `numba` engine: a MultiGrid that answers from the engine's arrays."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from mesa.agent import AgentSet
from mesa.space import MultiGrid
from numpy.typing import NDArray

from abmsim.errors import InputError
from abmsim.model.agent_view import AgentView
from abmsim.model.cells import Cell
from abmsim.model.shared_run import SharedRun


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
    """A MultiGrid that stores only its occupied cells."""

    def __init__(self, model: Any, run: SharedRun) -> None:
        # At full size, Mesa would make a list for every cell.
        super().__init__(1, 1, torus=run.simulation.scenario.is_torus)
        self.width, self.height = run.cells.width, run.cells.height
        self.num_cells = self.width * self.height
        self._model, self._run = model, run
        self._occupied: dict[Cell, list[Any]] = {}
        self._indexed_at: int | None = None
        self._grid = _Line(self.width, self._column)

    def _column(self, x: int) -> _Line:
        return _Line(self.height, lambda y: self._index().get((x, y), []))

    def _index(self) -> dict[Cell, list[Any]]:
        if self._indexed_at != self._run.step:
            self._occupied = {}
            for agent in self._model.agents:
                if (pos := agent.pos) is not None:
                    self._occupied.setdefault(pos, []).append(agent)
            self._indexed_at = self._run.step
        return self._occupied

    def clear_index(self) -> None:
        """Drop the index of who is in which cell, so that it is rebuilt on next use."""
        self._indexed_at = None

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
        cell = self._run.cells.checked(pos)
        if isinstance(agent, AgentView):
            self._run.point_in(self._run.row_of(agent), cell)  # refuses a wall, in time
        self.remove_agent(agent)
        self._index().setdefault(cell, []).append(agent)
        agent.pos = cell

    def move_agent(self, agent: Any, pos: Cell) -> None:
        """Move an agent to a cell."""
        self.place_agent(agent, self.torus_adj(pos) if self.torus else pos)

    def remove_agent(self, agent: Any) -> None:
        """Take an agent off the grid. It neither meets anybody nor moves until it is placed."""
        occupied = self._index()
        if (cell := agent.pos) is not None:
            occupied[cell].remove(agent)
            if not occupied[cell]:
                del occupied[cell]
            agent.pos = None

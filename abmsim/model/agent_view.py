"""A Mesa agent whose attributes are one row of the engine's arrays."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import mesa
import numpy as np

from abmsim.engine.kernels import layout
from abmsim.errors import InputError, suggestion
from abmsim.scenario.checks.values import trait_bounds
from abmsim.scenario.sections.spaces import Grid

if TYPE_CHECKING:
    from abmsim.model.epidemic import EpidemicModel
    from abmsim.model.grid import Cell


class AgentView(mesa.Agent):  # type: ignore[misc]
    """Reading an attribute reads the simulation, and setting one changes it."""

    model: EpidemicModel
    _row = layout.NONE

    def __init__(self, model: EpidemicModel) -> None:
        if not model._is_populating:
            raise InputError("The population is fixed. Give the number of people in [initial].")
        super().__init__(model)
        self._people = model._simulation.population.people
        self._row = int(model._simulation.population.rows[self.unique_id - 1])

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.unique_id}: {self.state} at {self.position}>"

    def __getattr__(self, name: str) -> Any:
        if self._row == layout.NONE or name not in self.model._simulation.population.traits:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        # By way of text, so that 0.3 comes back as 0.3 from its 32 bits.
        return float(str(self.model._simulation.population.traits[name][self._row]))

    def __setattr__(self, name: str, value: Any) -> None:
        if self._row == layout.NONE or name not in self.model._simulation.population.traits:
            super().__setattr__(name, value)
            return
        low, high = trait_bounds(self.model._simulation.scenario, name)
        if not low <= value <= high:
            raise InputError(f"{name}: must be from {low:g} to {high:g}, not {value}.")
        self.model._simulation.set_trait(name, self._row, value)

    @property
    def state(self) -> str:
        """The name of the agent's state. Setting it starts that state's timers."""
        return str(self.model._simulation.scenario.states[self._people.state[self._row]])

    @state.setter
    def state(self, name: str) -> None:
        simulation = self.model._simulation
        if name not in (states := simulation.scenario.states):
            raise InputError(f"state: unknown state '{name}'. {suggestion(str(name), states)}")
        simulation.set_states(np.array([self._row]), np.array([states.index(name)], np.uint8))

    @property
    def pos(self) -> Cell | None:
        """The agent's cell of `model.grid`, or None if it was taken off the grid."""
        if self._is_held(layout.OFF_GRID):
            return None
        (x, y), side = self._point, self.model._cells.side
        return x // side, y // side

    @pos.setter
    def pos(self, pos: Cell | None) -> None:
        if self._row == layout.NONE:  # Mesa's own __init__ clears it
            return
        if pos is None:
            self._hold(layout.OFF_GRID, True)
        elif self._is_held(layout.OFF_GRID):  # the grid is placing this agent
            self._point = self._point_in(pos)
            self._hold(layout.OFF_GRID, False)
        else:
            self._go_to(self._point_in(pos))

    @property
    def position(self) -> tuple[float, float] | None:
        """Where the agent is, in cells or metres. None in a well-mixed population."""
        simulation = self.model._simulation
        if simulation.scenario.extent is None:
            return None
        (x, y), ticks = self._point, simulation.population.lattice.ticks
        return (x, y) if isinstance(simulation.scenario.space, Grid) else (x / ticks, y / ticks)

    @position.setter
    def position(self, position: tuple[float, float]) -> None:
        simulation = self.model._simulation
        extent, (x, y) = simulation.scenario.extent, position
        if extent is None or not (0 <= x <= extent[0] and 0 <= y <= extent[1]):
            raise InputError(f"position: {position} is not in the space, which ends at {extent}.")
        lattice = simulation.population.lattice
        self._go_to(self._on_floor((int(lattice.nearest("x", x)), int(lattice.nearest("y", y)))))

    @property
    def isolated(self) -> bool:
        """Whether a policy kept the agent in isolation during the last step."""
        return self._is_held(layout.ISOLATED)

    @property
    def zone(self) -> str | None:
        """The zone of a floor plan that the agent is in, or None if it is not in a building."""
        zone = None if self._is_held(layout.AWAY | layout.OFF_GRID) else self._zone_at(self._point)
        return None if zone is None else self.model._simulation.scenario.floor_plan.zones[zone]

    @property
    def group(self) -> str | None:
        """The group whose timetable the agent keeps, if any."""
        groups, who = (
            self.model._simulation.scenario.groups,
            self.model._simulation.population.occupants,
        )
        return str(list(groups)[who.group[self._row]]) if who and groups else None

    def timer(self, name: str) -> int | None:
        """Return the steps left on a timer, or None if it does not run in the agent's state."""
        if name not in (timers := list(self.model._simulation.scenario.timers)):
            raise InputError(f"unknown timer '{name}'. {suggestion(name, timers)}")
        left = int(self._people.timers[timers.index(name), self._row])
        return None if left == layout.STOPPED else left

    def remove(self) -> None:
        """Refuse: counts always add up to the population."""
        raise InputError("The population is fixed. Set a dead state, or use grid.remove_agent.")

    @property
    def _point(self) -> tuple[int, int]:
        return self._people.x.item(self._row), self._people.y.item(self._row)

    @_point.setter
    def _point(self, point: tuple[int, int]) -> None:
        self._people.x[self._row], self._people.y[self._row] = point

    def _point_in(self, pos: Cell) -> tuple[int, int]:
        """Return where the agent stands if put in a cell: where it is, or else the middle."""
        lattice, side = self.model._simulation.population.lattice, self.model._cells.side
        (column, line), (x, y) = self.model._cells.checked(pos), self._point
        if (x // side, y // side) == (column, line):
            return x, y
        x, y = column * side + side // 2, line * side + side // 2
        return self._on_floor((min(x, lattice.width - 1), min(y, lattice.height - 1)))

    def _on_floor(self, point: tuple[int, int]) -> tuple[int, int]:
        if self._zone_at(point) == layout.WALL:
            raise InputError("That place is in a wall. Choose one on the floor.")
        return point

    def _zone_at(self, point: tuple[int, int]) -> int | None:
        simulation = self.model._simulation
        if simulation.population.occupants is None:
            return None
        x, y = (coordinate // simulation.population.lattice.tile for coordinate in point)
        return int(simulation.scenario.floor_plan.tiles[y, x])

    def _go_to(self, point: tuple[int, int]) -> None:
        grid, side = self.model._grid, self.model._cells.side
        cell = (point[0] // side, point[1] // side)
        if grid is None or self.pos in (None, cell):
            self._point = point
        else:
            grid.remove_agent(self)
            self._point = point
            grid.place_agent(self, cell)

    def _is_held(self, reasons: int) -> bool:
        return bool(self._people.held.item(self._row) & reasons)

    def _hold(self, reason: int, holds: bool) -> None:
        self._people.held[self._row] = self._people.held.item(self._row) & ~reason | reason * holds

"""A Mesa agent whose attributes are one row of the engine's arrays."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import mesa
import numpy as np

from abmsim.engine.kernels import layout
from abmsim.errors import InputError, suggestion
from abmsim.model.cells import Cell
from abmsim.model.person_data import PersonData
from abmsim.model.shared_run import SharedRun
from abmsim.scenario.checks.values import trait_bounds
from abmsim.scenario.sections.spaces import Grid

FIXED_POPULATION = "The population is fixed. Set a dead state, or use grid.remove_agent."

_CREATING: ContextVar[tuple[SharedRun, list[PersonData]] | None] = ContextVar(
    "creating_people", default=None
)


@contextmanager
def creating_people(run: SharedRun, people: list[PersonData]) -> Iterator[None]:
    """Allow a run's agents to be made, and add each one's `PersonData` to a list."""
    token = _CREATING.set((run, people))
    try:
        yield
    finally:
        _CREATING.reset(token)


class AgentView(mesa.Agent):  # type: ignore[misc]
    """Reading an attribute reads the simulation, and setting one changes it."""

    _person_data: PersonData

    def __init__(self, model: Any) -> None:
        if (creating := _CREATING.get()) is None:
            raise InputError("The population is fixed. Give the number of people in [initial].")
        super().__init__(model)
        self._person_data = PersonData(creating[0], self)
        creating[1].append(self._person_data)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.unique_id}: {self.state} at {self.position}>"

    def __getattr__(self, name: str) -> Any:
        person = vars(self).get("_person_data")
        traits = person.run.simulation.population.traits if person and name[0] != "_" else {}
        if person is None or name not in traits:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return float(str(traits[name][person.row]))  # through text, so that 0.3 comes back as 0.3

    def __setattr__(self, name: str, value: Any) -> None:
        person = vars(self).get("_person_data")
        if person is not None and name in person.scenario.traits:
            low, high = trait_bounds(person.scenario, name)
            if not low <= value <= high:
                raise InputError(f"{name}: must be from {low:g} to {high:g}, not {value}.")
            person.run.simulation.set_trait(name, person.row, value)
            return
        is_own = _CREATING.get() is not None or name in vars(self) or hasattr(type(self), name)
        if person is not None and name in person.scenario.parameters and not is_own:
            raise InputError(
                f"{name}: is a parameter, the same for everybody. Change it with "
                f"model.set_parameter('{name}', value), or declare it in [traits]."
            )
        super().__setattr__(name, value)

    @property
    def state(self) -> str:
        """The name of the agent's state. Setting it starts that state's timers."""
        return self._person_data.state

    @state.setter
    def state(self, name: str) -> None:
        code = np.array([self._person_data.code_of(name, "state")], np.uint8)
        self._person_data.run.simulation.set_states(np.array([self._person_data.row]), code)

    @property
    def pos(self) -> Cell | None:
        """The agent's cell of `model.grid`, or None if it was taken off the grid."""
        return self._person_data.cell

    @pos.setter
    def pos(self, pos: Cell | None) -> None:
        if (person := vars(self).get("_person_data")) is None:  # Mesa's own __init__ clears it
            return
        if person.scenario.space is None:
            raise InputError("pos: the scenario has no [space], so nobody has a place.")
        if pos is None:
            person.set_absence(layout.OFF_GRID, True)
        elif person.has_absence(layout.OFF_GRID):  # the grid is placing this agent
            person.point = person.run.point_in(person.row, pos)
            person.set_absence(layout.OFF_GRID, False)
        else:
            person.go_to(person.run.point_in(person.row, pos))

    @property
    def position(self) -> tuple[float, float] | None:
        """Where the agent is, in cells or metres. None where people have no places."""
        person = self._person_data
        if person.scenario.extent is None:
            return None
        (x, y), ticks = person.point, person.run.simulation.space.lattice.ticks
        return (x, y) if isinstance(person.scenario.space, Grid) else (x / ticks, y / ticks)

    @position.setter
    def position(self, position: tuple[float, float]) -> None:
        person, (x, y) = self._person_data, position
        extent = person.scenario.extent
        if extent is None or not (0 <= x <= extent[0] and 0 <= y <= extent[1]):
            raise InputError(f"position: {position} is not in the space, which ends at {extent}.")
        nearest = person.run.simulation.space.lattice.nearest
        person.go_to(person.run.on_floor((int(nearest("x", x)), int(nearest("y", y)))))

    @property
    def isolated(self) -> bool:
        """Whether a policy kept the agent in isolation during the last step."""
        return self._person_data.has_absence(layout.ANY_ISOLATION)

    @property
    def zone(self) -> str | None:
        """The zone of a floor plan that the agent is in, or None if it is not in a building."""
        person = self._person_data
        is_out = person.cell is None or person.has_absence(layout.AWAY)
        zone = None if is_out else person.run.zone_at(person.point)
        return None if zone is None else person.scenario.floor_plan.zones[zone]

    @property
    def group(self) -> str | None:
        """The group of a floor plan whose timetable the agent keeps, if any."""
        groups = self._person_data.scenario.groups
        who = self._person_data.run.simulation.space.occupants if groups else None
        return str(list(groups)[who.group[self._person_data.row]]) if who else None

    def timer(self, name: str) -> int | None:
        """Return the steps left on a timer, or None if it does not run in the agent's state."""
        if name not in (timers := self._person_data.scenario.timers):
            raise InputError(f"unknown timer '{name}'. {suggestion(name, timers)}")
        return self._person_data.steps_left(name)

    def remove(self) -> None:
        """Refuse: counts always add up to the population."""
        raise InputError(FIXED_POPULATION)

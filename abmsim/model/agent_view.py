"""A Mesa agent whose attributes are one row of the engine's arrays."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import mesa
import numpy as np

from abmsim.engine.kernels import layout
from abmsim.errors import InputError, suggestion
from abmsim.model.body import Body
from abmsim.model.cells import Cell
from abmsim.model.world import World
from abmsim.scenario.checks.values import trait_bounds
from abmsim.scenario.sections.spaces import Grid

FIXED_POPULATION = "The population is fixed. Set a dead state, or use grid.remove_agent."

_ADMITTING: ContextVar[tuple[World, list[Body]] | None] = ContextVar("admitting", default=None)


@contextmanager
def admitting(world: World, bodies: list[Body]) -> Iterator[None]:
    """Let a world's people be made, and add their bodies to a list."""
    token = _ADMITTING.set((world, bodies))
    try:
        yield
    finally:
        _ADMITTING.reset(token)


class AgentView(mesa.Agent):  # type: ignore[misc]
    """Reading an attribute reads the simulation, and setting one changes it."""

    _body: Body

    def __init__(self, model: Any) -> None:
        if (admission := _ADMITTING.get()) is None:
            raise InputError("The population is fixed. Give the number of people in [initial].")
        super().__init__(model)
        self._body = Body(admission[0], self)
        admission[1].append(self._body)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.unique_id}: {self.state} at {self.position}>"

    def __getattr__(self, name: str) -> Any:
        body = vars(self).get("_body")
        traits = body.world.simulation.population.traits if body and name[0] != "_" else {}
        if body is None or name not in traits:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return float(str(traits[name][body.row]))  # by way of text, so that 0.3 comes back as 0.3

    def __setattr__(self, name: str, value: Any) -> None:
        body = vars(self).get("_body")
        if body is not None and name in body.scenario.traits:
            low, high = trait_bounds(body.scenario, name)
            if not low <= value <= high:
                raise InputError(f"{name}: must be from {low:g} to {high:g}, not {value}.")
            body.world.simulation.set_trait(name, body.row, value)
            return
        is_own = _ADMITTING.get() is not None or name in vars(self) or hasattr(type(self), name)
        if body is not None and name in body.scenario.parameters and not is_own:
            raise InputError(
                f"{name}: is a parameter, the same for everybody. Change it with "
                f"model.set_parameter('{name}', value), or declare it in [traits]."
            )
        super().__setattr__(name, value)

    @property
    def state(self) -> str:
        """The name of the agent's state. Setting it starts that state's timers."""
        return self._body.state

    @state.setter
    def state(self, name: str) -> None:
        code = np.array([self._body.code_of(name, "state")], np.uint8)
        self._body.world.simulation.set_states(np.array([self._body.row]), code)

    @property
    def pos(self) -> Cell | None:
        """The agent's cell of `model.grid`, or None if it was taken off the grid."""
        return self._body.cell

    @pos.setter
    def pos(self, pos: Cell | None) -> None:
        if (body := vars(self).get("_body")) is None:  # Mesa's own __init__ clears it
            return
        if body.scenario.space is None:
            raise InputError("pos: the scenario has no [space], so nobody has a place.")
        if pos is None:
            body.hold(layout.OFF_GRID, True)
        elif body.is_stopped(layout.OFF_GRID):  # the grid is placing this agent
            body.point = body.world.point_in(body.row, pos)
            body.hold(layout.OFF_GRID, False)
        else:
            body.go_to(body.world.point_in(body.row, pos))

    @property
    def position(self) -> tuple[float, float] | None:
        """Where the agent is, in cells or metres. None where people have no places."""
        body = self._body
        if body.scenario.extent is None:
            return None
        (x, y), ticks = body.point, body.world.simulation.space.lattice.ticks
        return (x, y) if isinstance(body.scenario.space, Grid) else (x / ticks, y / ticks)

    @position.setter
    def position(self, position: tuple[float, float]) -> None:
        body, (x, y) = self._body, position
        extent = body.scenario.extent
        if extent is None or not (0 <= x <= extent[0] and 0 <= y <= extent[1]):
            raise InputError(f"position: {position} is not in the space, which ends at {extent}.")
        nearest = body.world.simulation.space.lattice.nearest
        body.go_to(body.world.on_floor((int(nearest("x", x)), int(nearest("y", y)))))

    @property
    def isolated(self) -> bool:
        """Whether a policy kept the agent in isolation during the last step."""
        return self._body.is_stopped(layout.ANY_ISOLATION)

    @property
    def zone(self) -> str | None:
        """The zone of a floor plan that the agent is in, or None if it is not in a building."""
        body = self._body
        is_out = body.cell is None or body.is_stopped(layout.AWAY)
        zone = None if is_out else body.world.zone_at(body.point)
        return None if zone is None else body.scenario.floor_plan.zones[zone]

    @property
    def group(self) -> str | None:
        """The group of a floor plan whose timetable the agent keeps, if any."""
        groups = self._body.scenario.groups
        who = self._body.world.simulation.space.occupants if groups else None
        return str(list(groups)[who.group[self._body.row]]) if who else None

    def timer(self, name: str) -> int | None:
        """Return the steps left on a timer, or None if it does not run in the agent's state."""
        if name not in (timers := self._body.scenario.timers):
            raise InputError(f"unknown timer '{name}'. {suggestion(name, timers)}")
        return self._body.steps_left(name)

    def remove(self) -> None:
        """Refuse: counts always add up to the population."""
        raise InputError(FIXED_POPULATION)

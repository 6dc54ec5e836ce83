"""Named access to one person's row of the engine's arrays, for the rules in `Person`."""

from typing import Any

import numpy as np

from abmsim.engine.kernels import layout
from abmsim.engine.kernels.layout import NONE, People
from abmsim.engine.kernels.random import UNIT, uniform
from abmsim.engine.tables.personal import factor_of
from abmsim.errors import InputError, suggestion
from abmsim.model.cells import Cell, Point
from abmsim.model.shared_run import SharedRun
from abmsim.model.transitions import Transition
from abmsim.scenario.schema import Scenario


class PersonData:
    """Reads and writes one person's state, position, timers and absences.

    Attributes:
        contacts: In a step, the infectious people whom they met in the space.
        decision: The state that they are about to enter, and `chosen` the transition, if any.
    """

    def __init__(self, run: SharedRun, agent: Any) -> None:
        self.run, self.agent, self.row = run, agent, run.row_of(agent)
        self.clear_step()

    def clear_step(self) -> None:
        """Forget the contacts and the decision of the last step."""
        self.contacts: list[Any] = []
        self.decision: str | None = None
        self.chosen: Transition | None = None

    @property
    def scenario(self) -> Scenario:
        """The scenario in force."""
        return self.run.simulation.scenario

    @property
    def _people(self) -> People:
        return self.run.simulation.population.people

    def uniform(self, purpose: int) -> float:
        """Return this step's draw for a purpose, in [0, 1)."""
        root = self.run.simulation.population.root
        return uniform(root, self.run.step, int(purpose), self.agent.unique_id - 1)

    def draw_below(self, count: int, purpose: int) -> int:
        """Return this step's draw for a purpose, as a whole number below `count`."""
        return int(self.uniform(purpose) / UNIT) * count >> 32

    @property
    def state(self) -> str:
        """The name of the person's state."""
        return self.scenario.states[self._people.state.item(self.row)]

    def code_of(self, state: str, where: str) -> int:
        """Return the number of a state that a user named."""
        if state not in (states := self.scenario.states):
            raise InputError(f"{where}: unknown state '{state}'. {suggestion(str(state), states)}")
        return states.index(state)

    def has_role(self, role: int) -> bool:
        """Return whether the person's state has one of `layout`'s roles."""
        return bool(self.run.rules.disease.states["roles"][self._people.state[self.row]] & role)

    def steps_left(self, timer: str) -> int | None:
        """Return what is left of a timer, or None if it does not run."""
        if self.state not in self.scenario.timers[timer].states:
            return None
        return int(
            self._people.timers.item(self.run.simulation.population.timer_slots[timer], self.row)
        )

    def has_absence(self, reasons: int) -> bool:
        """Return whether any of the given bits of `People.absence` is set."""
        return bool(self._people.absence.item(self.row) & reasons)

    def set_absence(self, reason: int, is_set: bool) -> None:
        """Set or clear a bit of `People.absence`."""
        self._people.absence[self.row] = (
            self._people.absence.item(self.row) & ~reason | reason * is_set
        )

    @property
    def can_meet_anybody(self) -> bool:
        """Whether the person is in some setting: not isolated from all, or taken off the grid."""
        return not all(map(self.has_absence, self.run.rules.mixing.settings["absent"].tolist()))

    @property
    def mask_emission(self) -> float:
        """The share of transmission that gets past the masks that the person wears everywhere."""
        emission = self.run.rules.disease.emission
        return float(emission.item(self.row)) if emission.size else 1.0

    @property
    def own_infectiousness(self) -> float:
        """What [infectiousness] gives this person in their state."""
        disease = self.run.rules.disease
        if not disease.strengths.size:
            return 1.0
        value, personal, _ = disease.strengths[self._people.state[self.row]].item()
        return float(value * factor_of(disease, personal, self.row))

    @property
    def infection(self) -> tuple[float, int] | None:
        """The peak load of the person's infection and its age in steps, if it has a load."""
        if not self.has_role(layout.LOADED):
            return None
        loads = self.run.simulation.population.loads
        return loads.peak.item(self.row), self.run.step - loads.since.item(self.row)

    def _membership(self, curve: int, load: float) -> float:
        curves, points_per_load, *_ = self.run.rules.load
        return float(np.interp(load * points_per_load, np.arange(curves.shape[1]), curves[curve]))

    def transmission_at(self, load: float) -> float:
        """Return the transmission membership of a load, or 1 if the scenario has no viral load."""
        return self._membership(layout.TRANSMISSION, load) if self.scenario.viral_load else 1.0

    @property
    def transitions(self) -> list[Transition]:
        """The transitions from the person's state, in the order listed."""
        return self.run.transitions(self.state)

    def own_amount(self, transition: Transition, load: float) -> float:
        """Return a transition's probability or rate, with the person's traits, mask and load."""
        disease = self.run.rules.disease
        declared = disease.transitions[transition.number]
        amount = float(declared["value"]) * factor_of(disease, int(declared["personal"]), self.row)
        return (
            amount
            if declared["curve"] == NONE
            else amount * self._membership(declared["curve"], load)
        )

    def route_of(self, transition: Transition) -> int:
        """Return the engine's number for the sources and settings of a transition."""
        return int(self.run.rules.disease.transitions["route"][transition.number])

    def exposure_elsewhere(self, transition: Transition) -> float:
        """Return the person's weighted exposure in the settings other than the space."""
        agent_step = self.run.agent_step
        return (
            0.0 if agent_step is None else agent_step.exposure(self.route_of(transition), self.row)
        )

    @property
    def point(self) -> Point:
        """Where the person is, in ticks."""
        return self.run.point_of(self.row)

    @point.setter
    def point(self, point: Point) -> None:
        self._people.x[self.row], self._people.y[self.row] = point

    @property
    def cell(self) -> Cell | None:
        """The person's cell of the grid, if they are on one."""
        if self.scenario.space is None or self.has_absence(layout.OFF_GRID):
            return None
        (x, y), side = self.point, self.run.cells.side
        return x // side, y // side

    def go_to(self, point: Point) -> None:
        """Put the person at a point, and in its cell of the grid."""
        grid, side = self.run.grid, self.run.cells.side
        cell = (point[0] // side, point[1] // side)
        if grid is None or self.cell in (None, cell):
            self.point = point
        else:
            grid.remove_agent(self.agent)
            self.point = point
            grid.place_agent(self.agent, cell)

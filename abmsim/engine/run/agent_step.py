"""One step for an engine that asks each agent in turn: all of it that is nobody's decision."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels import layout, mesa_support
from abmsim.engine.kernels.entering import NOT_COUNTED, enter_states
from abmsim.engine.kernels.layout import NONE
from abmsim.engine.kernels.scratch import new_scratch
from abmsim.engine.kernels.sources import weight_in_step
from abmsim.engine.run.scheduler import Order, Steps, new_context
from abmsim.engine.tables.population import Population


class AgentStep:
    """One step as Mesa agents take it. They find their own contacts in the space.

    Attributes:
        tables: Those of this step, which agents' changes to traits do not disturb.
        states: Each row's state at its start.
        strengths: Each row's infectiousness at its start, once `spread` has been called.
        space_weight: What exposure in the space counts for.
    """

    def __init__(self, order: Order, population: Population) -> None:
        """Start the step: run the timers, and isolate whoever is detected."""
        self.tables, self.step, self._population = order.tables, order.first_step, population
        self._rules, people, size = order.tables.rules, population.people, population.size
        mixing = self._rules.mixing
        self._scratch = scratch = new_scratch(0, size, order.counts.size, mixing.settings.size)
        scratch.channels[:] = self._rules.disease.channels
        self._boxed, self._context = order.tables.boxed, new_context(population, scratch)
        self._spans = np.zeros((mixing.settings.size, 1, 2), np.int64)
        scratch.weights[:] = [
            weight_in_step(week, mixing.first_clock, mixing.step_length, self.step)
            for week in mixing.weeks
        ]
        self.space_weight = float(scratch.weights[0]) if people.x.size else 0.0
        scratch.weights[: bool(people.x.size)] = 0
        self._has_settings = bool(order.tables.conditions.scenario.settings)
        mesa_support.run_clocks(self._boxed, self._context, self.step)
        self.states, self.strengths = people.state.copy(), np.zeros(size)
        self._exposures = np.zeros((self._rules.disease.routes.size, size))
        self._events: list[tuple[int, ...]] = []
        self._infections = 0

    def spread(self, strengths: NDArray[np.float64]) -> None:
        """Deposit everybody's strength, and find everybody's exposure along each route."""
        self.strengths, batch = strengths, self._scratch.batch
        if not self._has_settings:
            return
        batch.row[:], batch.value[:] = np.arange(strengths.size), strengths
        batch.state[:] = self.states
        mesa_support.spread(self._boxed, self._context, strengths.size, self._spans, self.step)
        batch.row[:], batch.near[:] = np.arange(strengths.size), 1
        for index, route in enumerate(self._rules.disease.routes.tolist()):
            mesa_support.read_exposures(self._boxed, self._context, self._spans, route)
            self._exposures[index] = batch.exposure

    def exposure(self, route: int, row: int) -> float:
        """Return a row's exposure in the settings other than the space."""
        return self._exposures.item(route, row)

    def draw_source(self, route: int, row: int, in_space: float) -> tuple[int, int]:
        """Return the setting of an infection and, unless that is the space, its source."""
        if not self._has_settings:
            return 0, NONE
        along = self._rules.disease.routes[route].item()
        arguments = self._boxed, self._context, self._spans, along, row, self.step
        return mesa_support.draw_source(*arguments, float(in_space))

    def enter(self, row: int, state: int) -> int:
        """Change a row's state. Return 1 for a new infection, -1 for the end of one, else 0."""
        population, disease = self._population, self._rules.disease
        old = population.people.state.item(row)
        was, now = disease.states["roles"][[old, state]] & layout.INFECTED
        if self._rules.logs_changes:
            self.log(layout.CHANGE, row, old << layout.STATE_BITS | state)
        rows, states = np.array([row], np.int32), np.array([state], np.uint8)
        self._infections += enter_states(
            self._boxed, self._context, rows, states, self.step, *NOT_COUNTED
        )
        return int(now) - int(was)

    def log(self, kind: int, row: int, other: int = NONE, setting: int = NONE) -> None:
        """Note an event."""
        people = self._population.people
        place: Any = (people.x[row], people.y[row]) if people.x.size else (0, 0)
        self._events.append((self.step, kind, setting, row, other, *place))

    def finish(self) -> Steps:
        """Return the step's counts and events."""
        people = self._population.people
        people.absence[:] &= 0xFF ^ layout.HALTED
        counts = np.bincount(people.state, minlength=self._rules.disease.states.size - 1)
        row = np.append(counts, self._infections)
        return Steps(row[np.newaxis], np.array(self._events, layout.EVENT))

"""The expected population, and one step of it, in the order that the agents take theirs."""

import math
from collections.abc import Mapping

import numpy as np

from abmsim.engine.tables.policy import of_kind
from abmsim.equations.mean_field.layout import CLASS, ISOLATION, SCREENED, Layout
from abmsim.equations.mean_field.quotas import DoseLedger, Flow
from abmsim.equations.mean_field.rules import Rules
from abmsim.equations.mean_field.strata import Array
from abmsim.scenario.sections.interventions import Imports
from abmsim.scenario.sections.quantities import evaluate


class ExpectedPopulation:
    """The expected number of people in each cell of each state.

    Attributes:
        rules: The rules in force, which the caller replaces when they change.
        infections: The new infections of the last step.
    """

    def __init__(self, rules: Rules, counts: dict[str, Array], *, at_step_0: bool = False) -> None:
        """Start from `counts`, by state and class. People who leave these states are dropped.

        Their timers have just started or, with `at_step_0`, stand as they do at step 0.
        """
        self.rules, self.infections = rules, 0.0
        self._layout: Layout = rules.layout
        self._scenario = rules.layout.scenario
        self._doses = DoseLedger(self._scenario)
        shapes = self._layout.shapes
        starts = {it: rules.first_starts(it) if at_step_0 else rules.starts for it in counts}
        self.people = {
            state: math.prod(
                (starts[state][axis] for axis, size in enumerate(shapes[state]) if size > 1),
                start=self._layout.along(CLASS, count.copy()),
            )
            for state, count in counts.items()
        }
        self._clocks = [
            (state, index, 1 / axis.stride)
            for state in counts
            for index, axis in enumerate(self._layout.axes)
            if axis.steps and state in axis.states
        ]
        self._passages: dict[tuple[str, str], tuple[tuple[int, ...], list[int]]] = {}

    def counts(self) -> list[float]:
        """Return the number in each state."""
        return [float(people.sum()) for people in self.people.values()]

    def start_step(self) -> None:
        """Advance the timers, the isolation and the time since infection; then detect the ill."""
        self.infections = 0.0
        for state, axis, pace in self._clocks:
            stages = self.people[state].swapaxes(0, axis)
            stages = stages[::-1] if self._layout.axes[axis].counts_up else stages
            if pace == 1:
                stages[0] += stages[1]
                stages[1:-1] = stages[2:]
                stages[-1] = 0
            else:
                moving = stages[1:] * pace
                stages[1:] -= moving
                stages[:-1] += moving
        for state in self._layout.axes[SCREENED].states & self.people.keys():
            self._screen(self.people[state])

    def _screen(self, people: Array) -> None:
        """Give people who have just fallen ill their one chance of detection."""
        if self.rules.detection is None:
            return
        new, screened = np.split(people, 2, axis=SCREENED)
        unconfined = new[(slice(None),) * ISOLATION + (slice(1),)]
        found = unconfined * self.rules.detection
        unconfined -= found
        screened += new + found * self.rules.countdown
        new[...] = 0

    def finish_step(self, step: int, weights: Mapping[str, float]) -> None:
        """Take the transitions, all decided at once, and then the imports.

        `weights` has each setting's weight in this step. If it is empty, nobody has a contact.
        """
        rules = self.rules
        vector = rules.sources.of(self.people) if weights else np.zeros(0)
        flows = [
            Flow(state, transition.edge.target, people * chance)
            for state, people in self.people.items()
            for transition, chance in zip(
                rules.transitions[state],
                rules.chances(state, vector, weights) if weights else rules.alone[state],
                strict=True,
            )
        ]
        self._doses.ration(flows, self.rules, step)
        self._move(flows)
        for active, imports in of_kind(self._scenario, self.rules.in_force, Imports):
            due = evaluate(imports.per_day, self.rules.values) * active.strength
            sources = {state: self.people[state] for state in imports.source}
            eligible = sum(float(people.sum()) for people in sources.values())
            if eligible > 0:
                share = min(1.0, due * self._scenario.step_days / eligible)
                self._move([Flow(state, imports.to, it * share) for state, it in sources.items()])

    def _move(self, flows: list[Flow]) -> None:
        infected = self._scenario.infected_states
        for source, target, people in flows:
            self.people[source] -= people
            if target not in self.people:
                continue
            stopped, started = self._passage(source, target)
            arriving = people.sum(axis=stopped, keepdims=True) if stopped else people
            if target in infected and source not in infected:
                self.infections += float(arriving.sum())
            for axis in started:
                arriving = arriving * self.rules.starts[axis]
            self.people[target] += arriving
        for source in {flow.source for flow in flows}:  # rounding can leave a trace below 0
            np.maximum(self.people[source], 0, out=self.people[source])

    def _passage(self, source: str, target: str) -> tuple[tuple[int, ...], list[int]]:
        """Return the axes that stop, and those that start, between two states."""
        if (source, target) not in self._passages:
            gain = np.subtract(self._layout.shapes[target], self._layout.shapes[source])
            stopped, started = np.flatnonzero(gain < 0), np.flatnonzero(gain > 0)
            self._passages[source, target] = tuple(stopped.tolist()), started.tolist()
        return self._passages[source, target]

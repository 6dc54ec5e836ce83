"""The `mesa` engine: a step taken by calling each Person's own methods on a stock MultiGrid."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from abmsim.engine.kernels import layout
from abmsim.engine.kernels.layout import NONE
from abmsim.engine.kernels.random import Purpose, stream, uniform
from abmsim.engine.run.scheduler import Steps
from abmsim.engine.run.simulation import Simulation
from abmsim.errors import InputError, suggestion
from abmsim.model.person import Person

if TYPE_CHECKING:
    from abmsim.model.epidemic import EpidemicModel


class MesaStepper:
    """A scheduler that takes one step at a time, through the agents."""

    def __init__(self, model: EpidemicModel) -> None:
        self._model = model
        self._events: list[tuple[int, ...]] = []
        self._infections = 0
        self.rules: layout.Rules | None = None
        """The rules of the step in hand, which agents' changes to traits do not disturb."""

    def take_steps(self, simulation: Simulation, most: int, watch: layout.Watch) -> Steps:
        """Take one step."""
        people = self._model._persons
        self.rules, self._events, self._infections = simulation.rules, [], 0
        try:
            for person in people:
                self._start_step(person)
            for person in people:
                person.step()
            for person in people:
                person.advance()
            first = people[0]._below(Purpose.TURN, len(people))  # matters only where zones fill up
            for person in people[first:] + people[:first]:
                person.move()
                person._hold(layout.HALTED, False)
        finally:
            self.rules = None
        counts = np.bincount(simulation.population.people.state, minlength=simulation.current.size)
        row = np.append(counts, self._infections)
        return Steps(row[np.newaxis], np.array(self._events, layout.EVENT))

    def _start_step(self, person: Person) -> None:
        timers = person._people.timers
        for timer in range(len(timers)):
            if timers[timer, person._row] not in (0, layout.STOPPED):
                timers[timer, person._row] -= 1
        if self._model._simulation.population.quarantine.left.size:
            self._isolate(person)
        person._strength = float(np.float32(person.infectiousness()))

    def _isolate(self, person: Person) -> None:
        screened, wait, left = self._model._simulation.population.quarantine
        screening, row = self._model._rules.screening, person._row
        for index, policy in enumerate(screening.policies):
            ill = screening.states[index, person._people.state[row]]
            if ill and not screened[index, row] and not left[row]:
                detected = person._draw(policy["purpose"]) < policy["detection"]
                if detected:
                    wait[row], left[row] = policy["delay"], policy["duration"]
            screened[index, row] = ill
        person._hold(layout.ISOLATED, bool(not wait[row] and left[row]))
        if wait[row]:
            wait[row] -= 1
        elif left[row]:
            left[row] -= 1

    def settle(self, person: Person) -> None:
        """Carry out what a person decided, unless a cap on doses has the last word."""
        rules, states = self._model._rules, self._model._simulation.scenario.states
        if person._contacts and person._state_record["roles"] & layout.WATCHED:
            self._log(person, layout.EXPOSURE, NONE)
        if (name := person._next_state) is None:
            return
        if name not in states:
            raise InputError(f"next_state: unknown state '{name}'. {suggestion(str(name), states)}")
        way = None if person._chosen == NONE else rules.disease.transitions[person._chosen]
        declared = way is not None and way["target"] == states.index(name)
        if way is not None and declared and way["rationed"]:
            self._log(person, layout.DOSE_REQUEST, person._chosen)
            return
        was_infected = person._state_record["roles"] & layout.INFECTED
        self._enter(person, states.index(name))
        is_infected = person._state_record["roles"] & layout.INFECTED
        self._infections += int(is_infected > was_infected)
        if rules.record and is_infected < was_infected:
            self._log(person, layout.INFECTION_END, NONE)
        if rules.record and is_infected > was_infected:
            by_contact = way is not None and declared and way["contact"]
            self._log(person, layout.INFECTION, self._blamed(person) if by_contact else NONE)

    def _enter(self, person: Person, state: int) -> None:
        """Change a person's state, starting what starts there."""
        rules, people, row = self._model._rules, person._people, person._row
        old, new = person._state_record, rules.disease.states[state]
        people.state[row] = state
        for index, (purpose, shortest, longest) in enumerate(rules.disease.timers.tolist()):
            if not new["timers"] >> index & 1:
                people.timers[index, row] = layout.STOPPED
            elif not old["timers"] >> index & 1:
                people.timers[index, row] = shortest + person._below(
                    purpose, longest - shortest + 1
                )
        if new["roles"] & ~old["roles"] & layout.LOADED:
            loads, peaks = self._model._simulation.population.loads, rules.load.peaks
            loads.peak[row] = peaks[person._below(Purpose.LOAD, peaks.size)]
            loads.since[row] = self._model._step_in_hand

    def _blamed(self, person: Person) -> int:
        """Return the row of the strongest contact, or under "each" of any, by its strength."""
        root, step = self._model._simulation.population.root, self._model._step_in_hand
        below_source = stream(root, step, Purpose.SOURCE.value)

        def rank(other: Person) -> tuple[float, float]:
            luck = uniform(below_source, person.unique_id - 1, 0, other.unique_id - 1)
            if self._model._rules.disease.each:
                return math.log1p(-luck) / max(other._strength, 1e-300), luck
            return other._strength, luck

        return max(person._contacts, key=rank)._row

    def _log(self, person: Person, kind: int, other: int) -> None:
        self._events.append((self._model._step_in_hand, kind, person._row, other, *person._point))

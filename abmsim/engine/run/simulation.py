"""One run of one scenario: its population, its policies and its counts, step by step."""

import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels import layout
from abmsim.engine.kernels.entering import enter_states
from abmsim.engine.kernels.layout import Bytes, Records
from abmsim.engine.kernels.random import run_key
from abmsim.engine.kernels.scratch import new_scratch
from abmsim.engine.run.memory import require_room
from abmsim.engine.run.quotas import Ledger, grant_doses, imported_rows
from abmsim.engine.run.scheduler import NumbaScheduler, Order, Scheduler, new_scene
from abmsim.engine.tables.policy import InForce, Policy, of_kind, values_in_force
from abmsim.engine.tables.population import Population
from abmsim.engine.tables.rules import Tables, build_tables
from abmsim.engine.tables.settings import settings_of
from abmsim.engine.tables.space.setting import OpenSpace
from abmsim.engine.tables.timers import start_timers
from abmsim.errors import InputError
from abmsim.progress import Progress, silent
from abmsim.scenario import limits
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.interventions import Doses, Imports
from abmsim.scenario.sections.quantities import evaluate
from abmsim.scenario.sections.settings import SPACE

NO_CONTACT, IMPORTED = layout.NONE, -2
"""What stands in place of a source's row, for an infection that has none."""

_FIRST_AGENT_STEPS = 2_000_000
_SECONDS_PER_CALL = 0.1  # between calls, progress shows and Ctrl-C is heard


class Simulation:
    """A run in progress.

    Attributes:
        step: The last step taken; 0 at the start.
        current: How many agents are in each state now.
        settings: Its routes of infection, by name.
        values: The parameters and traits in force.
        scheduler: What takes the steps.
    """

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        run: int = 0,
        *,
        threads: int | None = 1,
        record: bool = False,
    ) -> None:
        """Start a run. `threads=None` uses as many as pay; `record` logs who infected whom."""
        require_room(scenario, record)
        self.scenario, self.seed, self.run, self.record = scenario, seed, run, record
        self.step = 0
        self.settings = settings_of(scenario)
        in_id_order = any(setting.in_id_order for setting in self.settings.values())
        in_turn = any(setting.in_turn for setting in self.settings.values())
        self.population = Population(scenario, run_key(seed, run), in_id_order=in_id_order)
        for setting in self.settings.values():
            setting.place(scenario, self.population)
        self.scheduler: Scheduler = NumbaScheduler(
            scenario, self.population, threads, in_turn=in_turn
        )
        self._scene = new_scene(self.population, new_scratch(0, 0, 0, 0))
        self.policy = Policy(scenario)
        self.ledger: Ledger = {}
        self.current = np.array(scenario.initial_counts, np.int64)
        self.uncounted_infections = 0
        self.history = [np.append(self.current, 0)[np.newaxis]]
        self.event_log = [np.empty(0, layout.EVENT)]
        self.impose(self.policy.in_force(0, self.current))
        for rows, states in self.population.initial_states(scenario):
            self._enter(rows, states)
        start_timers(scenario, self.population, self.values)
        for name, setting in self.settings.items():
            setting.settle(self._tables.of(name), self.population)
        if record:
            infected = self._infected(self.population.people.state)
            self._log(np.flatnonzero(infected), layout.INFECTION, IMPORTED)

    @property
    def space(self) -> OpenSpace:
        """The setting in which people have positions, for whatever shows or changes those."""
        space = self.settings[SPACE]
        assert isinstance(space, OpenSpace)
        return space

    @property
    def present(self) -> NDArray[np.bool_]:
        """Whether each row is in the space; or, without one, in any setting."""
        held, scenario = self.population.people.held, self.scenario
        settings = self.settings.values() if scenario.space is None else [self.space]
        return np.asarray(np.any([held & it.absent(scenario) == 0 for it in settings], axis=0))

    @property
    def tables(self) -> Tables:
        """The tables in force."""
        if self._traits_changed:
            self.impose(self.in_force)
        return self._tables

    def impose(self, in_force: InForce) -> None:
        """Work out the values and the tables under the given interventions."""
        scenario, population = self.scenario, self.population
        self.in_force = in_force
        self.values = values_in_force(scenario, in_force, population.traits, population.redraw)
        self._tables = build_tables(
            scenario, in_force, self.values, population, self.settings, self.record
        )
        self._traits_changed = False

    def set_trait(self, name: str, rows: Any, values: Any) -> None:
        """Give some agents other values of a trait."""
        self.population.traits[name][rows] = values
        self._traits_changed = True

    @property
    def counts(self) -> NDArray[np.int64]:
        """A row for each step from 0: the count of each state, then the new infections."""
        self.history = [np.concatenate(self.history)]
        return self.history[0]

    @property
    def events(self) -> Records:
        """All that was recorded so far, by step and agent, and then as it happened."""
        events = np.concatenate(self.event_log)
        order = np.lexsort((self.population.people.ids[events["row"]], events["step"]))
        self.event_log = [events[order]]
        return self.event_log[0]

    def advance(self, steps: int, progress: Progress = silent) -> None:
        """Take `steps` more steps."""
        start, end = self.step, self.step + steps
        if end > limits.STEPS:
            raise InputError(f"{self.scenario.name}: the limit is {limits.STEPS:,} steps.")
        batch = max(1, _FIRST_AGENT_STEPS // self.population.size)
        while self.step < end:
            began, before = time.perf_counter(), self.step
            self._take_steps(min(batch, end - self.step))
            pace = (self.step - before) / max(time.perf_counter() - began, 1e-6)
            batch = max(1, int(pace * _SECONDS_PER_CALL))
            progress(self.step - start, steps)

    def _take_steps(self, most: int) -> None:
        step = self.step + 1
        in_force = self.policy.in_force(step, self.current)
        if in_force != self.in_force:
            self.impose(in_force)
        has_quotas = any(
            isinstance(self.scenario.interventions[name], Doses | Imports) for name, *_ in in_force
        )
        most = 1 if has_quotas else min(most, self.policy.steps_unchanged(step))
        tables, logs = self.tables, self.record or any(of_kind(self.scenario, in_force, Doses))
        for name, setting in self.settings.items():
            setting.resume(tables.of(name), self.population)
        counts, events = self.scheduler.take_steps(
            Order(tables, step, self.current, most, self.policy.watch(step), logs)
        )
        self.step += len(counts)
        self.current = counts[-1, :-1].copy()
        is_request = events["kind"] == layout.DOSE_REQUEST
        if self.record and not is_request.all():
            self.event_log.append(events[~is_request])
        if has_quotas:
            self._apply_quotas(events[is_request])
            counts[-1, :-1] = self.current
        counts[0, -1] += self.uncounted_infections
        self.uncounted_infections = 0
        self.history.append(counts)

    def _apply_quotas(self, requests: Records) -> None:
        scenario, population, values = self.scenario, self.population, self.values
        rows, states = grant_doses(
            scenario, self.in_force, values, population, self.step, requests, self.ledger
        )
        self.set_states(rows, states, NO_CONTACT)
        for (name, strength, _), imports in of_kind(scenario, self.in_force, Imports):
            per_day = evaluate(imports.per_day, values) * strength
            rows = imported_rows(
                scenario, name, imports, per_day, population, self.step, self.ledger
            )
            self.set_states(rows, np.full(rows.size, scenario.states.index(imports.to), np.uint8))

    def set_states(self, rows: NDArray[np.int64], states: Bytes, source: int = IMPORTED) -> None:
        """Put distinct rows in new states now. Infections count in the next row of counts."""
        if not rows.size:
            return
        old = self.population.people.state[rows]
        self._enter(rows, states)
        self.current += np.bincount(states, minlength=self.current.size)
        self.current -= np.bincount(old, minlength=self.current.size)
        infected = rows[self._infected(states) & ~self._infected(old)]
        self.uncounted_infections += infected.size
        if self.record:
            self._log(infected, layout.INFECTION, source)
            self._log(rows[self._infected(old) & ~self._infected(states)], layout.INFECTION_END)

    def _enter(self, rows: NDArray[np.int64], states: Bytes) -> None:
        enter_states(self._tables.boxed, self._scene, rows.astype(np.int32), states, self.step)

    def _infected(self, states: Bytes) -> NDArray[np.bool_]:
        roles = self._tables.rules.disease.states["roles"]
        return np.asarray(roles[states] & layout.INFECTED > 0)

    def _log(self, rows: NDArray[Any], kind: int, source: int = layout.NONE) -> None:
        events, people = np.empty(rows.size, layout.EVENT), self.population.people
        events["step"], events["kind"] = self.step, kind
        events["row"], events["other"] = rows, source
        events["setting"] = layout.NONE
        events["x"], events["y"] = (people.x[rows], people.y[rows]) if people.x.size else (0, 0)
        self.event_log.append(events)

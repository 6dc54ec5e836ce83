"""One run of one scenario: its population, its policies and its counts, step by step."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels import layout
from abmsim.engine.kernels.entering import NOT_COUNTED, begin_states, enter_states
from abmsim.engine.kernels.layout import IMPORTED, NONE, Bytes, Records, Watch
from abmsim.engine.kernels.random import run_key
from abmsim.engine.responses import order as responses
from abmsim.engine.responses.beds import move_people
from abmsim.engine.responses.contact_history import needs_sources
from abmsim.engine.responses.context import StepContext
from abmsim.engine.responses.state import PolicyState
from abmsim.engine.run.draws import key_after
from abmsim.engine.run.ending import ending_of, is_over
from abmsim.engine.run.history import History
from abmsim.engine.run.inputs import Inputs
from abmsim.engine.run.memory import require_room
from abmsim.engine.run.past import require_repeated
from abmsim.engine.run.scheduler import NumbaScheduler, Order, Scheduler
from abmsim.engine.run.tally import STATES, Tally
from abmsim.engine.run.turnover import Turnover, steps_in_a_turn
from abmsim.engine.tables.bound_check import raise_for_broken_bound
from abmsim.engine.tables.policy import (
    InForce,
    Policy,
    differ_only_in_values,
    recent_in,
    values_in_force,
)
from abmsim.engine.tables.population import Population
from abmsim.engine.tables.rules import Occasion, Tables, build_tables
from abmsim.engine.tables.settings.register import settings_of
from abmsim.engine.tables.shortcuts import shortcuts_of
from abmsim.engine.tables.space.setting import OpenSpace
from abmsim.engine.tables.timers import start_timers
from abmsim.engine.tables.updates import check_uses, uses_in_force
from abmsim.errors import InputError
from abmsim.progress import Progress, silent
from abmsim.scenario import limits
from abmsim.scenario.attachments.columns import count_codes
from abmsim.scenario.drawing import drawn_for
from abmsim.scenario.extensions import extensions_of
from abmsim.scenario.inputs import Values
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.guarantees import EVERYTHING, Guarantee
from abmsim.scenario.sections.outcomes import in_force_series
from abmsim.scenario.sections.settings import SPACE

_EVENTS_IN_A_CALL, _EVENTS_THAT_STAY_CACHED = 4096, 8192
_MOST_WORTH_KEEPING = 20_000  # people

_FIRST_AGENT_STEPS = 2_000_000
_SECONDS_PER_CALL = 0.1  # between calls, progress shows and Ctrl-C is heard


def can_start_again(scenario: Scenario) -> bool:
    """Return whether one simulation can be reused for several runs, and gains by that."""
    return shortcuts_of(scenario).start_again and scenario.population <= _MOST_WORTH_KEEPING


class Simulation:
    """A run in progress.

    Attributes:
        step: The last step taken; 0 at the start.
        current: How many agents are in each state now.
        settings: Its routes of infection, by name.
        values: The parameters and traits in force, with the `inputs` of its formulas.
        history: Its counts and events so far.
        policy_state: What its responses remember, and `tally` what it counts besides the states.
    """

    _tables: Tables

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        run: int = 0,
        *,
        threads: int | None = 1,
        record: bool = False,
    ) -> None:
        """Start a run. `threads=None` chooses their number; `record` logs who infected whom."""
        scenario = drawn_for(scenario.with_town_of(seed), seed, run)
        extensions_of(scenario)
        record = record or scenario.line_list is not None
        require_room(scenario, record)
        self.scenario, self.seed, self.record = scenario, seed, record
        self.settings = settings_of(scenario)
        in_turn = any(setting.in_turn for setting in self.settings.values())
        self.population = Population(scenario, may_sort=shortcuts_of(scenario).sort_rows)
        self._kernels = NumbaScheduler(scenario, self.population, threads, in_turn=in_turn)
        self._scheduler: Scheduler = self._kernels
        self.inputs = Inputs(scenario, self.population)
        self._is_stale = True
        self.start(run)

    def start(self, run: int) -> Self:
        """Go to step 0 of a run. A second call is allowed only if `can_start_again` says so."""
        scenario, past = self.scenario, self.scenario.past
        self.run, self.step = run, 0
        root = run_key(self.seed, run) if past is None else run_key(past.seed, past.run or 0)
        self.population.draw_traits(scenario, root)
        if self._is_stale or not self._tables.conditions.shortcuts.keep_tables:
            self.settings, self._is_stale = settings_of(scenario), True
        for setting in self.settings.values():
            setting.place(scenario, self.population)
        self.policy, self.policy_state = Policy(scenario), PolicyState(self.population.size)
        self.tally = Tally.of(scenario, self.population)
        self.population.assign_states(scenario)
        self.current = np.array(scenario.initial_counts, np.int64)
        if scenario.initial_formulas:
            self.current = count_codes(self.population.people.state, len(scenario.states))
        self.history = History(self.population.people, np.append(self.current, 0)[np.newaxis])
        self._steps_ahead = 1
        self._ending: Watch | None = None
        self.tally.note_start(self.population)
        self.inputs.start_stocks()
        if self._is_stale:
            self.inputs.read(1, self.current, self.recent)
            self.impose(self.policy.in_force(0, self.current, by_place=self._by_place))
        begin_states(self._tables.boxed, self.context)
        start_timers(scenario, self.population, self.values)
        for name, setting in self.settings.items():
            setting.settle(self._tables.boxes[name], self.context)
        if self.record:
            infected = self._infected(self.population.people.state)
            self.history.record(0, np.flatnonzero(infected), layout.INFECTION, IMPORTED)
        if self.in_force or scenario.outcomes or scenario.line_list:
            with self._within_the_last_step():
                responses.at_the_start(StepContext(self, 0, self.tally))
        return self

    @property
    def space(self) -> OpenSpace:
        """The setting in which people have positions, for whatever shows or changes those."""
        space = self.settings[SPACE]
        assert isinstance(space, OpenSpace)
        return space

    @property
    def present(self) -> NDArray[np.bool_]:
        """Whether each row is in the space; or, without one, in any setting."""
        absence, scenario = self.population.people.absence, self.scenario
        settings = self.settings.values() if scenario.space is None else [self.space]
        return np.asarray(np.any([absence & it.absent(scenario) == 0 for it in settings], axis=0))

    @property
    def tables(self) -> Tables:
        """The tables in force."""
        if self._is_stale:
            self.impose(self.in_force)
        return self._tables

    @property
    def context(self) -> Any:
        """The people, as kernels that are called between steps take them."""
        return self._kernels.context

    def impose(self, in_force: InForce) -> None:
        """Work out the values and the tables under the given interventions."""
        scenario, population = self.scenario, self.population
        self.in_force = in_force
        self.inputs.values |= self.inputs.own(self.step + 1)
        self._fixed_values = population.fixed_values(scenario)
        self.values = self._values_under(in_force)
        names, step = [it.name for it in in_force], self.step + 1
        uses = uses_in_force(scenario, names, self.inputs.uses)
        check_uses(scenario, uses, self.values, step)
        self._dead_in_tables: Any = population.is_dead(scenario) if scenario.among_living else None
        record = self.record or needs_sources(scenario, self.settings)
        self._tables = build_tables(
            scenario,
            Occasion(in_force, self.values, step, self.current, self.inputs.varying, uses),
            population,
            self.settings,
            record,
            self._kernels.threads,
            shortcuts_of(scenario, names, self._guarantees()),
        )
        self._is_stale = False

    def _values_under(self, in_force: InForce) -> Values:
        population, given = self.population, self._fixed_values | self.inputs.values
        return values_in_force(
            self.scenario, in_force, given, population.redraw, population.in_places
        )

    def prepare_step(self) -> None:
        """Bring the policies, the values and the tables up to date for the next step."""
        step, inputs = self.step + 1, self.inputs
        if inputs.vary:
            inputs.read(step, self.current, self.recent)
        in_force = self.policy.in_force(
            step, self.current, self.recent, self._by_place, inputs.values
        )
        if (
            self._is_stale
            or self._have_deaths_changed_contacts()
            or not self._update_tables(in_force)
        ):
            self.impose(in_force)

    def _update_tables(self, in_force: InForce) -> bool:
        """Write the next step's values in the tables. Return False if that is not enough."""
        updates, step = self._tables.updates, self.step + 1
        if not self.inputs.vary and in_force == self.in_force:
            return True
        if not differ_only_in_values(self.scenario, in_force, self.in_force, self.inputs.varying):
            return False
        self.in_force = in_force
        if updates is None:
            return True
        self.values.update(self._values_under(in_force))
        check_uses(self.scenario, updates.uses, self.values, step)
        return updates.apply(self.population, self.current, step)

    def _guarantees(self) -> Guarantee:
        """Return what is true of the run itself, beyond its scenario."""
        return EVERYTHING.without(  # a branch may drop a policy whose isolations go on
            Guarantee.KEEPS_NOBODY_AWAY, when=self.population.exclusions.lines
        ).without(  # Mesa agents say for themselves how infectious they are
            Guarantee.STEADY_STRENGTHS,
            Guarantee.UNIT_STRENGTHS,
            when=self._scheduler is not self._kernels,
        )

    def take_steps_by(self, scheduler: Scheduler) -> None:
        """Have agents take the steps, in place of the kernels."""
        self._scheduler, self._is_stale = scheduler, True

    def set_trait(self, name: str, rows: Any, values: Any) -> None:
        """Give some agents other values of a trait."""
        self.population.writable(name)[rows] = values
        self._is_stale = True

    @property
    def counts(self) -> NDArray[np.int64]:
        """A row for each step from 0: the count of each state, then the new infections."""
        return self.history.counts

    @property
    def events(self) -> Records:
        """All that was recorded so far, by step and agent, and then as it happened."""
        return self.history.events

    def advance(self, steps: int, progress: Progress = silent) -> None:
        """Take `steps` more steps."""
        start, end = self.step, self.step + steps
        if end > limits.STEPS:
            raise InputError(f"{self.scenario.name}: the limit is {limits.STEPS:,} steps.")
        batch = max(1, _FIRST_AGENT_STEPS // self.population.size)
        with self._kernels.at_work(steps):
            while self.step < end and not is_over(self._ending, self.current):
                began, before = time.perf_counter(), self.step
                self._take_steps(min(batch, end - self.step))
                pace = (self.step - before) / max(time.perf_counter() - began, 1e-6)
                batch = max(1, int(pace * _SECONDS_PER_CALL))
                progress(self.step - start, steps)

    def finish(self, progress: Progress = silent) -> None:
        """Count to the last step. Once the counts cannot change, nobody is moved any more."""
        steps = self.scenario.step_count
        if self.tables.conditions.shortcuts.end_early:
            self._ending = self.tables.kept(ending_of, lambda: ending_of(self.scenario))
        self.advance(steps - self.step, progress)
        if self.step < steps:
            self.history.add_still_steps(self.current, steps - self.step)
        self.step = steps

    def _take_steps(self, most: int) -> None:
        step = self.step + 1
        most = min(most, self._choose_draws())
        self.prepare_step()
        most = 1 if self.inputs.vary else most
        turn = steps_in_a_turn(self.scenario)
        if responses.are_due(now := StepContext(self, step, self.tally)):
            responses.before_step(now)
            events = self.take(1)
            with self._within_the_last_step():
                responses.after_step(now, events)
        else:
            most = min(most, self.policy.steps_unchanged(step), turn - self.step % turn)
            if not self.tables.rations:
                self.take(most)
            elif (events := self.take(most, most_events=0)).size:  # somebody may ask for a bed
                with self._within_the_last_step():
                    responses.answer_requests(StepContext(self, self.step, self.tally), events)
        if self.step % turn == 0:
            self._turn_over()

    def _have_deaths_changed_contacts(self) -> bool:
        """Return whether who is alive has changed since contacts were shared among the living."""
        if not self.scenario.among_living:
            return False
        return not np.array_equal(self._dead_in_tables, self.population.is_dead(self.scenario))

    def _choose_draws(self) -> int:
        """Set the key of the next step's draws, and return for how many steps it holds."""
        scenario, population = self.scenario, self.population
        if scenario.past is None and scenario.reseed is None:
            return limits.STEPS
        if scenario.past is not None and self.step == scenario.past.until:
            require_repeated(scenario, self.counts, self.tally)
        population.root, steps = key_after(scenario, self.seed, self.run, self.step)
        return steps

    def take(self, most: int, most_events: int = _EVENTS_IN_A_CALL) -> Records:
        """Take up to `most` steps with no response and no change of policy. Return the events."""
        tables, step, context = self.tables, self.step + 1, self.context
        for name, setting in self.settings.items():
            setting.resume(tables.boxes[name], context)
        watch = self._ending or self.policy.watch(step)
        order = Order(
            tables, step, self.current, most, watch, most_events if tables.logs_events else None
        )
        stocks = self.inputs.stocks_after(step, self.values)
        counts, events = self._scheduler.take_steps(order)
        if self.inputs.stocks and stocks is not None:
            self.inputs.stocks.move_to(stocks)
        raise_for_broken_bound(tables.bound_check, self.scenario)
        for name, setting in self.settings.items():
            setting.raise_errors(tables.boxes[name])
        self.step += len(counts)
        self.current = counts[-1, :-1].copy()
        self.history.add_steps(counts)
        if self.record:
            self.history.add_events(events)
        for active in self.in_force if self.scenario.daily_costs else ():
            if (series := in_force_series(active.name)) in self.scenario.daily_costs:
                self.tally.up_to(series, self.step)[step:, 0] = 1
        for start in range(0, events.size * tables.rules.logs_changes, _EVENTS_THAT_STAY_CACHED):
            self.tally.note_changes(events[start : start + _EVENTS_THAT_STAY_CACHED], self.step)
        return events

    @contextmanager
    def _within_the_last_step(self) -> Iterator[None]:
        """Have changes of state count in the last row of counts, and not in the next."""
        self._steps_ahead = 0
        try:
            yield
        finally:
            self._steps_ahead = 1
        self.history.correct_last_step(self.current, has_infections=self.step > 0)

    def recent(self, series: str, steps: int) -> float:
        """Return the sum of a series over the last steps."""
        if self.inputs.stocks and series in self.scenario.stocks:
            return self.inputs.stocks.recent(series, steps)
        if series in self.scenario.series:
            return float(self.tally.up_to(series, self.step)[-steps:].sum())
        return recent_in(self.scenario, self.history.counts, series, steps)

    def _by_place(self, states: list[int], series: tuple[str, int] | None) -> NDArray[Any]:
        tally: Any = self.tally.by_place
        if series is not None and self.inputs.stocks and series[0] in self.scenario.stocks:
            return self.inputs.stocks.of(series[0])
        if series is None:
            return np.asarray(tally.up_to(STATES, 0)[0][:, states].sum(axis=1))
        return np.asarray(tally.up_to(series[0], self.step)[-series[1] :].sum(axis=0))

    def set_states(
        self, rows: NDArray[np.int64], states: Bytes, source: Any = IMPORTED, setting: Any = NONE
    ) -> None:
        """Put distinct rows in new states now. They count in the next row of counts.

        An infection's `source` and `setting` are given once for all, or for each row.
        """
        if not rows.size:
            return
        old = self.population.people.state[rows]
        changes = np.empty(rows.size, layout.EVENT)
        self.history.uncounted_infections += self._enter(rows, states, (self.current, changes))
        changes["step"] = step = self.step + self._steps_ahead
        self.tally.note_changes(changes, step)
        if self.record:
            was, now = self._infected(old), self._infected(states)
            met = (np.broadcast_to(it, rows.shape)[now > was] for it in (source, setting))
            self.history.record(self.step, rows[now > was], layout.INFECTION, *met)
            self.history.record(self.step, rows[was > now], layout.INFECTION_END)

    def _turn_over(self) -> None:
        """Have people age, and those who die of it make way for the newborn."""
        population, tally = self.population, self.tally
        state, turn = population.people.state, Turnover(self.scenario, population, self.step)
        born = turn.deaths(self.values)
        states = np.full(born.size, turn.first_state, np.uint8)
        with self._within_the_last_step():
            self.set_states(born, states)
            with tally.following_ages(self.step, state, born, turn.birthdays):
                turn.take(born)
            turn.clear(born, self.policy_state, self.settings)
            self._enter(born, states)
            self.impose(self.in_force)
            move_people(StepContext(self, self.step, tally), born[:0], states[:0])

    def _enter(self, rows: NDArray[np.int64], states: Bytes, counted: Any = NOT_COUNTED) -> int:
        rules, context = self._tables.boxed, self.context
        return enter_states(rules, context, rows.astype(np.int32), states, self.step, *counted)

    def _infected(self, states: Bytes) -> NDArray[np.bool_]:
        roles = self._tables.rules.disease.states["roles"]
        return np.take(roles & layout.INFECTED > 0, states)

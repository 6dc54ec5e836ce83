"""What a response sees of a run between two steps, and what it can do there."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.blocks import rows_where
from abmsim.engine.kernels.layout import NONE, Bytes
from abmsim.engine.kernels.random import Share, named_purpose
from abmsim.engine.responses.state import Key, PolicyState, trait_is_set
from abmsim.engine.tables.policy import Active, InForce, Policy, T
from abmsim.engine.tables.population import Population
from abmsim.engine.tables.rules import Tables
from abmsim.engine.tables.selection import fixed_draws
from abmsim.engine.tables.setting import Rows, Setting
from abmsim.scenario.formulas.by_code import looked_up
from abmsim.scenario.inputs import UNBOUNDED, Values, checked_value, is_checked_on_loading
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.among import Among
from abmsim.scenario.sections.places import PLACE
from abmsim.scenario.sections.quantities import evaluate, in_steps, whole

Mask = NDArray[np.bool_]
V = TypeVar("V")

_NOBODY = np.empty(0, np.int64)


class Run(Protocol):
    """The part of a `Simulation` that responses use."""

    scenario: Scenario
    population: Population
    settings: dict[str, Setting]
    policy_state: PolicyState
    values: Values
    policy: Policy
    in_force: InForce
    current: NDArray[np.int64]
    inputs: Any

    @property
    def tables(self) -> Tables:
        """The tables in force."""

    @property
    def context(self) -> Any:
        """The people, as kernels take them."""

    def set_states(self, rows: Rows, states: Bytes, source: Any, setting: Any) -> None:
        """Put distinct rows in new states."""

    def set_trait(self, name: str, rows: Any, values: Any) -> None:
        """Give some rows new values of a trait."""


class Counter(Protocol):
    """The part of a `Tally` that responses use to count their series."""

    def count(self, step: int, name: str, rows: Rows) -> None:
        """Add some rows to a series."""

    def count_flagged(self, step: int, name: str, flags: Bytes, count: int) -> None:
        """Add the flagged rows, of which there are `count`, to a series."""

    def weigh(self, step: int, name: str, rows: Rows, weights: NDArray[np.float64]) -> None:
        """Add the weights of some rows to a series."""


class StepContext:
    """The run as responses see it, at the start and at the end of one step.

    Attributes:
        results: For each testing policy, the rows whose positive result came in during the step.
        events: For each series that a rule listens to, the rows counted so far in the step.
        slot: The step's slot in tracing's contact log.
    """

    def __init__(self, run: Run, step: int, tally: Counter) -> None:
        self.run, self.step, self._tally = run, step, tally
        self.scenario, self.population, self.policy_state = (
            run.scenario,
            run.population,
            run.policy_state,
        )
        self.tables, self.values, self.context = run.tables, run.values, run.context
        self.kept = self.tables.kept
        self._active = self.prepared(_active_by_name)
        self.results: dict[str, Rows] = {}
        self.events: dict[str, list[Rows]] = {}
        self.slot = NONE

    def policies(self, kind: type[T]) -> list[tuple[str, T]]:
        """Return the scenario's policies of one kind, in force or not: what they began goes on."""
        policies = self.scenario.interventions.items()
        return self.kept(
            kind, lambda: [(name, it) for name, it in policies if isinstance(it, kind)]
        )

    def strength(self, name: str) -> float:
        """Return how strongly a policy is in force, from 0 to 1."""
        return active.strength if (active := self._active.get(name)) else 0.0

    def since(self, name: str, rows: Any = slice(None)) -> Any:
        """Return the step in which a policy came into force; by row, if that differs by place."""
        since = self.run.policy.since(name, self.step)
        return since[self.population.column(PLACE).codes[rows]] if np.ndim(since) else since

    def positives(self, tests: list[str] | None) -> Rows:
        """Return the rows reported in this step by the named testing policies, or by any."""
        found = [rows for name, rows in self.results.items() if tests is None or name in tests]
        return found[0] if len(found) == 1 else np.unique(np.concatenate([_NOBODY, *found]))

    def reach(self, name: str) -> Mask | None:
        """Return whether each row lives where a policy is in force, if that is not everywhere."""
        if (active := self._active.get(name)) is None or active.places is None:
            return None
        return self.kept((name, "reach"), partial(self.population.in_places, active.places))

    def residents(self, name: str, rows: Rows) -> Rows:
        """Return the given rows whose people live where a policy is in force."""
        return rows if (reach := self.reach(name)) is None else rows.compress(reach[rows])

    def count(self, series: str, rows: Rows) -> None:
        """Add some rows to a series."""
        self._tally.count(self.step, series, rows)
        if series in self.events:
            self.events[series].append(rows.copy())

    def count_flagged(self, series: str, flags: Bytes, count: int) -> None:
        """Add the flagged rows, of which there are `count`, to a series."""
        self._tally.count_flagged(self.step, series, flags, count)

    def weigh(self, series: str, rows: Rows, weights: NDArray[np.float64]) -> None:
        """Add the weights of some rows to a series."""
        self._tally.weigh(self.step, series, rows, weights)

    def amount(self, quantity: float | str, rows: Rows | None = None) -> Any:
        """Return a quantity's value. If it names a trait, that is an array over `rows`, or all."""
        if rows is None or not isinstance(quantity, str):
            return evaluate(quantity, self.values)
        return self.scenario.formula(quantity).value(self.values, rows)

    def chance(self, key: str, quantity: float | str, rows: Rows) -> Any:
        """Return a chance for some rows, and refuse it unless it makes sense for each."""
        formula = self.scenario.formula(quantity)
        if is_checked_on_loading(self.scenario, formula):
            return formula.value(self.values, rows)
        return checked_value(
            self.scenario, key, formula, self.current_values(), (0, 1), rows, self.step
        )

    def meeting(self, key: str, where: str | None, rows: Rows) -> Rows:
        """Return the given rows who now meet the condition `where` of the section at `key`."""
        if where is None or not rows.size:
            return rows
        key, formula = f"{key}.where", self.scenario.formula(where, signed=True)
        holds = checked_value(
            self.scenario, key, formula, self.current_values(), UNBOUNDED, rows, self.step
        )
        return rows.compress(np.broadcast_to(holds != 0, rows.shape))

    def share(self, quantity: float | str, strength: float = 1) -> Share:
        """Return a chance, as kernels take it."""
        if np.ndim(value := self.amount(quantity) * strength):
            return Share(0.0, np.ascontiguousarray(value, np.float32))
        return Share(float(value), np.empty(0, np.float32))

    def steps(self, duration: float | str) -> int:
        """Return a time in whole steps."""
        return whole(in_steps(duration, self.values, self.scenario.step_days))

    def draws(self, purpose: str, name: str, rows: Any) -> NDArray[np.float64]:
        """Return this step's draws of some rows, for one decision of a policy."""
        return self.population.draws(named_purpose(purpose, name), self.step, rows)

    def in_states(self, names: Iterable[str]) -> Mask:
        """Return whether each row is in one of some states or totals."""
        return self.population.in_states(self.is_one_of(names))

    def is_one_of(self, names: Iterable[str]) -> Mask:
        """Return whether each state is one of some states or totals."""
        scenario = self.scenario
        key = ("states", *names)
        return self.kept(key, lambda: np.isin(scenario.states, scenario.all_members(names)))

    def alive(self) -> Bytes:
        """Return 1 for each row of a living person, and 0 for the dead."""
        return self.population.in_states(self.prepared(_is_living)).view(np.uint8)

    def living(self, rows: Rows) -> Rows:
        """Return the given rows that belong to living people."""
        return rows[self.prepared(_is_living).take(self.population.people.state[rows])]

    def new_spells(self, name: str, states: list[str]) -> Rows:
        """Return the rows in some states whom a policy has not yet seen since they entered."""
        seen, inside = self.policy_state.of_each((name, "seen"), bool), self.in_states(states)
        seen &= inside
        rows = self.residents(name, rows_where(inside > seen)) if self.strength(name) else _NOBODY
        seen[rows] = True
        return rows

    def note_who_is_in(self, key: Key, states: list[str], *, at_first: bool = True) -> None:
        """Start to watch who enters some states, unless that is done. See `entering`.

        Without `at_first`, those who are in them now count as entering.
        """
        if key not in self.policy_state.by_row:
            self.policy_state.by_row[key] = self.in_states(states) & at_first

    def entering(self, key: Key, states: list[str]) -> Rows:
        """Return the rows who are in some states, and were not when this was last asked."""
        inside, was_inside = self.in_states(states), self.policy_state.by_row[key]
        rows = rows_where(inside > was_inside)
        was_inside[:] = inside
        return rows

    def is_among(self, among: Among) -> Mask:
        """Return whether each row meets the condition of a policy's `among`."""
        column = self.population.column(among.by)
        return self.kept(
            ("among", repr(among)), lambda: looked_up(column.fitting(among), column.codes)
        )

    def select(
        self,
        name: str,
        rows: Rows,
        among: Among | None,
        share: float | str,
        purpose: str,
        strength: float = 1,
    ) -> Rows:
        """Return the given rows whom a policy reaches, is for, and finds willing.

        The willing are a `share` of people, always the same for one `purpose` of the policy.
        """
        rows = self.residents(name, rows)
        rows = rows if among is None else rows.compress(self.is_among(among)[rows])
        draws = fixed_draws(self.population, purpose, name, rows)
        return rows.compress(draws < self.amount(share, rows) * strength)

    def set_trait(self, name: str, rows: Rows, values: NDArray[Any]) -> None:
        """Give some rows new values of a trait, which the newborn do not inherit."""
        if (self.population.traits[name][rows] != values.astype(np.float32)).any():
            self.run.set_trait(name, rows, values)  # the tables are then built anew
            if self.scenario.demography is not None:
                self.policy_state.of_each(trait_is_set(name), bool)[rows] = True

    def current_values(self) -> Values:
        """Return the values, with states and traits as earlier responses have left them."""
        _ = self.run.tables  # brings the values up to date, if a trait has been set
        return {**self.run.values, **self.run.inputs.own(self.step)}

    def prepared(self, make: Callable[["StepContext"], V]) -> V:
        """Return `make(self)`, which is worked out once while the tables stay as they are."""
        return self.kept(make, partial(make, self))


def _active_by_name(now: StepContext) -> dict[str, Active]:
    return {active.name: active for active in now.run.in_force}


def _is_living(now: StepContext) -> Mask:
    return ~now.is_one_of(now.scenario.dead)

"""What a response sees of a run between two steps, and what it can do there."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.blocks import rows_where
from abmsim.engine.kernels.layout import NONE, Bytes
from abmsim.engine.kernels.random import Share, named_purpose
from abmsim.engine.responses.state import PolicyState
from abmsim.engine.tables.policy import Active, InForce, Policy, T, Values
from abmsim.engine.tables.population import Population
from abmsim.engine.tables.rules import Tables
from abmsim.engine.tables.schedule import SLACK, next_delivery
from abmsim.engine.tables.setting import Rows, Setting
from abmsim.scenario.attachments.columns import looked_up
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.among import Among
from abmsim.scenario.sections.places import PLACE
from abmsim.scenario.sections.quantities import evaluate, in_steps, whole
from abmsim.scenario.sections.responses import Ranked

Mask = NDArray[np.bool_]
V = TypeVar("V")

_NOBODY = np.empty(0, np.int64)


class Run(Protocol):
    """A simulation, as far as responses know it."""

    scenario: Scenario
    population: Population
    settings: dict[str, Setting]
    policy_state: PolicyState
    values: Values
    policy: Policy
    in_force: InForce
    current: NDArray[np.int64]

    @property
    def tables(self) -> Tables:
        """The tables in force."""

    @property
    def context(self) -> Any:
        """The people, as kernels take them."""

    def set_states(self, rows: Rows, states: Bytes, source: Any, setting: Any) -> None:
        """Put distinct rows in new states."""


class Counter(Protocol):
    """What keeps a run's series."""

    def count(self, step: int, name: str, rows: Rows) -> None:
        """Add some rows to a series."""

    def count_flagged(self, step: int, name: str, flags: Bytes, count: int) -> None:
        """Add the rows that are flagged, of which there are `count`."""


def lowest(count: int, *keys: NDArray[Any]) -> NDArray[np.intp]:
    """Return the positions of the `count` lowest by the first key, the next breaking ties.

    The last key must have no ties.
    """
    if not 0 < count < keys[0].size:
        return np.arange(min(max(count, 0), keys[0].size))
    if len(keys) == 1:
        return keys[0].argpartition(count - 1)[:count]
    close = np.flatnonzero(keys[0] <= np.partition(keys[0], count - 1)[count - 1])
    return close[np.lexsort([key[close] for key in reversed(keys)])[:count]]


class StepContext:
    """The start and the end of one step.

    Attributes:
        results: For each testing policy, the rows whose positive result came in at its end.
        slot: Where tracing remembers it.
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
        """Return the step in which a policy came into force: for some rows, if places differ."""
        since = self.run.policy.since(name, self.step)
        return since[self.population.column(PLACE).codes[rows]] if np.ndim(since) else since

    def positives(self, tests: list[str] | None) -> Rows:
        """Return the rows that some testing policies reported in this step; with None, all did."""
        found = [rows for name, rows in self.results.items() if tests is None or name in tests]
        return found[0] if len(found) == 1 else np.unique(np.concatenate([_NOBODY, *found]))

    def reach(self, name: str) -> Mask | None:
        """Return whether each row lives where a policy is in force, if that is not everywhere."""
        if (active := self._active.get(name)) is None or active.places is None:
            return None
        return self.kept((name, "reach"), partial(self.population.in_places, active.places))

    def within(self, name: str, rows: Rows) -> Rows:
        """Return those of some rows who do."""
        return rows if (reach := self.reach(name)) is None else rows.compress(reach[rows])

    def count(self, series: str, rows: Rows) -> None:
        """Add some rows to a series."""
        self._tally.count(self.step, series, rows)

    def count_flagged(self, series: str, flags: Bytes, count: int) -> None:
        """Add the rows that are flagged, of which there are `count`."""
        self._tally.count_flagged(self.step, series, flags, count)

    def amount(self, quantity: float | str, rows: Rows | None = None) -> Any:
        """Return a quantity's value; if it has a trait, that of all or of some rows."""
        value = evaluate(quantity, self.values)
        return value[rows] if rows is not None and np.ndim(value) else value

    def share(self, quantity: float | str, strength: float = 1) -> Share:
        """Return a chance, as kernels take it."""
        if np.ndim(value := self.amount(quantity) * strength):
            return Share(0.0, np.ascontiguousarray(value, np.float32))
        return Share(float(value), np.empty(0, np.float32))

    def steps(self, duration: float | str) -> int:
        """Return a time in whole steps."""
        days = self.scenario.step_days
        return self.kept(("steps", duration), lambda: whole(in_steps(duration, self.values, days)))

    def draws(self, kind: str, name: str, rows: Any) -> NDArray[np.float64]:
        """Return this step's draws of some rows, for one decision of a policy."""
        return self.population.draws(named_purpose(kind, name), self.step, rows)

    def willing(self, kind: str, name: str, share: Any, rows: Rows) -> Rows:
        """Return those of some rows who go along: always the same, and more of a larger share."""
        return rows.compress(self.population.draws(named_purpose(kind, name), 0, rows) < share)

    def in_states(self, names: Iterable[str]) -> Mask:
        """Return whether each row is in one of some states or totals."""
        return self.population.in_states(self.is_one_of(names))

    def is_one_of(self, names: Iterable[str]) -> Mask:
        """Return whether each state is one of some states or totals."""
        scenario = self.scenario
        key = ("states", *names)
        return self.kept(key, lambda: np.isin(scenario.states, scenario.all_members(names)))

    def alive(self) -> Bytes:
        """Return a flag for each row who is alive."""
        return self.population.in_states(self.prepared(_is_living)).view(np.uint8)

    def living(self, rows: Rows) -> Rows:
        """Return those of some rows who are."""
        return rows[self.prepared(_is_living).take(self.population.people.state[rows])]

    def new_spells(self, name: str, states: list[str]) -> Rows:
        """Return the rows whose stay in some states a policy now sees for the first time."""
        seen, inside = self.policy_state.of_each((name, "seen"), bool), self.in_states(states)
        seen &= inside
        rows = self.within(name, rows_where(inside > seen)) if self.strength(name) else _NOBODY
        seen[rows] = True
        return rows

    def fitting(self, among: Among) -> Mask:
        """Return whether each row is one of those whom a policy is for."""
        column = self.population.column(among.by)
        return self.kept(
            ("among", repr(among)), lambda: looked_up(column.fitting(among), column.codes)
        )

    def among(self, among: Among | None, rows: Rows) -> Rows:
        """Return those of some rows who are."""
        return rows if among is None else rows.compress(self.fitting(among)[rows])

    def ranks(self, policy: Ranked, rows: Rows) -> list[NDArray[Any]]:
        """Return the key, if any, by which the lowest of some rows come first. Blanks come last."""
        if policy.priority is None:
            return []
        if policy.priority in self.scenario.traits:
            values = self.values[policy.priority][rows]
        else:
            column = self.population.column(policy.priority)
            values = column.values[column.codes[rows]]
        return [np.nan_to_num(values * (-1 if policy.first == "highest" else 1), nan=math.inf)]

    def prepared(self, make: Callable[["StepContext"], V]) -> V:
        """Return what a function makes of the tables in force, which is `kept`."""
        return self.kept(make, lambda: make(self))

    def supply(self, name: str, per_day: float) -> int:
        """Return how many a policy may still serve today. What is unused lapses, but for a part."""
        days, ledger = self.scenario.step_days, self.policy_state.ledger
        # Release 0.2 stored no due day: its supplies came at midnight.
        unknown = math.floor((self.step - 1) * days + SLACK) + 1 if name in ledger else -math.inf
        due = self.policy_state.others.setdefault((name, "supply due"), np.array([unknown], float))
        if (later := next_delivery(due.item(), self.step, days)) > due.item():
            due[0] = later
            ledger[name] = (ledger.get(name, 0) + SLACK) % 1 - SLACK + per_day * max(days, 1)
        return math.floor(ledger[name] + SLACK)

    def spend(self, name: str, count: int) -> None:
        """Take some off what `supply` gave."""
        self.policy_state.ledger[name] -= count

    def first_served(self, name: str, per_day: float | None, rows: Rows) -> Rows:
        """Return those of some rows whom today's limit allows, by lot."""
        if per_day is not None:
            if (supply := self.supply(name, per_day)) < rows.size:
                rows = rows[lowest(supply, self.draws("turn", name, rows))]
            self.spend(name, rows.size)
        return rows


def _active_by_name(now: StepContext) -> dict[str, Active]:
    return {active.name: active for active in now.run.in_force}


def _is_living(now: StepContext) -> Mask:
    return ~now.is_one_of(now.scenario.dead)

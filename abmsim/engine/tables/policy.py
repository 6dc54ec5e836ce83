"""Which interventions are in force in a step, how strongly, and what that does to parameters.

One rule combines them: each acts on the result of those listed before it.
"""

import math
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.layout import Watch
from abmsim.engine.tables.by_age import ByAge
from abmsim.engine.tables.schedule import NEVER, Schedule
from abmsim.scenario.inputs import UNBOUNDED, Values, checked_value
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.interventions import Change
from abmsim.scenario.sections.outcomes import NEW_DEATHS, NEW_INFECTIONS
from abmsim.scenario.sections.quantities import evaluate
from abmsim.scenario.sections.timing import Timed, Trigger
from abmsim.scenario.sections.traits import Distribution, Trait

T = TypeVar("T", bound=Timed)

Recent = Callable[[str, int], float]
"""Gives the sum of a series over so many of the last steps."""
ByPlace = Callable[[list[int], tuple[str, int] | None], NDArray[Any]]
"""Gives each place's count of some states; or else that sum."""


def _nothing(series: str, steps: int) -> float:
    return 0


def recent_in(scenario: Scenario, counts: NDArray[Any], series: str, steps: int) -> float:
    """Return the sum of a series over the last steps of some counts, or 0 if they lack it.

    The columns are the states, the new infections and perhaps the scenario's other series.
    """
    titles = [*scenario.states, NEW_INFECTIONS, *scenario.series][: counts.shape[1]]
    if series in scenario.totals:
        return float(counts[-steps:, list(map(titles.index, scenario.totals[series]))].sum())
    if series in titles:
        return float(counts[-steps:, titles.index(series)].sum())
    if series != NEW_DEATHS or series in scenario.series:
        return 0.0
    dead = counts[-steps - 1 :, [scenario.states.index(it) for it in scenario.dead]].sum(axis=1)
    return float(dead[-1] - dead[0])


class Active(NamedTuple):
    """An intervention in force: its strength from 0 to 1, its tables' values, and where."""

    name: str
    strength: float
    table_values: tuple[tuple[str, float], ...]
    places: tuple[int, ...] | None = None


InForce = tuple[Active, ...]


_NO_WATCH = Watch(np.zeros((0, 0), np.int64), np.empty((0, 2)))


class _Trigger(NamedTuple):
    members: list[int]  # the states that it counts
    series: tuple[str, int] | None  # or else this, over so many steps
    above: Any  # people; for each of `units`, if there are those
    until_below: Any
    units: NDArray[Any] | None  # of each place, if each goes by its own count
    by_condition: Callable[[Values, int], int] | None = None  # 1 for on, -1 for off, or else 0


class Policy:
    """Follows a scenario's interventions through a run."""

    def __init__(
        self,
        scenario: Scenario,
        triggered: Mapping[str, int] | None = None,
        triggered_by_place: Mapping[str, Sequence[int]] | None = None,
    ) -> None:
        """Start with no trigger on, or with `triggered` and `triggered_by_place` as they stood."""
        self._states, policies = len(scenario.states), scenario.interventions
        self._schedules = {name: Schedule.of(scenario, timed) for name, timed in policies.items()}
        self._triggers = {
            name: _trigger(scenario, name, it.when) for name, it in policies.items() if it.when
        }
        self._places = {name: _places(scenario, it) for name, it in policies.items() if it.is_local}
        self.triggered = {
            name: step for name, step in (triggered or {}).items() if name in self._triggers
        }
        """The step from which each trigger that is now on has been so."""
        self.triggered_by_place: dict[str, Any] = {
            name: np.array((triggered_by_place or {}).get(name, np.full(it.units.size, NEVER)))
            for name, it in self._triggers.items()
            if it.units is not None
        }
        """For each trigger with `each`, the step from which it is on in each place, or `NEVER`."""

    def since(self, name: str, step: int) -> Any:
        """Return the step in which a policy that is in force in `step` last came into force.

        That is an array by place if each place has its own trigger.
        """
        if name in self.triggered_by_place:
            return self.triggered_by_place[name].clip(1)
        return max(self.triggered.get(name, self._schedules[name].window(step)[0]), 1)

    def in_force(
        self,
        step: int,
        counts: Sequence[float] | NDArray[Any],
        recent: Recent = _nothing,
        by_place: ByPlace | None = None,
        inputs: Values | None = None,
    ) -> InForce:
        """Return what is in force in `step`.

        Without `by_place`, whatever is local is left out. Without the step's `inputs`, a trigger
        with a condition stays as it is.
        """
        found = []
        for name, schedule in self._schedules.items():
            (since, end), trigger = schedule.window(step), self._triggers.get(name)
            is_due, places = since <= step < end, self._places.get(name)
            if places is not None and by_place is None:
                continue
            if trigger is not None and trigger.units is not None and by_place is not None:
                is_on = self._on_by_place(name, by_place(trigger.members, trigger.series))
                places = is_on & self._places[name] & is_due
                before = self.triggered_by_place[name]
                self.triggered_by_place[name] = np.where(places, before.clip(max=step), NEVER)
            elif trigger is not None:
                members = (counts[state] for state in trigger.members)
                count = recent(*trigger.series) if trigger.series else sum(members)
                if trigger.by_condition and inputs is not None and is_due and step:
                    count = trigger.by_condition(inputs, step)
                if not is_due or count < trigger.until_below:
                    self.triggered.pop(name, None)
                elif count > trigger.above:
                    self.triggered.setdefault(name, step)
                since = self.triggered.get(name, NEVER)
            where = None if places is None else tuple(np.flatnonzero(places).tolist())
            if since <= step < end and where != ():
                strength = schedule.strength(step, since)
                found.append(Active(name, strength, schedule.table_values(step), where))
        return tuple(found)

    def _on_by_place(self, name: str, counts: NDArray[Any]) -> NDArray[np.bool_]:
        trigger = self._triggers[name]
        units: Any = trigger.units
        own, was_on = np.bincount(units, counts)[units], self.triggered_by_place[name] != NEVER
        return np.asarray(
            (own > trigger.above[units]) | was_on & (own >= trigger.until_below[units])
        )

    def steps_unchanged(self, step: int) -> int:
        """Return for how many steps, counting `step`, nothing changes unless a trigger does."""
        change = NEVER
        for name, schedule in self._schedules.items():
            (since, end), trigger = schedule.window(step), self._triggers.get(name)
            if trigger is not None:
                is_watched = not (trigger.series or trigger.by_condition) and trigger.units is None
                if since <= step < end and not is_watched:
                    return 1
                since = self.triggered.get(name, NEVER)
            change = min(change, schedule.next_change(step, since))
        return change - step

    def watch(self, step: int) -> Watch:
        """Return the bounds within which the triggers that are armed in `step` stay as they are."""
        if not self._triggers:
            return _NO_WATCH
        armed = {
            name: trigger
            for name, trigger in self._triggers.items()
            if trigger.units is None and step in range(*self._schedules[name].window(step))
        }
        watch = Watch(np.zeros((len(armed), self._states), np.int64), np.empty((len(armed), 2)))
        for index, (name, trigger) in enumerate(armed.items()):
            watch.weights[index, trigger.members] = 1
            on = name in self.triggered
            watch.bounds[index] = (trigger.until_below, math.inf) if on else (0, trigger.above)
        return watch


def _places(scenario: Scenario, timed: Timed) -> NDArray[np.bool_]:
    assert scenario.atlas is not None
    everywhere = np.ones(scenario.atlas.sizes.size, bool)
    return everywhere if timed.places is None else scenario.atlas.chosen("", timed.places)


def _by_condition(scenario: Scenario, name: str, when: Trigger, inputs: Values, step: int) -> int:
    values = scenario.constants | inputs

    def holds(key: str) -> bool:
        formula = scenario.formula(getattr(when, key), signed=True)
        where = f"interventions.{name}.when.{key}"
        return bool(checked_value(scenario, where, formula, values, UNBOUNDED, step=step))

    if when.until is None:
        return 1 if holds("condition") else -1
    return -1 if holds("until") else int(holds("condition"))


def _trigger(scenario: Scenario, name: str, when: Trigger) -> _Trigger:
    if when.condition is not None:
        return _Trigger([], None, 0, 0, None, partial(_by_condition, scenario, name, when))
    people: Any = scenario.population
    units = None
    if when.each and scenario.atlas and (column := scenario.atlas.column(when.each)):
        units = column.codes + 1  # those with a blank are one more
        people = np.bincount(units, scenario.atlas.sizes)
    if when.count in scenario.stocks:  # its levels are amounts, and no shares of the people
        people = np.ones(np.shape(people))
    if scenario.counts_events(when.count) and when.over is None:
        people = people * max(scenario.step_days, 1)  # the levels are for one day's events
    bounds = (
        np.round(
            evaluate(it, scenario.constants) * people, 30 if when.count in scenario.stocks else 6
        )
        for it in (when.above or 0, when.until_below)
    )
    if scenario.is_count(when.count):
        members = list(map(scenario.states.index, scenario.members(when.count)))
        return _Trigger(members, None, next(bounds), next(bounds), units)
    over = scenario.step_at(when.over or "1 day") if scenario.counts_events(when.count) else 1
    return _Trigger([], (when.count, max(over, 1)), next(bounds), next(bounds), units)


def of_kind(scenario: Scenario, in_force: InForce, kind: type[T]) -> Iterator[tuple[Active, T]]:
    """Yield the interventions of one kind that are in force, in the order listed."""
    for active in in_force:
        if isinstance(intervention := scenario.interventions[active.name], kind):
            yield active, intervention


def differ_only_in_values(
    scenario: Scenario, one: InForce, other: InForce, varying: Container[Any]
) -> bool:
    """Return whether the same policies are in force, apart from their values of `varying` names."""
    if one == other or len(one) != len(other):
        return one == other
    for active, before in ((a, b) for a, b in zip(one, other, strict=True) if a != b):
        policy = scenario.interventions[active.name]
        if (active.name, active.places) != (before.name, before.places) or not isinstance(
            policy, Change
        ):
            return False
        if not all(name in varying for name in policy.changed):
            return False
    return True


def values_in_force(
    scenario: Scenario,
    in_force: InForce,
    given: Mapping[Any, Any],
    redraw: Callable[[str, Trait], Any],
    in_places: Callable[[tuple[int, ...]], Any] | None = None,
) -> Values:
    """Return the parameters and traits after every change that is in force.

    Args:
        scenario: The declaration.
        in_force: From `Policy.in_force`.
        given: Each trait's values before any change, and each input of the formulas.
        redraw: Gives a trait's values under another distribution, everyone keeping their rank.
        in_places: Gives who lives in some places. A local change makes a parameter an array.
    """
    declared: Values = {**scenario.constants, **given}
    values = declared.copy()
    for active, change in of_kind(scenario, in_force, Change):
        targets: Values = dict(active.table_values)
        for name, factor in change.scale.items():
            targets[name] = values[name] * evaluate(factor, declared)
        for name, target in change.targets(declared).items():
            is_drawn = isinstance(target, list | Distribution)
            targets[name] = redraw(name, target) if is_drawn else target
        for name, target in targets.items():
            old = values[name]
            new = target if active.strength == 1 else old + active.strength * (target - old)
            if active.places is not None and in_places is not None:
                new = np.where(in_places(active.places), _single(new), _single(old))
            is_plain = name not in scenario.traits or isinstance(new, ByAge)
            values[name] = new if is_plain else np.broadcast_to(_single(new), old.shape)
    return values


def _single(value: Any) -> NDArray[np.float32]:
    return np.asarray(value, np.float32)

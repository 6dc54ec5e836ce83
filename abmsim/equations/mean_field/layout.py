"""The axes along which each state's people are told apart, kept within a budget of cells.

Each state has one array. All arrays have the same axes, of length 1 where one does not apply.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from abmsim.engine.tables.population import followed_entries
from abmsim.engine.tables.timers import listed_lengths, spread_lengths
from abmsim.equations.mean_field.classes import Classes, band_edges, band_means
from abmsim.equations.mean_field.strata import Array, Strata
from abmsim.errors import InputError
from abmsim.scenario import limits
from abmsim.scenario.checks.reach import input_bounds
from abmsim.scenario.checks.values import StatedValues
from abmsim.scenario.formulas.formula import Key
from abmsim.scenario.formulas.operations import Bounds
from abmsim.scenario.formulas.syntax import SINCE, Input
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.interventions import Isolation
from abmsim.scenario.sections.quantities import split_unit
from abmsim.scenario.sections.timers import Lengths
from abmsim.scenario.susceptibility import moves_by_policies, reachable

CLASS, ISOLATION, SCREENED, PEAK, AGE, FIRST_TIMER = range(6)

_BANDS = (16, 8, 4)  # of each trait, tried in turn
_EASY_CELLS = 60_000
_MOST_CELLS = 200_000
_REFUSED_CELLS = 50_000  # with every clock of the largest state at its fewest stages
_MOST_WORK = 400_000_000  # cells times steps
_FEWEST_STAGES = 2


@dataclass
class Axis:
    """An axis that divides the people of `states`. A clock spans `steps` in `size - 1` stages."""

    name: str
    states: frozenset[str]
    size: int
    steps: int = 0
    counts_up: bool = False

    @property
    def stride(self) -> float:
        """The mean number of steps in a stage; 1 where the clock is exact."""
        return self.steps / (self.size - 1) if self.steps else 1.0

    def spread(self, steps: Any) -> Array:
        """Return the share in each stage, given equally likely numbers of `steps` left."""
        return share_out(np.atleast_1d(steps) / self.stride, self.size)


def share_out(places: Array, size: int) -> Array:
    """Return a distribution over 0 to `size` - 1 that has the same mean as `places`."""
    places = np.minimum(places, size - 1)
    below = places.astype(int)
    above = np.bincount(below + 1, places - below, size + 1)[:size]
    return np.asarray((np.bincount(below, 1 - (places - below), size) + above) / places.size)


def _extreme(scenario: Scenario, duration: float | str, most: bool) -> float:
    """Return the most or fewest steps that a duration can have, whichever changes are in force."""

    def bounds_of(key: Key) -> Bounds:
        if not isinstance(key, str):
            return input_bounds(scenario, key)
        known = [scenario.parameters[key]]
        for change in scenario.changes:
            given: Any = [change.set[key]] if key in change.set else []
            given += [point[1] for point in change.table.get(key, [])]
            factors = ends(change.scale.get(key, 1))
            known += [it * factor for it in (min(known), max(known)) for factor in factors]
            known += [end for it in given for end in ends(it)]
        return min(known), max(known)

    def ends(quantity: float | str) -> Bounds:
        return scenario.formula(quantity).bounds(StatedValues.declared(scenario).bounds_of)

    quantity, unit_days = split_unit(duration)
    amount = scenario.formula(quantity).bounds(bounds_of)[most]
    steps = amount * (1 if unit_days is None else unit_days / scenario.step_days)
    return min(max(steps, 0), limits.TIMER_STEPS)


def _longest(scenario: Scenario, duration: float | str) -> int:
    return math.ceil(_extreme(scenario, duration, True))


def _longest_of_timer(scenario: Scenario, name: str) -> int:
    timer, listed = scenario.timers[name], listed_lengths(scenario, name)
    steps = [_longest(scenario, time) for time in timer.durations]
    if isinstance(timer.length, Lengths):  # a lower mean may give the longer tail
        mean, *others = timer.durations
        highest = [_extreme(scenario, time, True) for time in others]
        forms = ([_extreme(scenario, mean, most), *highest] for most in (False, True))
        steps = [spread_lengths(timer.length, times)[-1] for times in forms]
    given = 0 if listed is None else np.nan_to_num(listed).max()
    return int(min(max(*steps, given, timer.under_way), limits.TIMER_STEPS))


def _clock(name: str, states: Any, steps: int, counts_up: bool = False) -> Axis:
    return Axis(name, frozenset(states), steps + 1, steps, counts_up)


def _states_after(scenario: Scenario, name: str) -> set[str]:
    """Return a state or total, with the states that people reach only through it and need it in.

    Those that lead straight back to it are left out: a clock starts only where none was running.
    """
    inside, read = set(scenario.members(name)), Input(SINCE, name)
    moves = [*((it.source, it.target) for it in scenario.edges), *moves_by_policies(scenario)]
    readers = {
        it.source
        for it in scenario.edges
        if read in scenario.formula(it.transition.quantity).inputs
    }
    readers |= {
        it
        for it in scenario.infectious
        if read in scenario.formula(scenario.infectiousness_of(it)).inputs
    }
    others = set(scenario.states) - inside
    onward = [move for move in moves if move[1] in others]
    after = reachable(inside, onward) & (readers | reachable(readers, (it[::-1] for it in onward)))
    after -= {source for source, target in moves if target in inside}
    while entered := {target for source, target in onward if source not in inside | after} & after:
        after -= entered
    return inside | after if readers else set()


class Layout:
    """The axes of a scenario, and the shape of each state's array.

    Attributes:
        isolation: The name of the isolation policy that is followed: the first.
        since: The axis of the time since entering each state or total that `since` names.
        variations: What each band of peaks multiplies the peak load by.
        peak_shares: The share of infections in each of those bands.
    """

    def __init__(self, scenario: Scenario, steps: int) -> None:
        """Choose the axes. The more `steps` there are to take, the fewer cells are allowed."""
        self.scenario = scenario
        isolations = {n: p for n, p in scenario.interventions.items() if isinstance(p, Isolation)}
        self.isolation = next(iter(isolations), None)
        awaited = {edge.transition.after for edge in scenario.edges}
        self.timers = [name for name in scenario.timers if name in awaited]
        entries = followed_entries(scenario)
        self.since = {name: FIRST_TIMER + len(self.timers) + at for at, name in enumerate(entries)}
        budget = max(min(_MOST_CELLS, _MOST_WORK // max(steps, 1)), 2_000)
        strata = Strata(scenario)
        for bands in _BANDS:
            self.classes = Classes(scenario, strata, bands)
            self.axes = [
                Axis("traits", frozenset(scenario.states), self.classes.shares.size),
                *self._isolation_axes(next(iter(isolations.values()), None)),
                *self._load_axes(bands),
                *map(self._timer_axis, self.timers),
                *map(self._since_axis, entries),
            ]
            if self.cells <= (_EASY_CELLS if bands == _BANDS[0] else budget):
                break
        self._coarsen(budget)
        self.shapes = {state: self._shape(state) for state in scenario.states}

    def _isolation_axes(self, policy: Isolation | None) -> list[Axis]:
        if policy is None:
            return [_clock("", (), 0)] * 2
        steps = sum(_longest(self.scenario, time) for time in (policy.delay, policy.duration))
        return [
            _clock(f"The isolation '{self.isolation}'", self.scenario.states, steps),
            Axis("screened", frozenset(policy.states), 2),
        ]

    def _load_axes(self, bands: int) -> list[Axis]:
        load, states = self.scenario.viral_load, self.scenario.carrying_states
        variation = 1.0 if load is None else load.variation
        edges = band_edges(variation, bands)
        self.variations = band_means(variation, np.array(list(pairwise(edges)))).clip(0)
        self.peak_shares = np.diff(edges)
        times = [] if load is None else [load.rise, load.fall or 0]
        steps = sum(_longest(self.scenario, time) for time in times)
        falls = load is not None and load.fall is not None
        return [
            Axis("peak", states, self.variations.size),
            _clock("The time since infection", states, steps + falls, counts_up=True),
        ]

    def _timer_axis(self, name: str) -> Axis:
        steps = _longest_of_timer(self.scenario, name)
        return _clock(f"The timer '{name}'", self.scenario.timers[name].states, steps)

    def _since_axis(self, name: str) -> Axis:
        steps = min(max(self.scenario.step_count, 1), limits.TIMER_STEPS)
        return _clock(f"since({name})", _states_after(self.scenario, name), steps, counts_up=True)

    def _shape(self, state: str) -> tuple[int, ...]:
        return tuple(axis.size if state in axis.states else 1 for axis in self.axes)

    @property
    def cells(self) -> int:
        """How many numbers describe the population."""
        return sum(math.prod(self._shape(state)) for state in self.scenario.states)

    def _coarsen(self, budget: int) -> None:
        """Cut the stages of the longest clock of the largest state until the cells fit."""
        while self.cells > budget:
            largest = max(self.scenario.states, key=lambda state: math.prod(self._shape(state)))
            clocks = [
                axis
                for axis in self.axes
                if largest in axis.states and axis.steps and axis.size > _FEWEST_STAGES + 1
            ]
            if not clocks and self.cells <= _REFUSED_CELLS:
                return
            if not clocks:
                raise InputError(
                    f"{self.scenario.name}: timers: the mean field cannot follow so many timers "
                    f"and traits at once in state '{largest}'. Use fewer, or run with no baseline."
                )
            longest = max(clocks, key=lambda axis: axis.size)
            longest.size = max(longest.size * 3 // 4, _FEWEST_STAGES + 1)

    def along(self, axis: int, values: Any) -> Array:
        """Return a number or a vector, shaped to broadcast along one axis."""
        return np.reshape(values, [-1 if i == axis else 1 for i in range(len(self.axes))])

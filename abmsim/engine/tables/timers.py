"""Timers' lengths, as sorted lists of equally likely numbers of steps, and their first values."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels import layout
from abmsim.engine.kernels.random import named_purpose
from abmsim.engine.tables.population import Population, timer_slots
from abmsim.scenario import limits
from abmsim.scenario.inputs import Values
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.quantities import in_steps, whole
from abmsim.scenario.sections.timers import Length, Lengths, durations_of
from abmsim.scenario.sections.traits import Distribution, quantiles

Steps = NDArray[np.int64]

_POINTS = 2**14  # of a distribution
_LEAST_SPREAD = 1e-5


def lengths_of(scenario: Scenario, name: str, values: Values) -> Steps:
    """Return a timer's equally likely lengths in steps, sorted."""
    return equally_likely(scenario, scenario.timers[name].length, values)


def equally_likely(scenario: Scenario, length: Length, values: Values) -> Steps:
    """Return the equally likely numbers of steps that a time or a distribution gives, sorted."""
    times = [in_steps(time, values, scenario.step_days) for time in durations_of(length)]
    if isinstance(length, Lengths):
        return spread_lengths(length, times).clip(max=limits.TIMER_STEPS)
    shortest, longest = sorted(min(whole(end), limits.TIMER_STEPS) for end in times)
    return np.arange(shortest, longest + 1)


def spread_lengths(lengths: Lengths, times: list[float], points: int = _POINTS) -> Steps:
    """Return `points` quantiles of a timer's length. `times` are its `durations` in steps."""
    return _spread(lengths.distribution, tuple(times), tuple(lengths.weights or ()), points)


@lru_cache(maxsize=64)  # the tables are built anew for every run, and at every change
def _spread(kind: Any, times: tuple[float, ...], weights: tuple[float, ...], points: int) -> Steps:
    if kind == "choice":
        choice = Distribution(distribution=kind, values=[*times], weights=[*weights] or None)
        return _rounded(quantiles(choice, _evenly(points)).clip(1))
    mean = max(times[0], 1)
    shape = _with_mean_one(kind, min(max(times[-1] / mean, _LEAST_SPREAD), 100), points)
    # A stay has at least one step. The longer ones shrink to make up for those that are raised.
    sums = np.cumsum(shape[::-1])[::-1]
    scale = ((mean * points - np.arange(points)) / sums).min()
    return _rounded((shape * scale).clip(1))


@lru_cache(maxsize=64)
def _with_mean_one(kind: Any, sd: float, points: int) -> NDArray[np.float64]:
    law = Distribution(distribution=kind, mean=1, sd=None if kind == "exponential" else sd)
    return quantiles(law, _evenly(points))


def _evenly(points: int) -> NDArray[np.float64]:
    return (np.arange(points) + 0.5) / points


def _rounded(lengths: NDArray[np.float64]) -> Steps:
    """Round lengths to whole steps, keeping their mean: the largest fractions are rounded up."""
    rounded = np.floor(lengths + 1e-9).astype(np.int64)
    rounded[np.argsort(rounded - lengths, kind="stable")[: whole((lengths - rounded).sum())]] += 1
    return np.sort(rounded)


def timer_tables(scenario: Scenario, values: Values) -> tuple[layout.Records, NDArray[np.uint16]]:
    """Return `Disease.timers` and `Disease.lengths`."""
    rows, lists, first = [], [np.empty(0, np.int64)], 0
    for name, slot in timer_slots(scenario).items():
        lists.append(lengths_of(scenario, name, values))
        rows.append((named_purpose("timer", name), slot, first, lists[-1].size))
        first += lists[-1].size
    return np.array(rows, layout.TIMER), np.concatenate(lists).astype(np.uint16)


def first_lengths(scenario: Scenario, name: str, values: Values) -> Steps:
    """Return the equally likely steps left at step 0, where the agents table gives none.

    Of stays that are under way at a random moment, the share with r steps left is in proportion to
    the share of all stays that last r steps or more.
    """
    lengths = lengths_of(scenario, name, values)
    if not scenario.timers[name].under_way:
        return lengths
    at_least = np.cumsum(np.bincount(lengths.clip(1))[:0:-1])[::-1]
    return np.searchsorted(np.cumsum(at_least) / at_least.sum(), _evenly(_POINTS)) + 1


def listed_lengths(scenario: Scenario, name: str) -> NDArray[np.float64] | None:
    """Return each agent's steps left at step 0, or NaN, if the agents table has them."""
    if (title := scenario.timers[name].days_left) is None:
        return None
    return np.floor(scenario.column(title).numbers / scenario.step_days + 0.5 + 1e-9)


def timer_of(
    scenario: Scenario, population: Population, name: str
) -> tuple[Any, NDArray[np.bool_]]:
    """Return the array that holds a timer, and a mask of the rows in which it is running."""
    runs = np.array([state in scenario.timers[name].states for state in scenario.states])
    return population.people.timers[population.timer_slots[name]], population.in_states(runs)


def start_timers(scenario: Scenario, population: Population, values: Values) -> None:
    """Set the steps left for people who start part-way through a timer."""
    for name, timer in scenario.timers.items():
        if not timer.under_way and timer.days_left is None:
            continue
        left, runs = timer_of(scenario, population, name)
        if timer.under_way:
            lengths = first_lengths(scenario, name, values)
            for rows in population.chunks():
                ranks = population.draws(named_purpose("timer", name), rows=rows)
                drawn = lengths[(ranks * lengths.size).astype(int)]
                left[rows] = np.where(runs[rows], drawn, left[rows])
        if (listed := listed_lengths(scenario, name)) is not None:
            is_given = ~np.isnan(listed) & runs
            left[is_given] = listed[is_given]

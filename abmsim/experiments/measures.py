"""A scenario's own outcomes, as measures that turn each run's counts into one number."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.tables.schedule import weekdays_in_step
from abmsim.scenario.opening_days import open_days
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.outcomes import NEW_INFECTIONS, TOTAL_OF, Outcome
from abmsim.scenario.sections.quantities import DAYS_IN_A_YEAR, evaluate


class Measure(NamedTuple):
    """How one outcome is computed from counts.

    `how` is a key of [outcomes], such as "peak". A step counts `unit` times: by its days, or for
    events once. For absences, `days_of_steps` gives each step's days of attendance instead.
    """

    how: str
    columns: list[str]
    unit: float
    above: float = 0.0
    days_of_steps: Callable[[int], NDArray[Any]] | None = None
    discount: float = 1.0  # what an amount is worth, beside the same a step earlier
    parts: tuple[str, ...] = ()  # the outcomes of a sum

    def of(self, counts: NDArray[Any]) -> Any:
        """Return each run's outcome, given the sum of the measure's columns by [run, step]."""
        if self.how == "peak":
            return counts.max(axis=1)
        if self.how == "final":
            return counts[:, -1]
        amounts = counts[:, 1:] > self.above if self.how == "days" else counts[:, 1:]
        if self.discount != 1:
            amounts = amounts * self.discount ** np.arange(1, counts.shape[1])
        if self.days_of_steps is not None:
            return (amounts @ self.days_of_steps(amounts.shape[1])).round(6)
        total = amounts.sum(axis=1)
        return total if self.unit == 1 else total * self.unit


def measures_of(scenario: Scenario) -> dict[str, Measure]:
    """Return the outcomes that a scenario names, and then those that its policies count."""
    brought = {TOTAL_OF[it]: Outcome(total=[it]) for it in scenario.series if it in TOTAL_OF}
    brought |= {it: Outcome(total=[it]) for it in scenario.series_of_policies}
    return {
        name: _measure(scenario, name, it) for name, it in (scenario.outcomes | brought).items()
    }


def _measure(scenario: Scenario, name: str, outcome: Outcome) -> Measure:
    if outcome.sum is not None:
        return Measure("sum", [], 1, parts=tuple(outcome.sum))
    how = "total" if outcome.entries or outcome.absent else outcome.measure
    first, *others = [name] if outcome.is_series else getattr(outcome, how)
    columns = [first] * (first in (NEW_INFECTIONS, *scenario.series))
    if scenario.is_count(first):
        columns = scenario.all_members([first, *others])
    unit = 1 if how == "total" and scenario.counts_events(first) else scenario.step_days
    measure = Measure(how, columns, unit, evaluate(outcome.above or 0, scenario.constants))
    discount = (1 + (outcome.discount or 0)) ** (-scenario.step_days / DAYS_IN_A_YEAR)
    measure = measure._replace(discount=discount)
    setting = scenario.outcomes[first].absent if first in scenario.outcomes else None
    if setting is None or scenario.step_days <= 1 or scenario.is_count(first):
        return measure
    return measure._replace(days_of_steps=partial(_open_days, scenario, setting))


def _open_days(scenario: Scenario, setting: str, steps: int) -> NDArray[Any]:
    """Return the days on which a setting is usually open, in each step from the first."""
    is_open = open_days(scenario, setting)
    return np.array(
        [np.dot(is_open, weekdays_in_step(scenario, 1 + step)) for step in range(steps)]
    )


def cost_of(scenario: Scenario, values: Mapping[Any, Any], outcomes: Any, counts: Any) -> Any:
    """Return each run's cost, from its row of `outcomes` and its rows of `counts`."""
    total = sum(evaluate(it, values) * outcomes.get(name, 0) for name, it in scenario.costs.items())
    for series, price in scenario.daily_costs.items():
        steps = counts[series].to_numpy().reshape(len(outcomes), -1).sum(axis=1)
        total = total + evaluate(price, values) * steps * scenario.step_days
    return total

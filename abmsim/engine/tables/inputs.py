"""What formulas read of a run at the start of a step: the time, counts and each person's past."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from abmsim.engine.tables.policy import Recent
from abmsim.engine.tables.population import Population, followed_entries
from abmsim.engine.tables.schedule import SLACK
from abmsim.scenario.formulas import syntax
from abmsim.scenario.formulas.by_code import ByCode
from abmsim.scenario.formulas.syntax import Input
from abmsim.scenario.inputs import OF_OWN_STATE, OF_TIME, Values, time_input
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.quantities import evaluate

_Reader = Callable[[int, Any, Recent], Any]


class SharedInputs:
    """Reads the inputs that are nobody's own. Data with `each` come as a value for each label."""

    def __init__(self, scenario: Scenario) -> None:
        readers = {read: _reader(scenario, read) for read in scenario.inputs}
        self._readers = [(read, reader) for read, reader in readers.items() if reader]

    def at(self, step: int, counts: Any, recent: Recent) -> Values:
        """Return the inputs of a step, given the count of each state before it."""
        return {read: reader(step, counts, recent) for read, reader in self._readers}


def _reader(scenario: Scenario, read: Input) -> _Reader | None:
    if read.kind in OF_TIME:
        return lambda step, *_: time_input(scenario, read, step * scenario.step_days)
    if read.kind == syntax.COUNT:
        states = [scenario.states.index(it) for it in scenario.members(read.name)]
        return lambda _, counts, __: float(sum([counts[state] for state in states]))
    if read.kind == syntax.STOCK:
        return lambda _, __, recent: recent(read.name, 1)
    if read.kind == syntax.RECENT:
        steps = evaluate(read.detail, scenario.constants) / scenario.step_days
        unit = 1 if scenario.counts_events(read.name) else scenario.step_days
        return partial(_recent, read.name, steps, unit)
    return None


def _recent(series: str, steps: float, unit: float, _: int, __: Any, recent: Recent) -> float:
    """Return a sum over some steps, of which the earliest may count only in part."""
    whole = math.floor(steps + SLACK)
    total = recent(series, whole) if whole else 0.0
    if (part := steps - whole) > SLACK:
        total += part * (recent(series, whole + 1) - total)
    return total * unit


def own_inputs(scenario: Scenario, population: Population, step: int) -> Values:
    """Return each person's `in_state` and `since`, as they stand in a step."""
    found: Values = {}
    for read in (it for it in scenario.inputs if it.kind in OF_OWN_STATE):
        if read.kind == syntax.IN_STATE:
            is_in = [state in scenario.members(read.name) for state in scenario.states]
            found[read] = ByCode(np.array([*is_in, 0], float), population.people.state)
            continue
        entered = population.entered[followed_entries(scenario).index(read.name)]
        # A formula is worked out for each step of entry, unless there are fewer people than steps.
        codes = np.arange(step + 2) if step < entered.size else entered
        days = np.where(codes > 0, (step + 1 - codes) * scenario.step_days, math.inf)
        found[read] = ByCode(days, entered) if step < entered.size else days
    return found

"""Policies that act on a fixed number of people at the end of a step: doses and imported cases."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.layout import Bytes, Records
from abmsim.engine.kernels.random import named_purpose
from abmsim.engine.tables.policy import InForce, Values, of_kind
from abmsim.engine.tables.population import Population
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.interventions import Doses, Imports
from abmsim.scenario.sections.quantities import evaluate

Ledger = dict[str, float]
"""For each such policy, the doses left today or the part of a case still to come."""

_SLACK = 1e-9  # ten steps of 0.1 make one


def _lowest(count: int, *keys: NDArray[Any]) -> NDArray[np.intp]:
    """Return the positions of the `count` lowest by the first key, the next breaking ties."""
    if not 0 < count < keys[0].size:
        return np.arange(min(max(count, 0), keys[0].size))
    close = np.flatnonzero(keys[0] <= np.partition(keys[0], count - 1)[count - 1])
    return close[np.lexsort([key[close] for key in reversed(keys)])[:count]]


def grant_doses(
    scenario: Scenario,
    in_force: InForce,
    values: Values,
    population: Population,
    step: int,
    requests: Records,
    ledger: Ledger,
) -> tuple[NDArray[np.int64], Bytes]:
    """Return the rows whose transition every cap allows, and the states that they go to."""
    days, spent = scenario.step_days, []
    for active, cap in of_kind(scenario, in_force, Doses):
        new_day = math.floor(step * days + _SLACK) > math.floor((step - 1) * days + _SLACK)
        if new_day or active.name not in ledger:
            supply = evaluate(cap.per_day, values) * active.strength * max(days, 1)
            ledger[active.name] = (ledger.get(active.name, 0) + _SLACK) % 1 - _SLACK + supply
        covered = np.array([[e.source, e.target] in cap.transitions for e in scenario.edges])
        queue = np.flatnonzero(covered[requests["other"]])
        rows = requests["row"][queue]
        order: list[NDArray[Any]] = [
            population.draws(named_purpose("dose", active.name), step, rows)
        ]
        if cap.priority is not None:
            order.insert(0, values[cap.priority][rows] * (-1 if cap.first == "highest" else 1))
        served = _lowest(math.floor(ledger[active.name] + _SLACK), *order)
        requests = np.delete(requests, np.delete(queue, served))
        spent.append((active.name, covered))
    for name, covered in spent:
        ledger[name] -= int(covered[requests["other"]].sum())
    targets = np.array([scenario.states.index(edge.target) for edge in scenario.edges], np.uint8)
    return requests["row"].astype(np.int64), targets[requests["other"]]


def imported_rows(
    scenario: Scenario,
    name: str,
    imports: Imports,
    per_day: float,
    population: Population,
    step: int,
    ledger: Ledger,
) -> NDArray[np.int64]:
    """Return the rows that are infected from outside in this step."""
    due = ledger.get(name, 0) + per_day * scenario.step_days
    count = math.floor(due + _SLACK)
    ledger[name] = due - count
    if not count:
        return np.empty(0, np.int64)
    eligible = np.array([state in imports.source for state in scenario.states])
    rows = np.flatnonzero(eligible[population.people.state])
    return rows[_lowest(count, population.draws(named_purpose("import", name), step, rows))]

"""Daily caps on doses, applied to expected flows."""

import math
from typing import NamedTuple

import numpy as np

from abmsim.engine.tables.policy import of_kind
from abmsim.engine.tables.schedule import next_delivery
from abmsim.equations.mean_field.layout import CLASS
from abmsim.equations.mean_field.rules import Rules
from abmsim.equations.mean_field.strata import Array
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.interventions import Doses
from abmsim.scenario.sections.quantities import evaluate


class Flow(NamedTuple):
    """The people in each cell of `source` who go to `target`."""

    source: str
    target: str
    people: Array


class DoseLedger:
    """Keeps what is left of each cap's supply for the day."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._left: dict[str, float] = {}
        self._due: dict[str, float] = {}

    def ration(self, flows: list[Flow], rules: Rules, step: int) -> None:
        """Cut `flows`, in place, to what every cap in force allows."""
        days, spent = self._scenario.step_days, []
        for (name, strength, *_), cap in of_kind(self._scenario, rules.in_force, Doses):
            due = self._due.get(name, -math.inf)
            self._due[name] = next_delivery(due, step, days)
            if self._due[name] > due:
                self._left[name] = evaluate(cap.per_day, rules.values) * strength * max(days, 1)
            queues = [flow.people for flow in flows if list(flow[:2]) in cap.transitions]
            asking = np.zeros(rules.layout.classes.shares.size)
            for people in queues:
                asking += people.reshape(asking.size, -1).sum(axis=1)
            places = np.zeros(asking.size) if cap.priority is None else rules.values[cap.priority]
            served = _served(
                asking, -places if cap.first == "highest" else places, self._left[name]
            )
            for people in queues:
                people *= rules.layout.along(CLASS, served)
            spent.append((name, queues))
        for name, queues in spent:
            self._left[name] -= sum(float(people.sum()) for people in queues)


def _served(asking: Array, places: Array, supply: float) -> Array:
    """Return the share of each class that gets a dose: lowest `places` first, ties equally."""
    _, rank = np.unique(places, return_inverse=True)
    by_rank = np.bincount(rank, asking)
    granted = np.clip(supply - (by_rank.cumsum() - by_rank), 0, by_rank)
    return np.asarray((granted / np.maximum(by_rank, 1e-300))[rank])

"""Rationing: who is served when more people ask than there are doses, tests or tracers."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.responses.context import StepContext
from abmsim.engine.tables.schedule import SLACK, next_delivery
from abmsim.engine.tables.selection import lowest, sort_key
from abmsim.engine.tables.setting import Rows
from abmsim.scenario.sections.interventions import Doses
from abmsim.scenario.sections.responses import Ranked

TURN = "turn"
"""The usual purpose of the draws that order people of equal priority."""


def rank(now: StepContext, policy: Ranked | Doses, rows: Rows) -> list[NDArray[Any]]:
    """Return the sort key that a policy's `priority` gives the rows, in a list; or no key."""
    if policy.priority is None:
        return []
    if policy.priority in now.scenario.traits:
        return [sort_key(now.values[policy.priority][rows], policy.first)]
    column = now.population.column(policy.priority)
    return [sort_key(column.values[column.codes[rows]], policy.first)]


class Supply:
    """A policy's daily supply. What is unused lapses, but fractions add up until they make one."""

    def __init__(self, now: StepContext, name: str, per_day: float) -> None:
        """Take today's delivery, if it is due in this step."""
        self._now, self._name, self._ledger = now, name, now.policy_state.ledger
        days, ledger = now.scenario.step_days, self._ledger
        if (due := now.policy_state.others.get((name, "supply due"))) is None:
            # Release 0.2 stored no due day: its supplies came at midnight.
            day = math.floor((now.step - 1) * days + SLACK) + 1 if name in ledger else -math.inf
            due = now.policy_state.others[name, "supply due"] = np.array([day], float)
        if (later := next_delivery(due.item(), now.step, days)) > due.item():
            due[0] = later
            ledger[name] = (ledger.get(name, 0) + SLACK) % 1 - SLACK + per_day * max(days, 1)

    @property
    def left(self) -> int:
        """How many more people can be served today."""
        return math.floor(self._ledger[self._name] + SLACK)

    def spend(self, count: int) -> None:
        """Take `count` off today's supply."""
        self._ledger[self._name] -= count

    def ration(self, rows: Rows, *keys: NDArray[Any]) -> Rows:
        """Serve as many of the rows as the supply allows, and return those who were served.

        The lowest sort keys go first, and ties are decided at random.
        """
        if (left := self.left) < rows.size:
            rows = rows[lowest(left, *keys, self._now.draws(TURN, self._name, rows))]
        self.spend(rows.size)
        return rows

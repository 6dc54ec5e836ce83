"""A campaign that gives so many doses a day."""

from functools import partial

import numpy as np

from abmsim.engine.kernels.blocks import rows_where
from abmsim.engine.kernels.random import named_purpose
from abmsim.engine.responses.beds import move_people
from abmsim.engine.responses.context import StepContext, lowest
from abmsim.engine.tables.setting import Rows
from abmsim.scenario.sections.outcomes import DOSES
from abmsim.scenario.sections.responses import Vaccination

_NEVER = 0  # in place of the step of a first dose, which is negated once the second is given


def vaccinate(now: StepContext) -> None:
    """Give the second doses that are due, the longest due first; and then first doses."""
    for name, policy in now.policies(Vaccination):
        strength = now.strength(name)
        if not (strength or policy.finish_courses):
            continue
        supply = now.supply(name, now.amount(policy.per_day) * (strength or 1))
        dosed = now.policy_state.of_each((name, "dosed"), np.int32)
        if supply and policy.interval is not None:
            is_due = (dosed > _NEVER) & (dosed <= now.step - now.steps(policy.interval))
            rows = rows_where(is_due & now.in_states(policy.second_dose))
            rows = rows if policy.finish_courses else now.within(name, rows)
            rows = rows[lowest(supply, dosed[rows], now.draws("turn", name, rows))]
            dosed[rows] *= -1
            supply -= _give(now, name, rows, policy.second_dose)
        if supply and strength:
            is_new = abs(dosed) < now.since(name) if policy.once_per == "round" else dosed == _NEVER
            queue = now.kept((name, "queue"), partial(_queue, now, name, policy))
            rows = queue[(now.in_states(policy.first_dose) & is_new)[queue]]
            if policy.queue == "redrawn":
                rows = rows[lowest(supply, *now.ranks(policy, rows), now.draws("turn", name, rows))]
            dosed[rows[:supply]] = now.step
            _give(now, name, rows[:supply], policy.first_dose)


def _queue(now: StepContext, name: str, policy: Vaccination) -> Rows:
    """Return all who want a dose, in the order in which they get one."""
    rows = now.among(policy.among, now.within(name, np.arange(now.population.size)))
    rows = now.willing("uptake", name, now.amount(policy.uptake, rows), rows)
    lots = now.population.draws(named_purpose("turn", name), 0, rows)
    return rows[np.lexsort([lots, *now.ranks(policy, rows)])]


def _give(now: StepContext, name: str, rows: Rows, moves: dict[str, str]) -> int:
    states = now.scenario.states
    after = np.array([states.index(moves.get(state, state)) for state in states], np.uint8)
    move_people(now, rows, after[now.population.people.state[rows]])
    now.count(DOSES, rows)
    now.spend(name, rows.size)
    return rows.size

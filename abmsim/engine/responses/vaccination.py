"""Vaccination campaigns, which give a limited number of doses a day."""

from functools import partial

import numpy as np

from abmsim.engine.kernels.blocks import rows_where
from abmsim.engine.responses.beds import move_people
from abmsim.engine.responses.context import StepContext
from abmsim.engine.responses.rationing import TURN, Supply, rank
from abmsim.engine.tables.selection import fixed_draws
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
        supply = Supply(now, name, now.amount(policy.per_day) * (strength or 1))
        dosed = now.policy_state.of_each((name, "dosed"), np.int32)
        if supply.left and policy.interval is not None:
            is_due = (dosed > _NEVER) & (dosed <= now.step - now.steps(policy.interval))
            rows = rows_where(is_due & now.in_states(policy.second_dose))
            rows = rows if policy.finish_courses else now.residents(name, rows)
            rows = supply.ration(rows, dosed[rows])
            dosed[rows] *= -1
            _give_doses(now, rows, policy.second_dose)
        if supply.left and strength:
            is_new = abs(dosed) < now.since(name) if policy.once_per == "round" else dosed == _NEVER
            queue = now.kept((name, "queue"), partial(_queue, now, name, policy))
            rows = queue[(now.in_states(policy.first_dose) & is_new)[queue]]
            rows = now.meeting(f"interventions.{name}", policy.where, rows)
            if policy.queue == "redrawn":
                rows = supply.ration(rows, *rank(now, policy, rows))
            else:
                rows = supply.ration(rows[: supply.left])
            dosed[rows] = now.step
            _give_doses(now, rows, policy.first_dose)


def _queue(now: StepContext, name: str, policy: Vaccination) -> Rows:
    """Return all who want a dose, in the order in which they get one."""
    rows = now.select(name, np.arange(now.population.size), policy.among, policy.uptake, "uptake")
    draws = fixed_draws(now.population, TURN, name, rows)
    return rows[np.lexsort([draws, *rank(now, policy, rows)])]


def _give_doses(now: StepContext, rows: Rows, moves: dict[str, str]) -> None:
    states = now.scenario.states
    after = np.array([states.index(moves.get(state, state)) for state in states], np.uint8)
    move_people(now, rows, after[now.population.people.state[rows]])
    now.count(DOSES, rows)

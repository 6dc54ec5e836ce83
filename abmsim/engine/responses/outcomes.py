"""Counting the outcomes that look at each person, for a condition or a weight."""

import numpy as np

from abmsim.engine.kernels.blocks import rows_where
from abmsim.engine.responses.context import StepContext
from abmsim.scenario import limits
from abmsim.scenario.inputs import checked_value


def count_outcomes(now: StepContext) -> None:
    """Add up those in each such outcome's states, or who have entered them. At step 0, none has."""
    scenario = now.scenario
    for name, outcome in scenario.outcomes.items():
        if not outcome.is_by_person:
            continue
        key, states = f"outcomes.{name}", getattr(outcome, outcome.measure)
        if outcome.entries:
            now.note_who_is_in(("outcome", name, "inside"), states)
            rows = now.entering(("outcome", name, "inside"), states)
        else:
            rows = rows_where(now.in_states(states))
        rows = now.meeting(key, outcome.where, rows)
        if outcome.weight is None:
            now.count(name, rows)
            continue
        formula, values, bounds = (
            scenario.formula(outcome.weight),
            now.current_values(),
            (0, limits.NUMBER),
        )
        weights = checked_value(scenario, f"{key}.weight", formula, values, bounds, rows, now.step)
        now.weigh(name, rows, np.broadcast_to(weights, rows.shape))

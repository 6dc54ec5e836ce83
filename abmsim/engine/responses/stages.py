"""Noting when infected people enter each stage, and who they are then, for the line list."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.blocks import rows_where
from abmsim.engine.responses.context import StepContext
from abmsim.engine.responses.state import PolicyState

STEP, AGENT, STATE, FIRST_COLUMN = range(4)
"""The columns of the log. The codes of the scenario's `listed_columns` come last."""

_LAST, _LOG, _LENGTH = (("line list", it) for it in ("last state", "log", "length"))


def note_stages(now: StepContext) -> None:
    """Log each change of state into, within or out of an infection, since this was last called."""
    scenario, population, known = now.scenario, now.population, now.policy_state
    if scenario.line_list is None:
        return
    # One more than the state, so that 0 is none: at the start, and after a birth.
    states, last = population.people.state, known.of_each(_LAST, np.uint8)
    rows = rows_where(states + np.uint8(1) != last)
    is_infected = np.append(False, now.is_one_of(scenario.infected_states))
    listed = rows[is_infected[last[rows]] | is_infected[states[rows] + 1]]
    last[rows] = states[rows] + 1
    codes = (population.column(title).codes[listed] for title in scenario.listed_columns)
    new = np.column_stack(
        [np.full(listed.size, now.step), population.people.ids[listed], states[listed], *codes]
    )
    log = known.others.get(_LOG, np.empty((0, new.shape[1]), np.int32))
    start = int(known.others.get(_LENGTH, np.zeros(1)).item())
    if (end := start + len(new)) > len(log):
        log = np.concatenate([log, np.zeros((end, log.shape[1]), np.int32)])
    log[start:end] = new
    known.others[_LOG], known.others[_LENGTH] = log, np.array([end])


def stages_noted(known: PolicyState) -> NDArray[Any]:
    """Return the log, in order of step."""
    return known.others[_LOG][: known.others[_LENGTH].item()]

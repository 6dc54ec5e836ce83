"""Whom closures and cuts in travel keep out, as each row's last step out."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.random import named_purpose, uniforms
from abmsim.engine.responses.context import Mask, StepContext
from abmsim.engine.tables.exclusions import LastSteps
from abmsim.engine.tables.selection import fixed_draws, lowest
from abmsim.scenario.attachments.columns import BLANK, Column
from abmsim.scenario.formulas.by_code import looked_up
from abmsim.scenario.sections.outcomes import REPORTED
from abmsim.scenario.sections.places import PLACE
from abmsim.scenario.sections.quantities import whole
from abmsim.scenario.sections.responses import Closure, Travel

_WHILE_IN_FORCE = np.int32(2**31 - 1)  # the stays are written anew with the tables, at its end


def shut_people_out(now: StepContext) -> None:
    """Write whom each closure and each cut in travel keeps out, under the policies in force."""
    for name in now.scenario.confinements:
        if isinstance(policy := now.scenario.interventions[name], Closure | Travel):
            now.population.exclusions.until(name)[:] = _last_steps_out(now, name, policy)


def _last_steps_out(now: StepContext, name: str, policy: Closure | Travel) -> Any:
    if isinstance(policy, Closure) and policy.after is not None:
        return _members_until(now, name, policy)
    find: Any = _stopped_commuters if isinstance(policy, Travel) else _shut_out
    return find(now, name, policy) * _WHILE_IN_FORCE if now.strength(name) else 0


def _shut_out(now: StepContext, name: str, closure: Closure) -> Mask:
    """Return whether each row lives where a closure is in force, and is in a group that closes."""
    is_out = np.ones(now.population.size, bool) if (reach := now.reach(name)) is None else reach
    if closure.goes_by_groups:
        is_out = is_out & looked_up(_groups_that_close(now, name, closure), _by(now, closure).codes)
    return is_out


def _stopped_commuters(now: StepContext, name: str, cut: Travel) -> Mask:
    """Return who stays away from a group in another place, since travel is cut at either end."""
    town: Any = now.population.columns
    is_out, reach = np.zeros(now.population.size, bool), now.reach(name)
    share = now.amount(cut.share) * now.strength(name)
    for title, sites in town.sites.items():
        ends = looked_up(np.append(sites, BLANK).astype(np.int16), town[title].codes)
        rows = np.flatnonzero((ends != BLANK) & (ends != town[PLACE].codes))
        if reach is not None:
            rows = rows[reach[rows] | reach[town.recipe.starts[ends[rows]]]]
        is_out[rows[fixed_draws(now.population, "stays", name, rows) < share]] = True
    return is_out


def _by(now: StepContext, closure: Closure) -> Column:
    """Return the column whose groups a closure shuts."""
    return now.population.column(now.scenario.closed_by(closure) or "")


def _groups_that_close(now: StepContext, name: str, closure: Closure) -> Mask:
    """Return whether a closure is for each group, with a last entry for `BLANK`.

    The share is exact, since the groups may be few.
    """
    count = len(_by(now, closure).labels)
    groups, chosen = np.arange(count, dtype=np.uint32), np.zeros(count + 1, bool)
    draws = uniforms(now.population.first_root, 0, named_purpose("closes", name), groups)
    wanted = whole(count * min(now.amount(closure.share), 1) * now.strength(name))
    chosen[lowest(wanted, draws)] = True
    return chosen


def _groups_until(now: StepContext, name: str, closure: Closure) -> NDArray[np.int64]:
    """Return the last step in which each group is closed after a case."""
    column = _by(now, closure)
    key, others = (name, "shut until", column.title), now.policy_state.others
    if key not in others or others[key].size != len(column.labels) + 1:  # a new year has new groups
        others[key] = np.zeros(len(column.labels) + 1, np.int64)
    return others[key]


def _members_until(now: StepContext, name: str, closure: Closure) -> LastSteps:
    """Return the last step in which each row's group is closed after a case."""
    return looked_up(_groups_until(now, name, closure).astype(np.int32), _by(now, closure).codes)


def close_after_cases(now: StepContext) -> None:
    """Close the groups that have had a case. Cases during a closure do not prolong it."""
    for name, closure in now.policies(Closure):
        if closure.after is None:
            continue
        is_by_test = closure.after == REPORTED and not now.scenario.is_count(REPORTED)
        cases = (
            now.positives(closure.tests) if is_by_test else now.new_spells(name, [closure.after])
        )
        if not (cases := now.residents(name, cases)).size:
            continue
        until, groups = _groups_until(now, name, closure), _by(now, closure).codes[cases]
        chosen = now.kept((name, "groups"), partial(_groups_that_close, now, name, closure))
        if (groups := groups[chosen[groups] & (until[groups] < now.step)]).size:
            until[groups] = now.step + now.steps(closure.duration or 0)
            now.population.exclusions.until(name)[:] = _members_until(now, name, closure)

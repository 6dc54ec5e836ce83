"""Keeping people out of settings: after a test, by tracing, or with their group."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.absences import Stays, order_out, start_stays
from abmsim.engine.kernels.blocks import rows_where
from abmsim.engine.kernels.pointers import Box
from abmsim.engine.kernels.random import named_purpose, stream, uniforms
from abmsim.engine.responses.context import Mask, StepContext
from abmsim.engine.tables.protection import confining_bit
from abmsim.engine.tables.setting import Rows
from abmsim.scenario.attachments.columns import BLANK, Column, looked_up
from abmsim.scenario.sections.outcomes import ISOLATED, QUARANTINED, REPORTED, covered_series
from abmsim.scenario.sections.places import PLACE
from abmsim.scenario.sections.quantities import whole
from abmsim.scenario.sections.responses import Closure, Confining, Testing, Tracing, Travel


def confining(
    now: StepContext, name: str, policy: Confining, time: float | str
) -> Callable[[StepContext, Rows], None]:
    """Return what has those of some rows who adhere stay away, from the next step on."""
    if not (steps := now.steps(time)):
        return lambda now, rows: None
    key = stream(now.population.first_root, 0, named_purpose("adheres", name))
    stays: Any = Box(Stays(_until(now, name), steps, now.share(policy.adherence), key))
    return lambda now, rows: start_stays(stays, now.context, now.step, rows)


def _until(now: StepContext, name: str) -> NDArray[np.int32]:
    return now.policy_state.of_each((name, "until"), np.int32)


def _stays(now: StepContext) -> list[tuple[str, NDArray[np.int32], int]]:
    """Return each policy's series, last steps and bit. Isolation counts before quarantine."""
    return [
        (series, _until(now, name), confining_bit(now.scenario, name))
        for series, kind in ((ISOLATED, Testing), (QUARANTINED, Tracing))
        for name, _ in now.policies(kind)
    ]


def _barriers(now: StepContext) -> list[tuple[str, Closure | Travel]]:
    policies = ((name, now.scenario.interventions[name]) for name in now.scenario.confinements)
    return [(name, it) for name, it in policies if isinstance(it, Closure | Travel)]


def keep_people_out(now: StepContext) -> None:
    """Order who stays out of what in this step, and count them."""
    ordered = now.population.quarantine.ordered
    if not ordered.size:
        return
    ordered.fill(0)
    if stays := now.prepared(_stays):
        others, serving = now.alive(), np.empty(ordered.size, np.uint8)
        for series, until, bit in stays:
            count = order_out(until, now.step, bit, ordered, others, serving)
            now.count_flagged(series, serving, count)
    for name, policy in now.prepared(_barriers):
        if (is_out := _kept_out(now, name, policy)) is not None:
            ordered |= is_out.view(np.uint8) * np.uint8(confining_bit(now.scenario, name))


def _kept_out(now: StepContext, name: str, policy: Closure | Travel) -> Mask | None:
    """Return whether a policy keeps each row out of its settings, or None if it keeps nobody."""
    if isinstance(policy, Closure) and policy.after is not None:
        shut = _shut_until(now, name, policy) >= now.step
        return looked_up(shut, _column(now, policy).codes) if shut.any() else None
    if not now.strength(name):
        return None
    find = _commuters_stopped if isinstance(policy, Travel) else _shut_out
    return now.kept((name, "out"), partial(find, now, name, policy))  # type: ignore[arg-type]


def _residents(now: StepContext, name: str) -> Any:
    """Return whether each row lives where a policy is in force, or True if all do."""
    return True if (reach := now.reach(name)) is None else reach


def _shut_out(now: StepContext, name: str, closure: Closure) -> Mask:
    is_out = _residents(now, name)
    if closure.goes_by_groups:
        is_out = is_out & looked_up(_taking_part(now, name, closure), _column(now, closure).codes)
    return np.asarray(is_out)


def _commuters_stopped(now: StepContext, name: str, cut: Travel) -> Mask:
    """Return who stays away from a group in another place, since travel is cut at either end."""
    town: Any = now.population.columns
    is_out, reach = np.zeros(now.population.size, bool), now.reach(name)
    for title, sites in town.sites.items():
        ends = looked_up(np.append(sites, BLANK).astype(np.int16), town[title].codes)
        rows = np.flatnonzero((ends != BLANK) & (ends != town[PLACE].codes))
        if reach is not None:
            rows = rows[reach[rows] | reach[town.recipe.starts[ends[rows]]]]
        is_out[now.willing("stays", name, now.amount(cut.share) * now.strength(name), rows)] = True
    return is_out


def _column(now: StepContext, closure: Closure) -> Column:
    return now.population.column(now.scenario.closed_by(closure) or "")


def _taking_part(now: StepContext, name: str, closure: Closure) -> Mask:
    """Return which groups close, and last `BLANK`: an exact share, since they may be few."""
    count = len(_column(now, closure).labels)
    groups, chosen = np.arange(count, dtype=np.uint32), np.zeros(count + 1, bool)
    order = np.argsort(
        uniforms(now.population.first_root, 0, named_purpose("closes", name), groups)
    )
    chosen[order[: whole(count * min(now.amount(closure.share), 1) * now.strength(name))]] = True
    return chosen


def _shut_until(now: StepContext, name: str, closure: Closure) -> Rows:
    column = _column(now, closure)
    key, others = (name, "shut until", column.title), now.policy_state.others
    if key not in others or others[key].size != len(column.labels) + 1:  # made anew, in a new year
        others[key] = np.zeros(len(column.labels) + 1, np.int64)
    return others[key]


def close_after_cases(now: StepContext) -> None:
    """Close the groups that have had a case. Those found while it is closed do not prolong it."""
    for name, closure in now.policies(Closure):
        if closure.after is None:
            continue
        is_by_test = closure.after == REPORTED and not now.scenario.is_count(REPORTED)
        cases = (
            now.positives(closure.tests) if is_by_test else now.new_spells(name, [closure.after])
        )
        if (cases := now.within(name, cases)).size:
            until, groups = _shut_until(now, name, closure), _column(now, closure).codes[cases]
            chosen = now.kept((name, "groups"), partial(_taking_part, now, name, closure))
            groups = groups[chosen[groups] & (until[groups] < now.step)]
            until[groups] = now.step + now.steps(closure.duration or 0)


def count_covered(now: StepContext) -> None:
    """Count the living whom each policy covered in this step, if it is priced by person."""
    for name, policy in now.scenario.interventions.items():
        if policy.cost_per_person_day is None:
            continue
        if isinstance(policy, Closure) and policy.goes_by_groups:
            is_covered: Any = _kept_out(now, name, policy)
        else:
            is_covered = _residents(now, name) if now.strength(name) else None
        if is_covered is not None:
            now.count(covered_series(name), rows_where(now.alive().view(bool) & is_covered))

"""Keeping people out of settings: after a test, by tracing, or with their group."""

from functools import partial
from typing import Any

import numpy as np

from abmsim.engine.kernels.absences import order_out
from abmsim.engine.kernels.layout import ANY_ISOLATION
from abmsim.engine.kernels.random import named_purpose, uniforms
from abmsim.engine.kernels.sources import weight_in_step
from abmsim.engine.responses.moment import Mask, Moment
from abmsim.engine.tables.protection import confining_bit
from abmsim.engine.tables.setting import Rows
from abmsim.scenario.attachments.columns import BLANK, Column, looked_up
from abmsim.scenario.sections.outcomes import ISOLATED, QUARANTINED, REPORTED
from abmsim.scenario.sections.places import PLACE
from abmsim.scenario.sections.quantities import whole
from abmsim.scenario.sections.responses import Closure, Confining, Testing, Travel
from abmsim.scenario.sections.settings import Groups


def confine(now: Moment, name: str, policy: Confining, rows: Rows, time: float | str) -> None:
    """Have those of some rows who adhere stay away, from the next step on."""
    if rows.size and (steps := now.steps(time)):
        until = now.notebook.of_each((name, "until"), np.int32)
        rows = now.willing("adheres", name, now.amount(policy.adherence, rows), rows)
        until[rows] = np.maximum(until[rows], now.step + steps)


def keep_people_out(now: Moment) -> None:
    """Order who stays out of what in this step, and count them."""
    ordered = now.population.quarantine.ordered
    if not ordered.size:
        return
    ordered[:] = 0
    isolated, quarantined = np.zeros((2, ordered.size * bool(now.policies(Confining))), bool)
    for name, policy in now.policies(Confining):
        if (until := now.notebook.by_row.get((name, "until"))) is not None:
            bit = now.kept((name, "bit"), partial(confining_bit, now.scenario, name))
            serving = isolated if isinstance(policy, Testing) else quarantined
            order_out(until, now.step, bit, ordered, serving.view(np.uint8))
    if isolated.size:  # somebody who is both counts as isolated
        is_left = now.alive()
        for series, serving in ((ISOLATED, isolated), (QUARANTINED, quarantined)):
            serving &= is_left
            is_left ^= serving
            now.count_marked(series, serving)
    for name in now.scenario.confinements:
        it = now.scenario.interventions[name]
        if isinstance(it, Closure | Travel) and (is_out := _kept_out(now, name, it)) is not None:
            ordered |= is_out.view(np.uint8) * np.uint8(confining_bit(now.scenario, name))


def _kept_out(now: Moment, name: str, policy: Closure | Travel) -> Mask | None:
    """Return whether a policy keeps each row out of its settings, or None if it keeps nobody."""
    if isinstance(policy, Closure) and policy.after is not None:
        shut = _shut_until(now, name, policy) >= now.step
        return looked_up(shut, _column(now, policy).codes) if shut.any() else None
    if not now.strength(name):
        return None
    find = _commuters_stopped if isinstance(policy, Travel) else _shut_out
    return now.kept((name, "out"), partial(find, now, name, policy))  # type: ignore[arg-type]


def _shut_out(now: Moment, name: str, closure: Closure) -> Mask:
    is_out: Any = True if now.reach(name) is None else now.reach(name)
    if closure.goes_by_groups:
        is_out = is_out & looked_up(_taking_part(now, name, closure), _column(now, closure).codes)
    return np.asarray(is_out)


def _commuters_stopped(now: Moment, name: str, cut: Travel) -> Mask:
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


def _column(now: Moment, closure: Closure) -> Column:
    return now.population.column(now.scenario.closed_by(closure) or "")


def _taking_part(now: Moment, name: str, closure: Closure) -> Mask:
    """Return which groups close, and last `BLANK`: an exact share, since they may be few."""
    count = len(_column(now, closure).labels)
    groups, chosen = np.arange(count, dtype=np.uint32), np.zeros(count + 1, bool)
    order = np.argsort(
        uniforms(now.population.first_root, 0, named_purpose("closes", name), groups)
    )
    chosen[order[: whole(count * min(now.amount(closure.share), 1) * now.strength(name))]] = True
    return chosen


def _shut_until(now: Moment, name: str, closure: Closure) -> Rows:
    column = _column(now, closure)
    key, others = (name, "shut until", column.title), now.notebook.others
    if key not in others or others[key].size != len(column.labels) + 1:  # made anew, in a new year
        others[key] = np.zeros(len(column.labels) + 1, np.int64)
    return others[key]


def close_after_cases(now: Moment) -> None:
    """Close the groups that have had a case. Those found while it is closed do not prolong it."""
    for name, closure in now.policies(Closure):
        if closure.after is None:
            continue
        is_by_test = closure.after == REPORTED and not now.scenario.is_count(REPORTED)
        cases = now.positives if is_by_test else now.new_spells(name, [closure.after])
        if (cases := now.within(name, cases)).size:
            until, groups = _shut_until(now, name, closure), _column(now, closure).codes[cases]
            chosen = now.kept((name, "groups"), partial(_taking_part, now, name, closure))
            groups = groups[chosen[groups] & (until[groups] < now.step)]
            until[groups] = now.step + now.steps(closure.duration or 0)


def may_have_absences(now: Moment) -> bool:
    """Return whether `count_absences` can find any, under the policies in force."""
    scenario, weeks = now.scenario, now.tables.rules.mixing.weeks
    counted = {outcome.absent for outcome in scenario.outcomes.values()}
    return any(
        now.population.quarantine.left.size or np.any(week != section.week(scenario.parameters))
        for (name, section), week in zip(scenario.all_settings.items(), weeks, strict=True)
        if name in counted
    )


def _are_members(now: Moment, section: Groups) -> Mask:
    return np.asarray(now.population.column(section.by).codes != BLANK)


def count_absences(now: Moment) -> None:
    """Count the members whom policies kept out of a setting that would have been open."""
    scenario, mixing = now.scenario, now.tables.rules.mixing
    for name, outcome in scenario.outcomes.items():
        if outcome.absent is None:
            continue
        section, index = (
            scenario.all_settings[outcome.absent],
            [*now.run.settings].index(outcome.absent),
        )
        usual = now.kept((name, "week"), partial(section.week, scenario.parameters))
        if not weight_in_step(usual, *scenario.clock, now.step):
            continue
        is_open = now.is_open(index)
        if is_open and not now.population.quarantine.left.size:
            continue
        reasons = np.uint8(mixing.settings["absent"][index] & ANY_ISOLATION)
        held = now.population.people.held
        is_out = held & reasons > 0 if is_open else np.ones(held.size, bool)
        if isinstance(section, Groups):
            is_out &= now.kept((name, "members"), partial(_are_members, now, section))
        now.count_marked(name, is_out & now.alive())

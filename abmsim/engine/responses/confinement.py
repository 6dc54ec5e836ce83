"""Keeping people out of settings. Each policy that does so says only who is out until which step.

Before a step, those `Exclusion`s become bits of `Quarantine.ordered`. The isolation kernel adds the
isolations that it starts itself, and puts all of them in `People.absence`, which settings read.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from abmsim.engine.kernels.absences import Stays, order_out, start_stays
from abmsim.engine.kernels.blocks import rows_where
from abmsim.engine.kernels.pointers import Box
from abmsim.engine.kernels.random import named_purpose, stream
from abmsim.engine.responses.closures import shut_out_until
from abmsim.engine.responses.context import LastSteps, StepContext
from abmsim.engine.tables.protection import confining_bit
from abmsim.engine.tables.setting import Rows
from abmsim.scenario.sections.extensions import PythonAction
from abmsim.scenario.sections.outcomes import ISOLATED, QUARANTINED, covered_series
from abmsim.scenario.sections.responses import Closure, Confining, Testing, Tracing, Travel

_UNCOUNTED = np.empty(0, np.uint8)


class Exclusion(NamedTuple):
    """Whom one policy keeps out of its settings, and until when."""

    until: LastSteps
    bit: int  # of `People.absence`, which stands for those settings
    series: str | None = None  # counts the living who are out, unless an earlier exclusion has


def home_sender(
    now: StepContext, name: str, policy: Confining, duration: float | str
) -> Callable[[StepContext, Rows], None]:
    """Return a function that keeps the given rows at home from the next step on, if they adhere."""
    if not (steps := now.steps(duration)):
        return lambda now, rows: None
    key = stream(now.population.first_root, 0, named_purpose("adheres", name))
    stays: Any = Box(Stays(_home_until(now, name), steps, now.share(policy.adherence), key))
    return lambda now, rows: start_stays(stays, now.context, now.step, rows)


def _home_until(now: StepContext, name: str) -> LastSteps:
    return now.policy_state.of_each((name, "until"), np.int32)


def _exclusions(now: StepContext) -> dict[str, Exclusion]:
    """Return each policy's exclusion, by name. Isolation comes first, so it counts first."""
    scenario, found = now.scenario, {}
    for kind, series in ((Testing, ISOLATED), (Tracing, QUARANTINED), (PythonAction, QUARANTINED)):
        for name, policy in now.policies(kind):
            if series in policy.series:
                bit = confining_bit(scenario, name)
                found[name] = Exclusion(_home_until(now, name), bit, series)
    for name in scenario.confinements:
        barrier = scenario.interventions[name]
        if isinstance(barrier, Closure | Travel):
            until = shut_out_until(now, name, barrier)
            if until is not None:
                found[name] = Exclusion(until, confining_bit(scenario, name))
    return found


def keep_people_out(now: StepContext) -> None:
    """Mark who stays out of which settings in this step, and count those who are at home."""
    ordered, uncounted, at_home = now.population.quarantine.ordered, _UNCOUNTED, _UNCOUNTED
    if not ordered.size:
        return
    ordered.fill(0)
    for until, bit, series in now.prepared(_exclusions).values():
        if series is None:
            order_out(until, now.step, bit, ordered, _UNCOUNTED, _UNCOUNTED)
            continue
        if uncounted is _UNCOUNTED:
            uncounted, at_home = now.alive(), np.empty(ordered.size, np.uint8)
        count = order_out(until, now.step, bit, ordered, uncounted, at_home)
        now.count_flagged(series, at_home, count)


def count_covered(now: StepContext) -> None:
    """Count the living whom each policy covered in this step, if it is priced by person."""
    for name, policy in now.scenario.interventions.items():
        if policy.cost_per_person_day is None:
            continue
        is_covered: Any = None
        if isinstance(policy, Closure) and policy.goes_by_groups:
            if exclusion := now.prepared(_exclusions).get(name):
                is_covered = exclusion.until >= now.step
        elif now.strength(name):
            is_covered = True if (reach := now.reach(name)) is None else reach
        if is_covered is not None:
            now.count(covered_series(name), rows_where(now.alive().view(bool) & is_covered))

"""Policies that keep people at home: starting their stays, and counting who is there."""

from collections.abc import Callable
from typing import Any

import numpy as np

from abmsim.engine.kernels.absences import Request, flag_at_home, start_stays
from abmsim.engine.kernels.blocks import rows_where
from abmsim.engine.kernels.pointers import Box
from abmsim.engine.kernels.random import named_purpose, stream
from abmsim.engine.responses.context import StepContext
from abmsim.engine.tables.exclusions import LastSteps
from abmsim.engine.tables.setting import Rows
from abmsim.scenario.sections.outcomes import ISOLATED, QUARANTINED, covered_series
from abmsim.scenario.sections.responses import Closure, Confining


def home_sender(
    now: StepContext, name: str, policy: Confining, duration: float | str
) -> Callable[[StepContext, Rows], None]:
    """Return a function that keeps the given rows at home from the next step on, if they adhere."""
    if not (steps := now.steps(duration)):
        return lambda now, rows: None
    key = stream(now.population.first_root, 0, named_purpose("adheres", name))
    until = now.population.exclusions.until(name)
    request: Any = Box(Request(until, steps, now.share(policy.adherence), key))
    return lambda now, rows: start_stays(request, now.context, now.step, rows)


def _counted_stays(now: StepContext) -> list[tuple[str, LastSteps]]:
    """Return each policy's series and stays. Isolation comes first, so it counts first."""
    return [
        (series, now.population.exclusions.until(name))
        for series in (ISOLATED, QUARANTINED)
        for name, policy in now.policies(Confining)
        if series in policy.series and name in now.scenario.confinements
    ]


def count_at_home(now: StepContext) -> None:
    """Count the living who are in isolation or in quarantine in this step, each of them once."""
    if counted := now.prepared(_counted_stays):
        uncounted, at_home = now.alive(), np.empty(now.population.size, np.uint8)
        for series, until in counted:
            now.count_flagged(series, at_home, flag_at_home(until, now.step, uncounted, at_home))


def count_covered(now: StepContext) -> None:
    """Count the living whom each policy covered in this step, if it is priced by person."""
    for name, policy in now.scenario.interventions.items():
        if policy.cost_per_person_day is None:
            continue
        is_covered: Any = None
        if isinstance(policy, Closure) and policy.goes_by_groups:
            is_covered = now.population.exclusions.until(name) >= now.step
        elif now.strength(name):
            is_covered = True if (reach := now.reach(name)) is None else reach
        if is_covered is not None:
            now.count(covered_series(name), rows_where(now.alive().view(bool) & is_covered))

"""The order in which the responses act."""

from typing import Any

import numpy as np

from abmsim.engine.kernels.layout import MEETING, NONE, REQUEST, Bytes, Records
from abmsim.engine.responses import (
    absences,
    closures,
    confinement,
    contact_history,
    outcomes,
    rules,
    stages,
    tracing,
)
from abmsim.engine.responses.action import take_actions
from abmsim.engine.responses.beds import is_any_ward_overfull, move_people
from abmsim.engine.responses.context import StepContext
from abmsim.engine.responses.quotas import import_cases, within_caps
from abmsim.engine.responses.testing import take_tests
from abmsim.engine.responses.vaccination import vaccinate


def are_due(now: StepContext) -> bool:
    """Return whether a response has work in a step, even if nobody asks for a bed."""
    return now.prepared(_act_in_every_step) or is_any_ward_overfull(now)


def _act_in_every_step(now: StepContext) -> bool:
    policies = now.scenario.interventions.values()
    return (
        not now.tables.conditions.shortcuts.take_many_steps
        or any(it.cost_per_person_day is not None for it in policies)
        or absences.may_have_absences(now)
    )


def at_the_start(now: StepContext) -> None:
    """Act on the people of step 0: a ward may have more than it holds. Then count them."""
    nobody = np.empty(0, np.int64)
    move_people(now, nobody, nobody.astype(np.uint8))
    outcomes.count_outcomes(now)
    stages.note_stages(now)


def before_step(now: StepContext) -> None:
    """Keep people out of settings for the coming step, and note for tracing who is in them."""
    now.prepared(closures.shut_people_out)
    confinement.count_at_home(now)
    contact_history.snapshot_settings(now)
    rules.watch_for_events(now)


def after_step(now: StepContext, events: Records) -> None:
    """Count, and let each response act, given the events of the step just taken."""
    if now.prepared(absences.may_have_absences):
        absences.count_absences(now)
    confinement.count_covered(now)
    contact_history.note_meetings(now, events)
    answer_requests(now, events)
    import_cases(now)
    vaccinate(now)
    take_tests(now)
    tracing.trace(now)
    closures.close_after_cases(now)
    rules.follow_rules(now)
    take_actions(now)
    outcomes.count_outcomes(now)
    stages.note_stages(now)


def _targets(now: StepContext) -> Bytes:
    return np.array(now.tables.rules.disease.transitions["target"], np.uint8)


def _rations_infections(now: StepContext) -> bool:
    transitions = now.tables.rules.disease.transitions
    return now.tables.rules.record and bool(
        (
            transitions["rationed"]
            & ((transitions["route"] != NONE) | (transitions["origin"] != NONE))
        ).any()
    )


def answer_requests(now: StepContext, events: Records) -> None:
    """Grant the changes of state that were asked for, as far as doses and beds allow."""
    kinds = events["kind"]
    requests = within_caps(now, events.compress(kinds == REQUEST))
    rows = requests["row"].astype(np.int64)
    targets = now.prepared(_targets).take(requests["other"])
    source: Any = NONE
    setting: Any = NONE
    if now.prepared(_rations_infections):
        meetings = events.compress((kinds == MEETING) & (events["other"] >= 0))
        _, asking, met = np.intersect1d(rows, meetings["row"], return_indices=True)
        origins = now.tables.rules.disease.transitions["origin"]
        source, setting = origins.take(requests["other"]), np.full(rows.size, NONE)
        source[asking], setting[asking] = meetings["other"][met], meetings["setting"][met]
    move_people(now, rows, targets, source, setting)

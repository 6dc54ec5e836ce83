"""Tests: who has one, what it shows, and what follows a positive one.

Somebody who awaits a result or is in isolation is not tested, and neither is one whose present
infection has been found. So each infection is reported at most once, by all policies together.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.pointers import Box
from abmsim.engine.kernels.random import named_purpose
from abmsim.engine.kernels.testing import (
    CARRIES,
    HAS_SYMPTOMS,
    MAY_WAIT,
    Tests,
    list_seekers,
    take_samples,
)
from abmsim.engine.responses.confinement import confining
from abmsim.engine.responses.moment import Moment
from abmsim.scenario.sections.outcomes import REPORTED, TESTS
from abmsim.scenario.sections.responses import Testing


class _Clinic:
    """One policy, with its values in force."""

    def __init__(self, now: Moment, name: str, policy: Testing) -> None:
        self._name, self._policy = name, policy
        self._tests: Any = Box(_tests(now, name, policy))
        self._per_day = None if policy.per_day is None else now.amount(policy.per_day)
        self._delay, self._isolation = now.steps(policy.delay), now.steps(policy.isolation)
        self._isolate = confining(now, name, policy, policy.isolation)

    def test(self, now: Moment) -> None:
        """Take this step's samples, and book the positive results."""
        name, queue = self._name, np.empty(now.population.size, np.int64)
        if self._policy.symptoms is None and now.strength(name):
            self._call_round(now)
        rows = queue[: list_seekers(self._tests, now.scene, now.step, queue)]
        rows = now.first_served(name, self._per_day, rows) if now.strength(name) else rows
        now.count(TESTS, rows)
        comes_in = now.step + self._delay
        agents = rows[: take_samples(self._tests, now.scene, now.step, comes_in, rows)]
        now.notebook.book((name, "positive"), comes_in, agents.astype(np.uint32))

    def _call_round(self, now: Moment) -> None:
        name, policy = self._name, self._policy
        since = now.step - max(now.scenario.step_at(policy.start), 1)
        if since % max(now.steps(policy.every or 1), 1) == 0:
            rows = now.among(policy.among, now.within(name, np.arange(now.population.size)))
            share = now.amount(policy.share, rows) * now.strength(name)
            self._tests.table.waiting[now.willing("takes part", name, share, rows)] = True

    def report(self, now: Moment) -> None:
        """Act on the results that come in."""
        agents = now.notebook.due((self._name, "positive"), now.step)
        rows = now.population.rows[agents].astype(np.int64)
        now.count(REPORTED, rows)
        now.positives = np.concatenate([now.positives, rows])
        self._tests.table.busy_until[rows] = now.step + self._isolation
        self._isolate(now, rows)


def _clinics(now: Moment) -> list[_Clinic]:
    return [_Clinic(now, name, policy) for name, policy in now.policies(Testing)]


def take_tests(now: Moment) -> None:
    """Take this step's samples, and act on the results that come in."""
    for clinic in now.prepared(_clinics):
        clinic.test(now)
        clinic.report(now)


def _tests(now: Moment, name: str, policy: Testing) -> Tests:
    """People wait for as long as their symptoms last, or until the next round."""
    scenario, notebook, strength = now.scenario, now.notebook, now.strength(name)
    is_ill = now.is_one_of(policy.symptoms or ()) & bool(strength)
    may_wait = is_ill if policy.symptoms else bool(strength)
    roles = CARRIES * now.is_one_of(scenario.carrying_states) + HAS_SYMPTOMS * is_ill
    roles += MAY_WAIT * (may_wait & ~now.is_one_of(scenario.dead))
    masks = (
        now.reach(name),
        now.fitting(policy.among) if policy.among and policy.symptoms else None,
    )
    reach, among = (np.empty(0, np.uint8) if it is None else it.view(np.uint8) for it in masks)
    waiting, seen, found = (
        notebook.of_each(key, bool).view(np.uint8)
        for key in ((name, "waiting"), (name, "seen"), ("found",))
    )
    return Tests(
        roles=roles.astype(np.uint8),
        positive=_chances(now, policy),
        reach=reach,
        among=among,
        seeking=now.share(policy.share if policy.symptoms else 0, strength),
        purposes=(named_purpose("seeks", name), named_purpose("result", name)),
        waiting=waiting,
        seen=seen,
        found=found,
        busy_until=notebook.of_each(("busy until",), np.int32),
    )


def _chances(now: Moment, policy: Testing) -> NDArray[np.float64]:
    """Return the chance of a positive result in each state."""
    scenario, given = now.scenario, policy.sensitivity
    if not isinstance(given, dict):
        ill = scenario.carrying_states & set(scenario.all_members(policy.symptoms or ()))
        given = dict.fromkeys([*scenario.infectious, *ill], given)
    chances = dict.fromkeys(scenario.states, 1 - now.amount(policy.specificity))
    for name, sensitivity in given.items():
        chances |= dict.fromkeys(scenario.members(name), now.amount(sensitivity))
    return np.array(list(chances.values()), float)

"""Tests: who has one, what it shows, and what follows a positive one.

Nobody is tested in isolation, nor once their present infection has been found. So each infection is
reported at most once, by all policies together. Rounds also pass over those who await a result.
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
from abmsim.engine.responses.confinement import home_sender
from abmsim.engine.responses.context import StepContext
from abmsim.engine.responses.rationing import Supply
from abmsim.engine.tables.selection import TAKES_PART
from abmsim.engine.tables.setting import Rows
from abmsim.scenario.inputs import varying_keys
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.outcomes import FALSE_POSITIVES, REPORTED, TESTS, own_series
from abmsim.scenario.sections.responses import Testing

_BUSY, _ISOLATED = ("busy until",), ("isolated until",)
_ANYBODY = np.zeros(1, np.int64)


class _Clinic:
    """One testing policy, with its values in force."""

    def __init__(self, now: StepContext, name: str, policy: Testing) -> None:
        self._name, self._key, self._policy = name, f"interventions.{name}", policy
        self._tests: Any = Box(_tests(now, name, policy))
        self._positive = _Positives(now, name, policy)
        self._delay, self._isolation = now.steps(policy.delay), now.steps(policy.isolation)
        self._isolate = home_sender(now, name, policy, policy.isolation)
        self._not_tested_until = [
            now.policy_state.of_each(key, np.int32) for key in (_BUSY, _ISOLATED)
        ]
        self._is_detectable = now.is_one_of(_sensitivities(now.scenario, policy))

    def test(self, now: StepContext) -> None:
        """Take this step's samples, and book the positive results."""
        name, queue = self._name, np.empty(now.population.size, np.int64)
        if self._policy.every is not None and now.strength(name):
            self._call_round(now)
        rows = queue[: list_seekers(self._tests, now.context, now.step, queue)]
        if self._policy.where is not None and self._policy.symptoms is not None:
            rows = self._eligible(now, rows)
        if self._policy.per_day is not None and now.strength(name):
            rows = Supply(now, name, now.amount(self._policy.per_day)).ration(rows)
        self._count(now, TESTS, rows)
        comes_in, chances = now.step + self._delay, self._positive.chances(now, rows)
        agents = rows[: take_samples(self._tests, now.context, now.step, comes_in, rows, chances)]
        now.policy_state.book((name, "positive"), comes_in, agents.astype(np.uint32))
        if self._policy.own_series:
            is_true = self._is_detectable[now.population.people.state[now.population.rows[agents]]]
            now.policy_state.book((name, "false"), comes_in, agents[~is_true].astype(np.uint32))

    def _call_round(self, now: StepContext) -> None:
        """Call people in, on the first step in force and at each interval after it."""
        name, policy = self._name, self._policy
        is_due = (now.step - now.since(name)) % max(now.steps(policy.every or 1), 1) == 0
        if np.any(is_due):
            rows = np.flatnonzero(np.broadcast_to(is_due, now.population.size))
            rows = now.select(
                name, rows, policy.among, policy.share, TAKES_PART, now.strength(name)
            )
            self._tests.table.waiting[now.meeting(self._key, policy.where, rows)] = True

    def _eligible(self, now: StepContext, seekers: Rows) -> Rows:
        """Return those with symptoms who meet the policy's condition. The others stop waiting."""
        rows = now.meeting(self._key, self._policy.where, seekers)
        self._tests.table.waiting[seekers], self._tests.table.waiting[rows] = False, True
        return rows

    def report(self, now: StepContext) -> None:
        """Count the positive results that come in, and isolate those people."""
        name, rows_of = self._name, now.population.rows
        rows = rows_of[now.policy_state.due((name, "positive"), now.step)].astype(np.int64)
        self._count(now, REPORTED, rows)
        if self._policy.own_series:
            false = rows_of[now.policy_state.due((name, "false"), now.step)].astype(np.int64)
            now.count(own_series(name, FALSE_POSITIVES), false)
        now.results[name] = rows
        for until in self._not_tested_until:
            until[rows] = np.maximum(until.take(rows), now.step + self._isolation)
        self._isolate(now, rows)

    def _count(self, now: StepContext, series: str, rows: Rows) -> None:
        now.count(series, rows)
        if self._policy.own_series:
            now.count(own_series(self._name, series), rows)


def ask_for_tests(now: StepContext, name: str, rows: Rows) -> None:
    """Have some rows wait for a testing policy's next samples."""
    now.policy_state.of_each((name, "waiting"), bool)[rows] = True


def _clinics(now: StepContext) -> list[_Clinic]:
    return [_Clinic(now, name, policy) for name, policy in now.policies(Testing)]


def take_tests(now: StepContext) -> None:
    """Take this step's samples, and act on the results that come in."""
    for clinic in now.prepared(_clinics):
        clinic.test(now)
        clinic.report(now)


def _tests(now: StepContext, name: str, policy: Testing) -> Tests:
    """Return a policy's table. People wait while their symptoms last, or until the next round."""
    scenario, policy_state, strength = now.scenario, now.policy_state, now.strength(name)
    is_ill = now.is_one_of(policy.symptoms or ())
    may_wait = is_ill if policy.symptoms else True
    roles = CARRIES * now.is_one_of(scenario.carrying_states) + HAS_SYMPTOMS * is_ill
    roles += MAY_WAIT * (may_wait & ~now.is_one_of(scenario.dead))
    masks = (
        now.reach(name),
        now.is_among(policy.among) if policy.among and policy.symptoms else None,
    )
    reach, among = (np.empty(0, np.uint8) if it is None else it.view(np.uint8) for it in masks)
    waiting, seen, found = (
        policy_state.of_each(key, bool).view(np.uint8)
        for key in ((name, "waiting"), (name, "seen"), ("found",))
    )
    return Tests(
        roles=roles.astype(np.uint8),
        reach=reach,
        among=among,
        seeking=now.share(policy.share if policy.symptoms else 0, strength),
        purposes=(named_purpose("seeks", name), named_purpose("result", name)),
        is_in_force=bool(strength),
        is_for_symptoms=policy.symptoms is not None,
        waiting=waiting,
        seen=seen,
        found=found,
        busy_until=policy_state.of_each(_BUSY, np.int32),
        barred_until=policy_state.of_each(
            _ISOLATED if policy.symptoms or policy.while_awaiting else _BUSY, np.int32
        ),
    )


def _sensitivities(scenario: Scenario, policy: Testing) -> dict[str, float | str]:
    """Return the sensitivity in each state or total that a test is meant to detect."""
    if isinstance(policy.sensitivity, dict):
        return policy.sensitivity
    ill = scenario.carrying_states & set(scenario.all_members(policy.symptoms or ()))
    return dict.fromkeys([*scenario.infectious, *ill], policy.sensitivity)


class _Positives:
    """The chance that one policy's test is positive."""

    def __init__(self, now: StepContext, name: str, policy: Testing) -> None:
        scenario, self._key = now.scenario, f"interventions.{name}"
        given = dict.fromkeys(scenario.states, ("specificity", policy.specificity))
        for states, sensitivity in _sensitivities(scenario, policy).items():
            given |= dict.fromkeys(scenario.members(states), ("sensitivity", sensitivity))
        self._by_state, varying = np.zeros(len(given)), varying_keys(scenario)
        self._formulas: dict[tuple[str, float | str], NDArray[np.bool_]] = {}
        for index, (key, it) in enumerate(given.values()):
            reads = scenario.formula(it).keys
            if any(read in varying or np.ndim(now.values[read]) for read in reads):
                self._formulas.setdefault((key, it), np.zeros(len(given), bool))[index] = True
            else:
                chance = now.chance(f"{self._key}.{key}", it, _ANYBODY)
                self._by_state[index] = chance if key == "sensitivity" else 1 - chance

    def chances(self, now: StepContext, rows: Rows) -> NDArray[np.float64]:
        """Return the chance of each of some rows, who are tested now."""
        states = now.population.people.state.take(rows)
        chances = self._by_state.take(states)
        for (key, formula), applies in self._formulas.items():
            is_for = applies.take(states)
            chance = now.chance(f"{self._key}.{key}", formula, rows[is_for])
            chances[is_for] = chance if key == "sensitivity" else 1 - chance
        return chances

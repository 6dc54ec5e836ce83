"""Tracing: finding whom a reported case met, and putting them in quarantine."""

from functools import partial
from typing import Any

from abmsim.engine.kernels.blocks import rows_where
from abmsim.engine.kernels.meetings import SearchRule
from abmsim.engine.kernels.pointers import Box
from abmsim.engine.kernels.random import named_purpose
from abmsim.engine.responses.confinement import home_sender
from abmsim.engine.responses.contact_history import contact_history, infections_of, snapshot_of
from abmsim.engine.responses.context import StepContext
from abmsim.engine.responses.rationing import Supply
from abmsim.engine.tables.contact_search import Search
from abmsim.engine.tables.setting import Rows
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.outcomes import TRACED
from abmsim.scenario.sections.responses import Tracing


def pending_steps(scenario: Scenario) -> int:
    """Return for how many steps ahead the contacts who will be reached are marked."""
    policies = (it for it in scenario.interventions.values() if isinstance(it, Tracing))
    return sum(1 + max(map(scenario.step_at, it.delays.values()), default=0) for it in policies)


class _Tracers:
    """One tracing policy, with its values in force."""

    def __init__(self, now: StepContext, name: str, policy: Tracing) -> None:
        known: Any = now.prepared(contact_history)
        self._name, self._tests = name, policy.tests
        self._per_day = policy.per_day
        self._look_back = now.scenario.step_at(policy.look_back)
        self._quarantine = home_sender(now, name, policy, policy.quarantine)
        self._searches = []
        for number, (title, setting) in enumerate(now.run.settings.items()):
            if chance := float(now.amount(policy.chance.get(title, 0)) * now.strength(name)):
                purposes = named_purpose("found", name), named_purpose("setting", title)
                rule = Box(
                    SearchRule(known.memory_of(title), number, self._look_back, chance, purposes)
                )
                snapshots = partial(snapshot_of, now.policy_state, setting)
                self._searches.append((setting, rule, snapshots, now.steps(policy.delays[title])))

    def trace(self, now: StepContext) -> None:
        """Seek the contacts of this step's cases, and quarantine those who are reached now."""
        name, cases = self._name, now.residents(self._name, now.positives(self._tests))
        if self._per_day is not None and now.strength(name):
            cases = Supply(now, name, now.amount(self._per_day)).ration(cases)
        if cases.size and now.strength(name):
            self._find_contacts(now, cases)
        if (reached := now.policy_state.by_row.pop((name, "reached", now.step), None)) is not None:
            rows = now.living(rows_where(reached))
            now.count(TRACED, rows)
            self._quarantine(now, rows)

    def _find_contacts(self, now: StepContext, cases: Rows) -> None:
        """Mark the contacts whom tracers find, under the step in which they are reached."""
        infections = infections_of(now, cases, self._look_back)
        for setting, rule, snapshots, delay in self._searches:
            found = now.policy_state.of_each((self._name, "reached", now.step + delay), bool)
            search = Search(rule, now.context, now.step, found, cases, infections, snapshots)
            setting.trace(now.tables.conditions, now.population, search)


def _tracers(now: StepContext) -> list[_Tracers]:
    return [_Tracers(now, name, policy) for name, policy in now.policies(Tracing)]


def trace(now: StepContext) -> None:
    """Seek the contacts of the cases just reported, and quarantine those who are reached now."""
    for tracers in now.prepared(_tracers):
        tracers.trace(now)

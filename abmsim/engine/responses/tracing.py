"""Tracing: finding whom a reported case met, and putting them in quarantine."""

from functools import partial

from abmsim.engine.kernels.blocks import rows_where
from abmsim.engine.responses.confinement import home_sender
from abmsim.engine.responses.contacts import ContactFinder
from abmsim.engine.responses.context import Mask, StepContext
from abmsim.engine.responses.rationing import Supply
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
        self._name, self._tests, self._per_day = name, policy.tests, policy.per_day
        self._quarantine = home_sender(now, name, policy, policy.quarantine)
        self._finder = ContactFinder(now, name, now.strength(name))
        self._delays = {title: now.steps(delay) for title, delay in policy.delays.items()}

    def trace(self, now: StepContext) -> None:
        """Seek the contacts of this step's cases, and quarantine those who are reached now."""
        name, cases = self._name, now.residents(self._name, now.positives(self._tests))
        if self._per_day is not None and now.strength(name):
            cases = Supply(now, name, now.amount(self._per_day)).ration(cases)
        if cases.size and now.strength(name):
            self._finder.mark(now, cases, partial(self._reached_in, now))
        if (reached := now.policy_state.by_row.pop((name, "reached", now.step), None)) is not None:
            rows = now.living(rows_where(reached))
            now.count(TRACED, rows)
            self._quarantine(now, rows)

    def _reached_in(self, now: StepContext, setting: str) -> Mask:
        """Return the mask of those who will be reached when a setting's delay is over."""
        return now.policy_state.of_each(
            (self._name, "reached", now.step + self._delays[setting]), bool
        )


def _tracers(now: StepContext) -> list[_Tracers]:
    return [_Tracers(now, name, policy) for name, policy in now.policies(Tracing)]


def trace(now: StepContext) -> None:
    """Seek the contacts of the cases just reported, and quarantine those who are reached now."""
    for tracers in now.prepared(_tracers):
        tracers.trace(now)

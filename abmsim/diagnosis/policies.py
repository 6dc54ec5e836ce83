"""Where a policy does something other than its keys suggest."""

import re
from collections.abc import Iterator

from abmsim.diagnosis.findings import Finding, found
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.interventions import ZoneLimits
from abmsim.scenario.sections.outcomes import REPORTED
from abmsim.scenario.sections.population import HOUSEHOLD
from abmsim.scenario.sections.responses import Closure, Confining, Testing, Tracing, Vaccination
from abmsim.scenario.sections.settings import SPACE, Groups
from abmsim.scenario.susceptibility import reachable

_WORDS_FOR_HOME = re.compile(r"(?i)home|house|famil|dwelling|(^|_)h{1,2}(_?id)?$")
_LARGEST_MEAN_HOME, _LEAST_SHARE_IN_HOMES = 7, 0.95


def policy_findings(scenario: Scenario) -> Iterator[Finding]:
    """Yield what looks wrong in each policy."""
    for name, policy in scenario.interventions.items():
        said: list[str] = []
        if isinstance(policy, Vaccination):
            said += _of_vaccination(scenario, policy)
        if isinstance(policy, Testing):
            said += _of_rounds(scenario, policy)
        if isinstance(policy, Tracing | Closure):
            said += _of_surveys(scenario, policy)
        if isinstance(policy, Confining) and name in scenario.confinements:
            said += _of_homes(scenario, policy)
        if isinstance(policy, ZoneLimits):
            said += _of_full_zones(scenario, policy)
        yield from (found(f"interventions.{name}", words) for words in said)


def _of_vaccination(scenario: Scenario, campaign: Vaccination) -> Iterator[str]:
    if campaign.repeat is not None and campaign.once_per is None and _wanes(scenario, campaign):
        yield (
            f"it comes round every {campaign.repeat}, but nobody is vaccinated in two rounds, even "
            'if their protection has waned. Add once_per = "round" for a dose in each round, or '
            'once_per = "campaign" if that is meant.'
        )
    is_last_end = campaign.end is not None and campaign.repeat is None
    if campaign.second_dose and is_last_end and not campaign.finish_courses:
        assert campaign.end is not None
        if (end := scenario.step_at(campaign.end)) <= scenario.step_count:
            yield (
                f"second doses that fall due from step {end:,} on, when it has ended, are never "
                "given. Add finish_courses = true to give them."
            )


def _wanes(scenario: Scenario, campaign: Vaccination) -> bool:
    """Return whether the vaccinated can return, with no contact, to a state that gets a dose."""
    waning = [(it.source, it.target) for it in scenario.edges if not it.transition.contact]
    moves = {old: new for old, new in campaign.first_dose.items() if old != new}
    protected = {*moves.values(), *campaign.second_dose.values()} - moves.keys()
    return bool(reachable(protected, waning) & moves.keys())


def _of_rounds(scenario: Scenario, tests: Testing) -> Iterator[str]:
    if tests.every is None or tests.while_awaiting:
        return
    every, delay = max(scenario.step_at(tests.every), 1), scenario.step_at(tests.delay)
    if delay >= every:
        yield (
            "a round passes over those who await a result, so with this delay people are tested in "
            f"only one round of {delay // every + 1}. To test them in each, add "
            "while_awaiting = true."
        )


def _of_surveys(scenario: Scenario, policy: Tracing | Closure) -> Iterator[str]:
    if policy.tests is not None or getattr(policy, "after", REPORTED) != REPORTED:
        return
    for name, tests in scenario.interventions.items():
        if isinstance(tests, Testing) and isinstance(tests.sensitivity, dict):
            detected = set(scenario.all_members(tests.sensitivity))
            if not detected & scenario.carrying_states:
                yield (
                    f"it starts from every positive result, including those of {name}, which finds "
                    f"only people in {', '.join(sorted(detected))}, who are not infected. List the "
                    'tests that it should follow: tests = ["NAME"].'
                )


def _of_homes(scenario: Scenario, policy: Confining) -> Iterator[str]:
    groups = {name: it for name, it in scenario.settings.items() if isinstance(it, Groups)}
    if policy.settings is not None or any(it.by == HOUSEHOLD for it in groups.values()):
        return
    for name, setting in groups.items():
        sizes = scenario.column(setting.by).sizes
        is_for_all = sizes.sum() >= _LEAST_SHARE_IN_HOMES * scenario.population
        is_named_so = any(_WORDS_FOR_HOME.search(it) for it in (name, setting.by))
        if is_named_so or (is_for_all and sizes.mean() <= _LARGEST_MEAN_HOME):
            yield (
                f"those whom it sends home meet nobody in {name} either, since only a column "
                f"called {HOUSEHOLD} is taken for homes. If {setting.by} has the homes, rename it, "
                "or list where they stay away from in settings."
            )
            return


def _of_full_zones(scenario: Scenario, limits: ZoneLimits) -> Iterator[str]:
    homes = {group.home for group in scenario.groups.values()} or limits.capacity.keys()
    is_counted = any(it.absent in (SPACE, scenario.air or "") for it in scenario.outcomes.values())
    if is_counted and (
        full := [it for it, most in limits.capacity.items() if most and it in homes]
    ):
        yield (
            f"those who find {', '.join(full)} full stay outside, but are not counted as absent. "
            'To count them, keep them out with kind = "stay_home".'
        )

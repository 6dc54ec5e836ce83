"""The warnings that every command gives of a scenario."""

import sys
from collections.abc import Iterable, Iterator

from abmsim.diagnosis import structure
from abmsim.diagnosis.ages import age_findings
from abmsim.diagnosis.findings import Finding
from abmsim.diagnosis.formulas import formula_findings
from abmsim.diagnosis.policies import policy_findings
from abmsim.diagnosis.sample import Sample
from abmsim.diagnosis.step_length import step_findings
from abmsim.scenario.schema import Scenario


def findings_of(scenario: Scenario, *, has_own_rules: bool = False) -> Iterator[Finding]:
    """Yield all that looks wrong, explained or not. A user's own rules can reach any state."""
    sample = Sample(scenario)
    yield from step_findings(sample)
    yield from structure.overfull_states(sample)
    yield from () if has_own_rules else structure.unreachable_states(scenario)
    yield from structure.lapsing_caps(sample)
    yield from structure.crowding_caps(sample)
    yield from structure.shared_sources(scenario)
    yield from structure.unlikely_families(scenario)
    yield from structure.idle_settings(scenario)
    yield from structure.uncounted_infections(scenario)
    yield from structure.contacts_with_the_dead(scenario)
    yield from age_findings(scenario)
    yield from policy_findings(scenario)
    yield from formula_findings(scenario)


def warnings_of_all(
    scenarios: Iterable[tuple[str, Scenario]], *, has_own_rules: bool = False
) -> list[str]:
    """Return the unexplained warnings, each key's from the first scenario that has any.

    Each scenario comes with a label, which is empty if its name identifies it.
    """
    warnings, said, first_name = [], set[str](), None
    for label, scenario in scenarios:
        first_name = first_name or scenario.name
        label = label or scenario.name * (scenario.name != first_name)
        known = said | scenario.explained.keys()
        for key, words in findings_of(scenario, has_own_rules=has_own_rules):
            if key not in known:
                warnings.append(f"{key}: {f'(in {label}) ' * bool(label)}{words()}")
                said.add(key)
    return warnings


def announce(warnings: Iterable[str]) -> None:
    """Print each warning on stderr."""
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)

"""Checks of a rule against the rest of its scenario."""

from dataclasses import replace

from abmsim.scenario import limits
from abmsim.scenario.checks.responses import check_counts
from abmsim.scenario.checks.values import StatedValues, check_length
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections import outcomes
from abmsim.scenario.sections.base import KeyProblem, check_names
from abmsim.scenario.sections.extensions import PythonAction
from abmsim.scenario.sections.responses import Testing
from abmsim.scenario.sections.rules import REACHED, Rule


def _events_before(scenario: Scenario, rule: Rule) -> list[str]:
    """Return the series of events that are counted in a step before a rule's turn."""
    policies = list(scenario.interventions.items())
    at = next(index for index, (_, it) in enumerate(policies) if it is rule)
    later = {
        outcomes.own_series(name, REACHED) for name, it in policies[at:] if isinstance(it, Rule)
    }
    later.update(*(it.counts for _, it in policies if isinstance(it, PythonAction)))
    counted = (*outcomes.EVENT_SERIES, *scenario.series_of_policies)
    return [it for it in scenario.series if it in counted and it not in later]


def check_rule_names(scenario: Scenario, key: str, rule: Rule) -> None:
    """Check the event, the states, the stocks, the test and the traits that a rule names."""
    if rule.on is not None and not scenario.is_count(rule.on):
        events = _events_before(scenario, rule)
        if (
            rule.on in (*outcomes.EVENT_SERIES, *scenario.series_of_policies)
            and rule.on not in events
        ):
            raise KeyProblem(
                f"{key}.on", f"nothing counts {rule.on} before this rule. List that first."
            )
        check_names(
            f"{key}.on", [rule.on], [*scenario.states, *scenario.totals, *events], "state or event"
        )
    check_names(f"{key}.chance", rule.chance, scenario.all_settings, "setting")
    check_names(f"{key}.uses", rule.uses, scenario.stocks, "stock")
    check_names(f"{key}.set", rule.set, scenario.traits, "trait")
    formulas = {name: it for name, it in scenario.traits.items() if isinstance(it, str)}
    for name in {*rule.set} & {*formulas}.union(
        *(scenario.formula(it).names for it in formulas.values())
    ):
        raise KeyProblem(
            f"{key}.set.{name}", "is part of a trait's formula, which is worked out once."
        )
    if isinstance(rule.enter, dict):
        check_counts(scenario, f"{key}.enter", rule.enter)
    targets = rule.enter.values() if isinstance(rule.enter, dict) else filter(None, [rule.enter])
    check_names(f"{key}.enter", sorted({*targets}), scenario.states, "state")
    tests = {name: it for name, it in scenario.interventions.items() if isinstance(it, Testing)}
    check_names(f"{key}.test", filter(None, [rule.test]), tests, "testing policy")
    if rule.test and tests[rule.test].symptoms is not None:
        raise KeyProblem(
            f"{key}.test", f"{rule.test} tests only those with symptoms. Name one without."
        )


def check_rule_amounts(values: StatedValues, key: str, rule: Rule) -> None:
    """Check that each of a rule's times, shares and amounts is within its range."""
    for field in ("detection", "share", "adherence"):
        values.check(f"{key}.{field}", getattr(rule, field), share=True, personal=True)
    for setting, chance in rule.chance.items():
        values.check(f"{key}.chance.{setting}", chance, share=True)
    for stock, amount in rule.uses.items():
        values.check(f"{key}.uses.{stock}", amount)
    for field, formula in (
        ("where", rule.where or 0),
        *((f"set.{k}", it) for k, it in rule.set.items()),
    ):
        values.read(f"{key}.{field}", formula, personal=True)
    values.check(f"{key}.per_day", rule.per_day or 0)
    if rule.delay is not None:
        check_length(values, f"{key}.delay", rule.delay)
    for field, timed in (("stay_home", values), ("look_back", replace(values, in_a_run=False))):
        given = getattr(rule, field)
        if given is not None and not timed.steps(f"{key}.{field}", given, limits.STEPS):
            raise KeyProblem(f"{key}.{field}", "is less than a step. Lengthen it.")

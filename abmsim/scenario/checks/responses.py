"""Checks of beds, tests, tracing, closures and vaccination against the rest of their scenario."""

from collections.abc import Iterable
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from abmsim.scenario import limits
from abmsim.scenario.checks.population import check_numeric, listed_column
from abmsim.scenario.checks.values import StatedValues
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.among import Among
from abmsim.scenario.sections.base import KeyProblem, check_names
from abmsim.scenario.sections.outcomes import GROUP, REPORTED
from abmsim.scenario.sections.responses import (
    NEEDS_AN_OCCASION,
    Capacity,
    Closure,
    Ranked,
    Response,
    Testing,
    Tracing,
    Vaccination,
)

_PERSONAL_SHARES = ("uptake", "adherence")
_TIMES = ("every", "delay", "isolation", "quarantine", "look_back", "interval", "duration")


def check_counts(scenario: Scenario, key: str, names: Iterable[str]) -> None:
    """Check that each name is that of a state or a total."""
    check_names(key, names, [*scenario.states, *scenario.totals], "state or total")


def check_response_names(scenario: Scenario, key: str, policy: Response) -> None:
    """Check the states, columns, settings and tests that a policy names."""
    for name in (name for name in policy.series if scenario.is_count(name)):
        raise KeyProblem(key, f"counts '{name}', the name of a state or total. Rename that.")
    if isinstance(policy, Ranked) and policy.priority not in (None, *scenario.traits):
        check_numeric(scenario, f"{key}.priority", str(policy.priority))
    if among := getattr(policy, "among", None):
        _check_among(scenario, f"{key}.among", among)
    if isinstance(policy, Capacity):
        check_counts(scenario, f"{key}.states", policy.states)
        check_names(f"{key}.overflow", [policy.overflow], scenario.states, "state")
    if isinstance(policy, Vaccination):
        for dose in ("first_dose", "second_dose"):
            named = {state for ends in getattr(policy, dose).items() for state in ends}
            check_names(f"{key}.{dose}", sorted(named), scenario.states, "state")
    if isinstance(policy, Testing):
        asked = (
            scenario.interventions.get(getattr(it, "test", None) or "")
            for it in scenario.interventions.values()
        )
        if (policy.symptoms, policy.every) == (None, None):
            if not any(it is policy for it in asked):
                raise KeyProblem(key, NEEDS_AN_OCCASION)
            for field in ("among", "where", "share"):
                if getattr(policy, field) not in (None, 1):
                    raise KeyProblem(f"{key}.{field}", "chooses nobody here. Give it to the rule.")
        check_counts(scenario, f"{key}.symptoms", policy.symptoms or ())
        if isinstance(policy.sensitivity, dict):
            check_counts(scenario, f"{key}.sensitivity", policy.sensitivity)
    if isinstance(policy, Tracing):
        check_names(f"{key}.chance", policy.chance, scenario.all_settings, "setting")
        if isinstance(policy.delay, dict):
            check_names(f"{key}.delay", policy.delay, policy.chance, "traced setting")
        _check_somebody_is_tested(scenario, key)
    if isinstance(policy, Closure):
        _check_closure(scenario, key, policy)
    if isinstance(policy, Tracing | Closure):
        tests = [name for name, it in scenario.interventions.items() if isinstance(it, Testing)]
        check_names(f"{key}.tests", policy.tests or (), tests, "testing policy")


def _check_somebody_is_tested(scenario: Scenario, key: str) -> None:
    if not any(isinstance(policy, Testing) for policy in scenario.interventions.values()):
        raise KeyProblem(key, 'starts from positive tests. Add one with kind = "testing".')


def _check_closure(scenario: Scenario, key: str, closure: Closure) -> None:
    if closure.goes_by_groups and scenario.closed_by(closure) is None:
        raise KeyProblem(
            f"{key}.by", "is missing. Name the column whose groups are closed one by one."
        )
    if closure.after == REPORTED and not scenario.is_count(REPORTED):
        _check_somebody_is_tested(scenario, f"{key}.after")
    elif closure.after is not None:
        known = [*scenario.states, *scenario.totals, REPORTED]
        check_names(f"{key}.after", [closure.after], known, "state or total")


def _check_among(scenario: Scenario, key: str, among: Among) -> None:
    from abmsim.scenario.attachments.columns import label_of

    if (among.min, among.max) != (None, None):
        check_numeric(scenario, f"{key}.by", among.by)
    wanted = list(map(label_of, among.values or ()))
    if among.by == GROUP and scenario.groups:
        check_names(f"{key}.values", wanted, scenario.groups, GROUP)
    elif (column := listed_column(scenario, among.by)) is not None:
        check_names(f"{key}.values", wanted, column.labels, among.by)
    elif not all(map(str.isdecimal, wanted)):
        raise KeyProblem(f"{key}.values", f"must be whole numbers, as those of {among.by} are.")


def check_overflows(scenario: Scenario) -> None:
    """Check that those who are turned away end up somewhere with room."""
    wards = {name: it for name, it in scenario.interventions.items() if isinstance(it, Capacity)}
    onward = {
        name: [to for to, it in wards.items() if ward.overflow in scenario.all_members(it.states)]
        for name, ward in wards.items()
    }
    try:
        TopologicalSorter(onward).prepare()
    except CycleError as cycle:
        raise KeyProblem(
            f"interventions.{cycle.args[1][0]}.overflow",
            "leads back to the states that are full. Name a state outside them.",
        ) from None


def check_response_amounts(values: StatedValues, key: str, policy: Response) -> None:
    """Check that each of a policy's times, shares and daily numbers is within its range."""
    for field, given in policy:
        parts = given.items() if isinstance(given, dict) else [("", given)] * (given is not None)
        for part, amount in parts:
            where = f"{key}.{field}.{part}".rstrip(".")
            if field in _TIMES:
                timed = replace(values, in_a_run=field != "look_back")
                steps = timed.steps(where, amount, limits.STEPS)
                if not steps and field in ("every", "look_back"):
                    raise KeyProblem(where, "is less than a step. Lengthen it.")
            elif field in ("per_day", "most"):
                values.check(where, amount)
            elif field in ("share", "sensitivity", "specificity", "chance", *_PERSONAL_SHARES):
                personal = field in _PERSONAL_SHARES
                personal |= field != "chance" and isinstance(policy, Testing)
                values.check(where, amount, share=True, personal=personal)
            elif field == "where":
                values.read(where, amount, personal=True)

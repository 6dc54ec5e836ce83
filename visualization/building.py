"""From a tab's set-up to its baseline and its policies."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from abmsim.errors import InputError
from abmsim.scenario.inputs import expected_initial_counts
from abmsim.scenario.loading import load_agent_scenario, load_scenario
from abmsim.scenario.saving import to_document
from abmsim.scenario.schema import Scenario

from . import catalogue, uploads
from .session import Policy, Session
from .sliders import label_of, settable

BASICS = {"people": "Population", "first_cases": "First cases", "days": "Duration (days)"}


@contextmanager
def in_words_of(labels: Mapping[str, str], usual: str = "") -> Iterator[None]:
    """Reword a scenario's refusal, with the label of the control in place of its key."""
    try:
        yield
    except InputError as error:
        if not error.reason:
            raise
        parts = reversed(error.key.partition(" (")[0].split("."))
        label = next((labels[part] for part in parts if part in labels), usual)
        reason = (
            error.reason.partition(": ")[0] + "." if " uses it" in error.reason else error.reason
        )
        raise InputError(f"{label}: {reason}" if label else reason) from None


def with_values(
    scenario: Any, values: Mapping[str, Any], more: Mapping[str, Any] | None = None
) -> Any:
    """Return a scenario with the sliders' values. Refuse a name that has no slider."""
    for name in values.keys() - settable(scenario).keys():
        raise InputError(f"{scenario.name} has no value called '{name}'.")
    labels = {name: label_of(scenario, name) for name in settable(scenario)}
    labels |= {"size": BASICS["people"], "initial": BASICS["first_cases"], "steps": BASICS["days"]}
    whole = {
        key: int(it) if isinstance(it, float) and it.is_integer() else it
        for key, it in values.items()
    }
    with in_words_of(labels, labels[[*values][-1]] if values else ""):
        return load_scenario(scenario, whole | dict(more or {}))


def basics_of(scenario: Scenario) -> dict[str, int]:
    """Return the scenario's value for each key of `BASICS` that the user may set."""
    days = {"days": round(scenario.step_count * scenario.step_days)}
    days = days if days["days"] else {}
    if scenario.roster is not None:
        return days
    first = _initial(scenario)[_first_state(scenario)]
    return {"people": scenario.population, "first_cases": first, **days}


def _initial(scenario: Scenario) -> dict[str, int]:
    return dict(zip(scenario.states, expected_initial_counts(scenario), strict=True))


def _first_state(scenario: Scenario) -> str:
    states = scenario.infected_states or scenario.states
    return max(states, key=_initial(scenario).__getitem__)


def _basic_changes(scenario: Scenario, basics: Mapping[Any, int]) -> dict[str, Any]:
    for key in basics.keys() - basics_of(scenario).keys():
        raise InputError(f"{BASICS[key]}: is fixed in {scenario.name}.")
    changes: dict[str, Any] = {"steps": f"{basics['days']} days"} if "days" in basics else {}
    if basics.keys() <= {"days"}:
        return changes
    first, now = _first_state(scenario), basics_of(scenario) | dict(basics)
    initial: dict[str, Any] = {**scenario.initial, first: now["first_cases"]}
    if scenario.town is not None:
        return changes | {"population.size": now["people"], "initial": initial}
    rest = scenario.states[0]
    initial = {**_initial(scenario), first: now["first_cases"], rest: 0}
    if (others := sum(initial.values())) > now["people"]:
        raise InputError(f"{BASICS['people']}: must be at least {others:,}, for the first cases.")
    return changes | {"initial": initial | {rest: now["people"] - others}}


def set_up(scenario: Any, values: Mapping[str, Any], basics: Mapping[Any, int]) -> Any:
    """Return a scenario under the sliders and the basics, unless that makes it too large."""
    if not isinstance(scenario, Scenario):
        return with_values(scenario, values)
    changed = with_values(scenario, values, _basic_changes(scenario, basics))
    if changed.step_count > scenario.step_count or changed.population > scenario.population:
        with in_words_of({"steps": BASICS["days"], "initial": BASICS["people"]}):
            uploads.check_size(changed, changed.name)
    return changed


def baseline(session: Session) -> Any:
    """Return the chosen scenario, as it is set up."""
    return set_up(session.declared, session.setup.values, session.setup.basics)


def source_of(session: Session, base: Scenario, source: str | None) -> Scenario:
    """Return the scenario that a policy starts from, set up as the baseline is."""
    if source is None:
        return base
    if source in session.policy_files:
        declared = uploads.read_scenario(session.policy_files[source], session.declared)
    else:
        declared = load_agent_scenario(catalogue.named(source))
    return load_agent_scenario(set_up(declared, session.setup.values, session.setup.basics))


def with_policy(session: Session, base: Scenario, policy: Policy) -> Scenario:
    """Return the scenario of a policy."""
    source = source_of(session, base, policy.source)
    changed = load_agent_scenario(set_up(source, policy.values, {}))
    listed = to_document(changed).get("interventions", {}) | policy.measures
    changed = load_agent_scenario(changed, {"name": policy.name, "interventions": listed})
    if (changed.step_count, changed.step_days) != (base.step_count, base.step_days):
        raise InputError(f"{policy.name}: covers another time than the baseline does.")
    return changed


def check(session: Session) -> None:
    """Refuse a set-up that cannot be run."""
    base = baseline(session)
    for policy in session.setup.policies:
        with_policy(session, load_agent_scenario(base), policy)

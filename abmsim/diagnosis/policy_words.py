"""A scenario's policies in plain words, with what their keys leave unsaid."""

from collections.abc import Iterator

from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.quantities import evaluate
from abmsim.scenario.sections.responses import Closure, Confining, Testing, Vaccination
from abmsim.scenario.sections.timing import Timed


def describe_policies(scenario: Scenario) -> Iterator[str]:
    """Yield a line for each policy, and under it a line for each thing that may surprise."""
    for name, policy in scenario.interventions.items():
        yield f"  {name}: {policy.kind}, {_timing(scenario, policy)}{_leaving(scenario, name)}."
        yield from (f"    {remark}" for remark in _remarks(scenario, policy))
    if len(names := _with_own_adherence(scenario)) > 1:
        yield (
            f"  {' and '.join(names)} each draw their own people who adhere. For the same people, "
            "give them one trait of 0 or 1 as their adherence."
        )


def _timing(scenario: Scenario, timed: Timed) -> str:
    said = f"from step {scenario.step_at(timed.start):,}"
    if timed.end is not None:
        said += f" until before step {scenario.step_at(timed.end):,}"
    if timed.repeat is not None:
        said += f", and again every {timed.repeat}"
    if timed.places is not None and scenario.atlas is not None:
        said += f", in {scenario.atlas.chosen('', timed.places).sum():,} of the places"
    if (when := timed.when) and when.condition is not None:
        said += (
            f", from when {when.condition} until {when.until}"
            if when.until
            else f", while {when.condition}"
        )
    elif when:
        said += f", when {when.count} is above {when.above}"
        said += f" in a {when.each}" if when.each else ""
    return said


def _leaving(scenario: Scenario, policy: str) -> str:
    if policy not in scenario.confinements:
        return ""
    out = scenario.confinements[policy]
    kept = [name for name in scenario.all_settings if out is not None and name not in out]
    return f"; those it keeps away still meet in {', '.join(kept) or 'no setting'}"


def _remarks(scenario: Scenario, policy: Timed) -> Iterator[str]:
    if (
        policy.when
        and policy.when.count
        and not evaluate(policy.when.until_below, scenario.constants)
    ):
        yield "Once it is on, it stays on however low the count falls. until_below would end it."
    if policy.cost_per_day is not None:
        if isinstance(policy, Closure) and policy.after is not None:
            yield (
                "cost_per_day is paid for every day in force, even if no group is closed. "
                "cost_per_person_day is paid only for those who are shut out."
            )
        elif policy.is_local:
            yield (
                "cost_per_day is paid in full, however few places it is in force in. "
                "cost_per_person_day goes by the people who live there."
            )
    if isinstance(policy, Vaccination):
        yield from _of_vaccination(policy)
    if isinstance(policy, Testing) and policy.every and not policy.while_awaiting and policy.delay:
        yield "A round passes over those who await a result, unless while_awaiting is true."


def _of_vaccination(campaign: Vaccination) -> Iterator[str]:
    if campaign.repeat is not None or campaign.when is not None:
        span = "each round" if campaign.once_per == "round" else "all its rounds together"
        yield f"Each person is vaccinated at most once in {span}."
    if campaign.queue == "fixed":
        order = f"goes by {campaign.priority}, then by lot" if campaign.priority else "goes by lot"
        yield (
            f"The queue {order}. It is drawn once, so the same people are always ahead. "
            'queue = "redrawn" draws it anew in each step.'
        )
    is_paused = campaign.end is not None or campaign.when is not None
    if campaign.second_dose and is_paused and not campaign.finish_courses:
        yield "Second doses are given only while it is in force, unless finish_courses is true."


def _with_own_adherence(scenario: Scenario) -> list[str]:
    """Return the policies that send home only a share of people, with no trait to say who."""
    return [
        name
        for name, it in scenario.interventions.items()
        if isinstance(it, Confining) and name in scenario.confinements
        if scenario.formula(it.adherence).keys.keys() <= scenario.parameters.keys()
        and 0 < evaluate(it.adherence, scenario.constants) < 1
    ]

"""A scenario in plain words."""

import math
from collections.abc import Iterator

from abmsim.diagnosis.assumptions import assumptions
from abmsim.diagnosis.formulas import describe_formulas
from abmsim.diagnosis.policy_words import describe_policies
from abmsim.diagnosis.sample import Sample
from abmsim.diagnosis.stays import stay
from abmsim.diagnosis.structure import settings_with_lost_contacts
from abmsim.diagnosis.town import share_with_a_parent
from abmsim.diagnosis.warnings import findings_of
from abmsim.equations.mean_field.reproduction_number import name_of_number, reproduction_number
from abmsim.errors import InputError
from abmsim.scenario.drawing import check_draws
from abmsim.scenario.inputs import expected_initial_counts, start_values
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.air import Air
from abmsim.scenario.sections.base_setting import Setting
from abmsim.scenario.sections.places import PLACE
from abmsim.scenario.sections.plans import Plan
from abmsim.scenario.sections.population import AGE, HOUSEHOLD
from abmsim.scenario.sections.quantities import evaluate
from abmsim.scenario.sections.settings import SPACE, Groups, Matrix, Network
from abmsim.scenario.sections.spaces import Grid, Room
from abmsim.scenario.town.margins import ADULT_AGE
from abmsim.scenario.ventilation import airflow
from abmsim.wording import amount, amount_of_days


def describe(scenario: Scenario) -> Iterator[str]:
    """Yield the lines that say what a scenario means, before any intervention."""
    sample = Sample(scenario)
    counts = zip(scenario.states, expected_initial_counts(scenario), strict=True)
    yield f"{scenario.name}: {scenario.description}".removesuffix(": ")
    yield (
        f"People: {scenario.population:,}. At the start: "
        + ", ".join(f"{count:,} in {state}" for state, count in counts if count)
        + "."
    )
    if scenario.town is not None:
        yield from _town(scenario)
    days = _days(scenario.step_count * scenario.step_days)
    yield f"Time: {scenario.step_count:,} steps of {scenario.step_length}, which is {days}."
    yield "Contacts of one person, on average:"
    for name, setting in scenario.all_settings.items():
        yield f"  {name}: {_contacts(sample, name, setting)}{_weight(sample, setting)}."
    if lost := settings_with_lost_contacts(scenario):
        remedy = " among_living = true shares them out among the living." * (lost != [SPACE])
        yield f"  Contacts that fall on the dead are lost, in: {', '.join(lost)}.{remedy}"
    yield "Mean stay in each state, for someone who meets no source:"
    yield from (f"  {_stay(sample, state)}" for state in scenario.states)
    yield from _r0(scenario)
    yield from describe_formulas(scenario)
    if scenario.interventions:
        yield "Interventions, which the figures above leave out:"
    yield from describe_policies(scenario)
    if keys := scenario.uncertain_keys:
        check_draws(scenario, 0, 200)
        yield f"Each run draws its own {', '.join(keys)}. The figures above have the declared ones."
    yield from (f"Note: {note}" for note in assumptions(scenario))
    findings = list(findings_of(scenario))
    for key, reason in scenario.explained.items():
        is_found = any(finding.key == key for finding in findings)
        yield f"Meant so: {key}: {reason}" if is_found else f"Explained, but not found: {key}."


def _town(scenario: Scenario) -> Iterator[str]:
    ages, homes = scenario.column(AGE), scenario.column(HOUSEHOLD).sizes
    children, old = ages.band_sizes([0, ADULT_AGE, 65])[::2] / scenario.population
    yield f"  {children:.0%} are under {ADULT_AGE}, and {old:.0%} are 65 or older."
    parented = share_with_a_parent(scenario)
    yield (
        f"  They live in {homes.size:,} households of {homes.mean():.2f} on average."
        + f" {parented:.1%} of the children live with somebody of a parent's age." * bool(children)
    )
    if (atlas := scenario.atlas) is not None:
        largest = int(atlas.sizes.argmax())
        yield (
            f"  They are in {atlas.sizes.size:,} places, of {atlas.sizes.min():,} people up to "
            f"{atlas.sizes[largest]:,} in {atlas.names[largest]}. Those have the columns "
            f"{', '.join([PLACE, *atlas.attributes])}."
        )
        for title, flows in scenario.recipe.commuting.items():
            away = flows.shares @ atlas.sizes[flows.origins] / scenario.population
            yield f"  {away:.0%} of those with a {title} have it in another place."
    if (demography := scenario.demography) is not None:
        births = evaluate(demography.births, start_values(scenario))
        yield f"  They age. Each year {amount(1000 * births)} in 1,000 are born, and as many die."


def _days(days: float) -> str:
    if 0 < days < 1:
        return f"{amount(days * 24)} hours"
    return amount_of_days(days)


def _contacts(sample: Sample, name: str, setting: Setting) -> str:
    scenario, met = sample.scenario, amount(sample.contacts[name])
    if isinstance(setting, Matrix):
        bands = (
            f"in {len(setting.bands)} bands of {setting.by}" if setting.bands else "with anybody"
        )
        return f"{met} a day, {bands}"
    if isinstance(setting, Groups):
        sizes = scenario.column(setting.by).sizes
        groups = f"{sizes.size:,} groups of up to {sizes.max(initial=0):,} by {setting.by}"
        outside = scenario.population - int(sizes.sum())
        return f"{met} all day, in {groups}" + f"; {outside:,} people are in none" * bool(outside)
    if isinstance(setting, Air):
        return _rooms(scenario, name)
    if isinstance(setting, Network):
        edges = scenario.network(name)
        count, record = edges.neighbours.size // 2, _days(edges.period / 86_400)
        if edges.starts.size:
            return f"{met} at a time, from {count:,} timed contacts that repeat every {record}"
        return f"{met} all day, by weight, along {count:,} edges"
    if name != SPACE:
        return f"not known, by {getattr(setting, 'code', 'a ' + scenario.settings[name].kind)}"
    where = "chosen anew in each step"
    if isinstance(setting, Grid | Room):
        unit = "cells" if isinstance(setting, Grid) else "m"
        shape = "torus" if setting.torus else setting.kind
        where = (
            f"if spread evenly over the {shape} of {setting.width:,g} x {setting.height:,g} {unit}"
        )
    if isinstance(setting, Plan):
        where = "if all were in at once, spread evenly over the floor with no walls"
    a_day = amount(sample.contacts[name] / scenario.step_days)
    often = "a day" if scenario.step_days == 1 else f"a step ({a_day} a day, repeats included)"
    return f"{met} {often}, {where}"


def _rooms(scenario: Scenario, name: str) -> str:
    flow, said = airflow(scenario, name, start_values(scenario)), ["all who share a room"]
    for room, volume, changes, filtered in zip(
        flow.names, flow.volumes, flow.changes.T, flow.filters, strict=True
    ):
        span = " to ".join(dict.fromkeys(map(amount, (changes.min(), changes.max()))))
        filters = f", and {amount(filtered)} by its filter" * bool(filtered)
        said.append(f"{room}: {amount(volume)} m³, {span} air changes an hour{filters}")
    return ";\n    ".join(said)


def _weight(sample: Sample, setting: Setting) -> str:
    week = setting.week(sample.values)
    if len(set(week)) > 1:
        return f"; its weights from Monday are {', '.join(map(amount, week))}"
    return f"; its weight is {amount(week[0])}" * (week[0] != 1)


def _stay(sample: Sample, state: str) -> str:
    scenario = sample.scenario
    days, ends = stay(sample, state, scenario.step_days)
    edges = [edge for edge in scenario.edges if edge.source == state]
    transitions = ", ".join(
        f"{target} ({amount(100 * share)}%)" for target, share in ends.items() if share > 5e-7
    )
    if not transitions:
        said = "for ever"
    elif days == math.inf:
        said = f"for ever for some; the others go to {transitions}"
    else:
        timers = {edge.transition.after for edge in edges if edge.transition.after}
        may_be_running = any(len(scenario.timers[timer].states) > 1 for timer in timers)
        said = (
            f"{'up to ' * may_be_running}{_days(days)}, then {transitions.removesuffix(' (100%)')}"
        )
    by_contact = dict.fromkeys(edge.target for edge in edges if edge.transition.contact)
    said += f"; a contact can lead to {' or '.join(by_contact)}" * bool(by_contact)
    label = f" ({scenario.labels[state]})" if state in scenario.labels else ""
    return f"{state}{label}: {said}."


def _r0(scenario: Scenario) -> Iterator[str]:
    name = f"Mean-field {name_of_number(scenario)}"
    try:
        r0, notes = reproduction_number(scenario)
    except InputError as error:
        yield f"{name}: not worked out. {error}"
        return
    if r0 is None:
        yield f"{name}: " + (" ".join(notes) or "none, since no contact infects anybody.")
    elif r0 == math.inf:
        yield f"{name}: infinite, since some of the infectious never stop being so."
    else:
        is_exact = all(
            it.kind in ("mixed", "matrix")
            for it in (scenario.space, *scenario.settings.values())
            if it
        )
        caveat = " That is with new contacts in every step; people who keep theirs infect fewer."
        yield f"{name}: {amount(r0)}.{caveat * (not is_exact)} {' '.join(notes)}".rstrip()

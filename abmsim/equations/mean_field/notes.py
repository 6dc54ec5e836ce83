"""What a baseline leaves out of a scenario, or follows only approximately, in sentences."""

from collections.abc import Iterator

from abmsim.equations.mean_field.layout import Layout
from abmsim.equations.mean_field.strata import YEARS_IN_A_BAND
from abmsim.scenario.formulas import syntax
from abmsim.scenario.formulas.syntax import Input
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.interventions import (
    Change,
    Doses,
    Imports,
    Intervention,
    Isolation,
    Masks,
    Mobility,
)
from abmsim.scenario.sections.plans import Plan
from abmsim.scenario.sections.population import AGE
from abmsim.scenario.sections.responses import Closure, Response
from abmsim.scenario.sections.spaces import Mixed, Moving
from abmsim.scenario.susceptibility import Susceptibility


def field_notes(layout: Layout) -> tuple[str, ...]:
    """Return the notes on a scenario's mean field."""
    policies = (
        f"The intervention '{name}' {remark}."
        for name, policy in layout.scenario.interventions.items()
        for remark in _remarks(layout, name, policy)
    )
    return (*_features(layout.scenario), *_formulas(layout), *policies, *_approximations(layout))


def chain_notes(scenario: Scenario) -> tuple[str, ...]:
    """Return the notes on a scenario's contact-free chain."""
    notes = ["Contacts and timers are not expressed: every transition is open in every step."]
    if scenario.traits:
        notes.append("Traits are averaged: everyone has the mean chance of each transition.")
    if scenario.viral_load is not None:
        notes.append("Every viral load stands at the declared peak.")
    if scenario.inputs:
        notes.append("Formulas are not followed: all that they read stays as it is at the start.")
    notes += [f"The intervention '{name}' is not expressed." for name in scenario.interventions]
    return tuple(notes)


def _features(scenario: Scenario) -> Iterator[str]:
    if isinstance(scenario.space, Plan):
        yield (
            "Walls, zones and timetables are not expressed: everyone is always present, "
            "anywhere on an open square with the area of the plan's floor."
        )
    if rough := [
        name for name, it in scenario.settings.items() if it.kind in ("groups", "network")
    ]:
        yield (
            f"Mixing in {', '.join(map(repr, rough))} is approximate: people have the mean number "
            "of contacts, but with anybody and at any time. Meeting the same few again slows an "
            "outbreak; people with many contacts speed it up."
        )
    if scenario.among_living:
        yield "among_living is not expressed: contacts that fall on the dead are lost."
    if scenario.uncertain_keys:
        yield "What is uncertain has its declared value."
    if scenario.air is not None:
        yield (
            "Air is approximate: all rooms are one, in which everybody always is, and which is at "
            "its steady level at once. Zones, doors and masks that come off are not expressed."
        )
    if scenario.places is not None:
        yield "Places are not expressed: everybody lives in one."
    if scenario.demography is not None:
        yield "Births, deaths of old age and ageing are not expressed."
    if isinstance(scenario.movement, Moving) and scenario.movement.halt_on_contact:
        yield "Halting on contact is not expressed."
    if scenario.roster is not None and scenario.roster.numbers:
        has_bands = any(
            getattr(it, "bands", None)
            for it in (*scenario.settings.values(), *scenario.traits.values())
        )
        yield (
            "Of the agents file, only the count of each state and the spread of each trait are "
            f"expressed{', band by band' * has_bands}, not positions or who has which value."
        )
    carrying = Susceptibility(scenario).carrying
    for edge in scenario.edges:
        if not edge.transition.contact and edge.target in carrying and edge.source not in carrying:
            yield f"R0 leaves out {edge.source} → {edge.target}, which needs no contact."


def _remarks(layout: Layout, name: str, policy: Intervention) -> Iterator[str]:
    if policy.is_local:
        yield "is not expressed: the mean field has no places"
    elif policy.when and policy.when.count in {*layout.scenario.series} - {*layout.scenario.stocks}:
        yield f"is never triggered: the mean field does not count {policy.when.count}"
    elif isinstance(policy, Response):
        if not (isinstance(policy, Closure) and policy.is_whole):
            yield "is not expressed: the mean field has no single people or groups to act on"
    elif isinstance(policy, Change):
        yield from _change_remarks(layout.scenario, {*policy.changed})
    elif isinstance(policy, Mobility):
        yield "is not expressed: the mean field has no movement to limit"
    elif isinstance(policy, Isolation):
        if name != layout.isolation:
            yield f"is not expressed: only the first isolation, '{layout.isolation}', is followed"
    elif not isinstance(policy, Masks | Doses | Imports):
        yield "is not expressed: the mean field has no zones or timetables"


def _names_in(scenario: Scenario, *quantities: float | str) -> set[str]:
    return {name for quantity in quantities for name in scenario.formula(quantity).names}


def _formulas(layout: Layout) -> Iterator[str]:
    scenario = layout.scenario
    for read in scenario.inputs:
        if read.kind == syntax.RECENT and read.name in {*scenario.series} - {*scenario.stocks}:
            yield f"recent({read.name}, {read.detail}) is 0: the mean field has no such count."
        elif read.kind == syntax.DATA and (each := scenario.each_of(read)):
            yield f"The data '{read.name}' are averaged: everybody has the mean of each {each}'s."
        elif read.kind == syntax.COLUMN:
            bands = f"bands of {YEARS_IN_A_BAND} years" if read.name == AGE else "a few bands"
            yield f"Formulas of {read.name} are approximate: people have its mean in {bands}."
    for name in scenario.data:
        first, last = scenario.time_series(name).known
        if first > scenario.step_days or last < scenario.step_count * scenario.step_days:
            yield f"The data '{name}' do not cover the run: their nearest value is assumed."
    for name, stock in scenario.stocks.items():
        if stock.each:
            yield f"The stock '{name}' is approximate: each {stock.each} has an equal part of it."
    for name, axis in layout.since.items():
        followed, read = layout.axes[axis].states, Input(syntax.SINCE, name)
        readers = [(it.source, it.transition.quantity) for it in scenario.edges]
        readers += [(state, scenario.infectiousness_of(state)) for state in scenario.infectious]
        lacking = {state for state, it in readers if read in scenario.formula(it).inputs} - followed
        keys = {path[0] for path, text in scenario.written if read in scenario.formula(text).inputs}
        if where := [
            *sorted(lacking),
            *sorted(keys - {"transitions", "infectiousness", "formulas"}),
        ]:
            yield (
                f"since({name}) is not expressed in {', '.join(where)}: there, nobody has ever "
                f"entered {name}."
            )


def _change_remarks(scenario: Scenario, changed: set[str]) -> Iterator[str]:
    movement, load = scenario.movement, scenario.viral_load
    if isinstance(movement, Moving) and not isinstance(scenario.space, Mixed):
        keys = ("quantity", "stride", "local_share", "local_reach", "return_share")
        if moved := changed & _names_in(scenario, *(getattr(movement, key, 0) for key in keys)):
            yield f"changes {', '.join(sorted(moved))}, whose effect on movement is not expressed"
    if load is not None and changed & _names_in(scenario, load.peak):
        yield "changes the peak load of current infections too; among agents, only of new ones"


def _approximations(layout: Layout) -> Iterator[str]:
    if layout.classes.sampled:
        yield (
            f"Traits and masks are approximate: {layout.classes.shares.size} classes of people "
            "stand for all their combinations."
        )
    for axis in layout.axes:
        if axis.stride > 1:
            yield (
                f"{axis.name} is approximate: it runs in {axis.size - 1} stages of "
                f"{axis.stride:.3g} steps on average, which keeps its mean and widens its spread."
            )

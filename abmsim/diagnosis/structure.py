"""What looks wrong in a scenario's states, transitions, caps and settings."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np

from abmsim.diagnosis.findings import MOST_SHIFT, Finding, found
from abmsim.diagnosis.sample import Sample, ranks
from abmsim.diagnosis.town import share_with_a_parent
from abmsim.engine.tables.policy import Policy, of_kind, values_in_force
from abmsim.equations.mean_field.exposure import Hazard, chances_of
from abmsim.equations.mean_field.rules import amount_of
from abmsim.scenario.inputs import expected_initial_counts, follows_the_run, usable
from abmsim.scenario.schema import Edge, Scenario
from abmsim.scenario.sections.disease import LOAD_FACTORS
from abmsim.scenario.sections.interventions import Change, Doses
from abmsim.scenario.sections.quantities import evaluate
from abmsim.scenario.sections.settings import SPACE, Groups, Matrix, Network
from abmsim.scenario.sections.spaces import Mixed, Moving
from abmsim.scenario.sections.traits import quantiles
from abmsim.scenario.susceptibility import moves_by_policies, reachable
from abmsim.wording import amount


def overfull_states(sample: Sample) -> Iterator[Finding]:
    """Yield the states whose chances add up to over 1. A last one of 1 means "all the rest"."""
    scenario = sample.scenario
    for state in scenario.transitions:
        edges = [edge for edge in scenario.edges if edge.source == state]
        hazards = [
            Hazard(
                edge.transition.rate is not None,
                np.asarray(amount_of(scenario, edge, sample.values_in(state))),
            )
            for edge in edges
        ]
        chances = chances_of(hazards, [hazard.fixed for hazard in hazards])
        if never := _never_taken(scenario, edges, chances):
            yield found(f"transitions.{state}", never)
            continue
        if hazards and not hazards[-1].is_rate and np.all(chances[-1] >= 1):
            del chances[-1]
        totals = [float(np.max(sum(chances[: index + 1]))) for index in range(len(chances))]
        if totals and totals[-1] > 1 + 1e-9:
            cut = [
                edge.target for edge, total in zip(edges, totals, strict=False) if total > 1 + 1e-9
            ]
            yield found(
                f"transitions.{state}",
                f"the chances out of {state} add up to {totals[-1]:.4g} in a step, so what is "
                f"declared for {', '.join(cut)} is cut short, and the order matters. Lower them, "
                "or give them as rates, which compete.",
            )


def _never_taken(scenario: Scenario, edges: list[Edge], chances: list[Any]) -> str | None:
    """Return a warning of the first of a state's transitions that has no chance left to it."""
    changed = {name for it in scenario.changes for name in it.changed}
    for index, edge in enumerate(edges):
        before = [
            (other, chance)
            for other, chance in zip(edges[:index], chances, strict=False)
            if other.transition.rate is None
            and not other.transition.contact
            and other.transition.after in (None, edge.transition.after)
            and not changed & (formula := scenario.formula(other.transition.quantity)).names
            and not follows_the_run(formula)
        ]
        if np.all(sum(chance for _, chance in before) >= 1 - 1e-9):
            rest = before[-1][0]
            return (
                f"{edge.source} to {edge.target} can never happen, since it is listed after "
                f"{edge.source} to {rest.target}, which takes all the rest. List it first. In a "
                f"file that extends another, write {rest.key} = false, and after the new "
                f'transition add that one again under another name, with to = "{rest.target}".'
            )
    return None


def unreachable_states(scenario: Scenario) -> Iterator[Finding]:
    """Yield the states that nobody starts in, and that nothing leads to."""
    if any(it.kind == "action" for it in scenario.interventions.values()):
        return  # its code may put people in any state
    counts = zip(scenario.states, expected_initial_counts(scenario), strict=True)
    reached = {state for state, count in counts if count}
    reached.update(scenario.initial_formulas)
    if scenario.demography is not None:
        reached.add(scenario.demography.born or scenario.states[0])
    while True:  # a transition by contact opens once one of its sources is reached
        moves = [
            (source, target)
            for _, source, target, transition in scenario.edges
            if not transition.contact or reached & set(scenario.sources(transition))
        ]
        if not (more := reachable(reached, [*moves, *moves_by_policies(scenario)]) - reached):
            break
        reached |= more
    for state in (state for state in scenario.states if state not in reached):
        yield found(
            f"states.{state}",
            f"nobody can ever be in {state}: nobody starts there, and no transition that can "
            "happen leads there. Start somebody off, add a transition, or remove the state.",
        )


def shared_sources(scenario: Scenario) -> Iterator[Finding]:
    """Yield the states with transitions by contact that look like variants, but take any source."""
    carrying, infectious = scenario.carrying_states, set(scenario.infectious)
    onward = [
        (it.source, it.target)
        for it in scenario.edges
        if not it.transition.contact and it.target in carrying
    ]

    def course(edge: Edge) -> set[str]:
        """The infectious states that an infection passes through."""
        return infectious & {edge.target, *reachable([edge.target], onward)}

    for state in (state for state in scenario.transitions if state not in carrying):
        edges = [
            e for e in scenario.edges if e.source == state and e.transition.contact and course(e)
        ]
        for one, other in combinations(edges, 2):
            loose = next((edge for edge in (one, other) if edge.transition.contact is True), None)
            if loose is not None and not course(one) & course(other):
                own = ", ".join(f'"{it}"' for it in scenario.infectious if it in course(loose))
                yield found(
                    f"transitions.{state}",
                    f"{one.target} and {other.target} look like variants, but a source of either "
                    f"gives {loose.target}. Name each one's sources: for {loose.target}, contact = "
                    f"[{own}]. If they are forms of one disease, name all the sources in both.",
                )
                break


def uncounted_infections(scenario: Scenario) -> Iterator[Finding]:
    """Yield the transitions by contact that infect people who are infected already."""
    infected = set(scenario.infected_states)
    again = [
        it for it in scenario.edges if it.transition.contact and {it.source, it.target} <= infected
    ]
    if again:
        listed = ", ".join(f"{it.source} to {it.target}" for it in again)
        yield found(
            "infected",
            "infections and the attack rate count people who become infected while they are not. "
            f"So they leave out {listed}, a second infection of somebody who has one. To count "
            "each disease, give its states a total, and add an outcome such as "
            'flu_cases = { entries = "flu" }.',
        )


def settings_with_lost_contacts(scenario: Scenario) -> list[str]:
    """Return the settings in which a share of a fixed number of contacts falls on the dead."""
    return [
        name
        for name, it in scenario.all_settings.items()
        if scenario.dead and name not in scenario.among_living
        if isinstance(it, Matrix | Mixed) or (isinstance(it, Groups) and it.contacts is not None)
    ]


def contacts_with_the_dead(scenario: Scenario) -> Iterator[Finding]:
    """Yield the settings that lose contacts to the dead, if many are dead from the start."""
    counts = zip(scenario.states, expected_initial_counts(scenario), strict=True)
    share = sum(count for state, count in counts if state in scenario.dead) / scenario.population
    for name in settings_with_lost_contacts(scenario) if share > MOST_SHIFT else ():
        yield found(
            name if name == SPACE else f"settings.{name}",
            f"{share:.0%} of the people are dead at the start, and the contacts that fall on them "
            "are lost. For contacts among the living, "
            + ('use a setting of kind "matrix" and ' if name == SPACE else "")
            + "add among_living = true.",
        )


def lapsing_caps(sample: Sample) -> Iterator[Finding]:
    """Yield the caps on doses that are out of force in a step in which their transition is open."""
    scenario, named = sample.scenario, set()
    caps = {name: it for name, it in scenario.interventions.items() if isinstance(it, Doses)}
    for step in _turning_points(scenario) if caps else ():
        in_force = Policy(scenario).in_force(step, [0] * len(scenario.states))  # no trigger is on
        values = values_in_force(
            scenario, in_force, sample.values, lambda name, it: quantiles(it, ranks(name))
        )
        values |= dict.fromkeys(LOAD_FACTORS, 1.0)
        capped = [ends for _, cap in of_kind(scenario, in_force, Doses) for ends in cap.transitions]
        for _, source, target, transition in scenario.edges:
            most = float(np.max(evaluate(transition.quantity, values)))
            unit = "step" if transition.rate is None else "day"
            for name, cap in caps.items() if most and [source, target] not in capped else ():
                if [source, target] in cap.transitions and name not in named:
                    named.add(name)
                    yield found(
                        f"interventions.{name}",
                        f"the cap is not in force in step {step:,}"
                        f"{' unless it is triggered' * bool(cap.when)}, while {source} to {target} "
                        f"is open, at {amount(most)} a {unit}, to any number of people. Give the "
                        "transition a parameter that is 0, and set it with a `change` that has the "
                        "cap's timing.",
                    )


def crowding_caps(sample: Sample) -> Iterator[Finding]:
    """Yield the caps on a rate so high that those turned away miss the state's other rates."""
    scenario = sample.scenario
    caps = {name: it for name, it in scenario.interventions.items() if isinstance(it, Doses)}
    for name, cap in caps.items():
        for _, source, target, transition in scenario.edges:
            if [source, target] in cap.transitions and source in scenario.competing_states:
                rate = (
                    float(np.mean(usable(evaluate(transition.rate or 0, sample.values_in(source)))))
                    * scenario.step_days
                )
                if rate and (lost := 1 + math.expm1(-rate) / rate) > MOST_SHIFT:
                    yield found(
                        f"interventions.{name}",
                        f"those whom the cap turns away stay in {source} for that step, so its "
                        f"other rates act up to {lost:.0%} less than declared. Shorten the step, "
                        f"or list {target} last, as a probability.",
                    )


def _turning_points(scenario: Scenario) -> list[int]:
    """Return the steps at which an intervention starts, ends or turns, and those just after."""
    moments = [1]
    for timed in scenario.interventions.values():
        tables = timed.table.values() if isinstance(timed, Change) else ()
        times = [timed.start, timed.end, *(point[0] for points in tables for point in points)]
        moments += [
            scenario.step_at(time) + more for time in times if time is not None for more in (0, 1)
        ]
    return sorted(step for step in set(moments) if 1 <= step <= scenario.step_count)


def unlikely_families(scenario: Scenario) -> Iterator[Finding]:
    """Yield a town whose margins leave many children with nobody of a parent's age."""
    if scenario.town is not None and (share := 1 - share_with_a_parent(scenario)) > MOST_SHIFT:
        yield found(
            "population",
            f"{share:.0%} of the children live with nobody of a parent's age, since there are too "
            "few such adults. Check the ages and the households against each other.",
        )


def idle_settings(scenario: Scenario) -> Iterator[Finding]:
    """Yield what was assumed of the settings' files, and what of them has no effect."""
    transitions = [edge.transition for edge in scenario.edges if edge.transition.contact]
    used = {name for transition in transitions for name in scenario.via(transition)}
    if isinstance(scenario.space, Mixed) and isinstance(scenario.movement, Moving):
        yield found("movement", "has no effect in a mixed space. Remove it: movement = false.")
    for name, setting in scenario.all_settings.items():
        key = name if name == SPACE else f"settings.{name}"
        if scenario.settings and name not in used:
            yield found(
                key,
                "no transition by contact takes it, so it has no effect."
                + f' Add one with via = ["{name}"].' * (name == scenario.air),
            )
        if isinstance(setting, Groups) and scenario.column(setting.by).sizes.max(initial=0) < 2:
            yield found(f"{key}.by", f"no two people share a {setting.by}, so nobody meets here.")
        if isinstance(setting, Network):
            yield from (found(f"{key}.edges", note) for note in scenario.network(name).notes)
        if isinstance(setting, Matrix) and setting.by is not None and setting.bands is not None:
            sizes = scenario.column(setting.by).band_sizes(setting.bands)
            if empty := [str(setting.bands[band]) for band in np.flatnonzero(sizes == 0)]:
                yield found(
                    f"{key}.bands",
                    f"nobody is in {', '.join(empty)}, so the contacts with those bands are lost.",
                )

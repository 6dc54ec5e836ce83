"""A scenario as R0 is measured in it: no policy, and everybody susceptible."""

from typing import Any, NamedTuple

from abmsim.errors import InputError
from abmsim.scenario.implications import Edge
from abmsim.scenario.loading import load_agent_scenario
from abmsim.scenario.saving import to_document
from abmsim.scenario.schema import Scenario


class Strain(NamedTuple):
    """One kind of infection, in a scenario in which infections are only asked for.

    Attributes:
        entry: The state that its first cases enter.
        susceptible: The states that people stay in. Those in others are put in the first.
    """

    scenario: Scenario
    entry: str
    susceptible: list[str]


def strains_of(scenario: Scenario) -> list[Strain]:
    """Return the kinds of infection that do not lead to each other."""
    carrying = scenario.carrying_states
    infections = [
        edge
        for edge in scenario.edges
        if edge.transition.contact and edge.target in carrying and edge.source not in carrying
    ]
    if not infections:
        raise InputError(
            f"{scenario.name}: no transition by contact infects anybody: it has no R0."
        )
    susceptible = _susceptible_states(scenario, infections)
    infections = [edge for edge in infections if edge.source in susceptible]
    plain, strains, covered = _without_policies(scenario, susceptible), [], set[str]()
    for edge in infections:
        if edge.target not in covered:
            covered |= _reached(scenario, edge.target, infections)
            strains.append(Strain(plain, edge.target, susceptible))
    _check_it_ends(scenario, covered)
    return strains


def _susceptible_states(scenario: Scenario, infections: list[Edge]) -> list[str]:
    """Return the first state at risk, and those that nothing leads to, such as other ages."""
    counts = dict(zip(scenario.states, scenario.initial_counts, strict=True))
    at_risk = [state for state in counts if any(edge.source == state for edge in infections)]
    led_to = {edge.target for edge in scenario.edges} | {
        to for _, to in scenario.moves_by_policies()
    }
    return [at_risk[0], *(it for it in at_risk[1:] if counts[it] and it not in led_to)]


def _reached(scenario: Scenario, entry: str, infections: list[Edge]) -> set[str]:
    """Return the states of a case, and of all whom it leads to."""
    states = {entry}
    while True:
        more = {edge.target for edge in scenario.edges if edge.source in states}
        more |= {it.target for it in infections if states & set(scenario.sources(it.transition))}
        if not (more := (more & scenario.carrying_states) - states):
            return states
        states |= more


def _check_it_ends(scenario: Scenario, states: set[str]) -> None:
    ending = set(scenario.states) - scenario.carrying_states
    while more := {edge.source for edge in scenario.edges if edge.target in ending} - ending:
        ending |= more
    for state in sorted(states - ending):
        raise InputError(
            f"{scenario.name}: those in {state} never stop being infected, so R0 has no value. "
            "Add a transition out of it."
        )


def _without_policies(scenario: Scenario, susceptible: list[str]) -> Scenario:
    carrying, transitions = scenario.carrying_states, dict[str, dict[str, Any]]()
    infections = []
    for number, (_, source, target, way) in enumerate(scenario.edges):
        infects = target in carrying and source not in carrying
        if way.contact or not (infects or source in susceptible):
            transitions.setdefault(source, {})[str(number)] = to_document(way) | {"to": target}
            infections += [[source, target]] * (infects and [source, target] not in infections)
    held_back = {"kind": "doses", "transitions": infections, "per_day": 0}
    sections = {
        "transitions": transitions,
        "infected": [state for state in scenario.states if state in carrying],
        "interventions": {"infections are only asked for": held_back},
        **{section: {} for section in ("outcomes", "costs", "limits", "uncertain")},
        **{key: False for key in ("posterior", "past") if getattr(scenario, key) is not None},
        **({} if scenario.breakdown is None else {"breakdown": False}),
        **({} if scenario.demography is None else {"demography": False}),
    }
    return load_agent_scenario(scenario, sections)

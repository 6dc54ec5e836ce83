"""A scenario as R0 is measured in it: no policy, and everybody susceptible."""

from collections import defaultdict
from typing import Any, NamedTuple

from abmsim.errors import InputError
from abmsim.scenario.formulas.syntax import RECENT
from abmsim.scenario.inputs import expected_initial_counts
from abmsim.scenario.loading import load_agent_scenario
from abmsim.scenario.saving import to_document
from abmsim.scenario.schema import Edge, Scenario
from abmsim.scenario.susceptibility import Susceptibility


class Strain(NamedTuple):
    """One kind of infection, with a scenario in which infections are requested but never applied.

    Attributes:
        entries: The susceptible states of its first cases, each with the state that they enter.
        placement: For each state at the start, its people's shares in the susceptible states.
        cycle: The generations in which it comes back to one kind of host: 2 with a vector.
        people: How many it spreads among; with a cycle, those of the rarest kind.
    """

    scenario: Scenario
    entries: dict[str, str]
    placement: dict[str, dict[str, float]]
    cycle: int
    people: int

    @property
    def entry(self) -> str:
        """The first infected state, which names the strain."""
        return next(iter(self.entries.values()))


def strains_of(scenario: Scenario) -> list[Strain]:
    """Return the kinds of infection that do not lead to each other."""
    roles = Susceptibility(scenario)
    for key, reads in roles.indirect_infections.items():
        raise InputError(
            f"{scenario.name}: {key}: infects people through {reads}, which names no infector, so "
            "R0 cannot be measured. Work it out from the rates, or read the early growth off a run."
        )
    if not roles.infections:
        raise InputError(
            f"{scenario.name}: no transition by contact infects anybody: it has no R0."
        )
    if scenario.viral_load and (latent := sorted(roles.carrying - scenario.carrying_states)):
        raise InputError(
            f"{scenario.name}: the infection passes through {', '.join(latent)}, where the viral "
            "load does not run, so R0 cannot be measured. Add that to infected."
        )
    sizes = defaultdict[str, float](float)
    for state, count in zip(scenario.states, expected_initial_counts(scenario), strict=True):
        for susceptible, share in roles.placement.get(state, {}).items():
            sizes[susceptible] += count * share
    infections = [edge for edge in roles.infections if edge.source in sizes]
    plain = _without_policies(scenario, roles.carrying, list(sizes))
    strains, covered = [], set[str]()
    for first in infections:
        if first.target in covered:
            continue
        states = _reached(scenario, roles.carrying, first.target, infections)
        covered |= states
        own = [edge for edge in infections if edge.target in states]
        cycles = _cycles(scenario, roles.carrying, own)
        cycle, people = max(cycles.values(), default=1), scenario.population
        if cycle > 1:
            own, people = [], round(min(sizes[it] for it in cycles))
        entries: dict[str, str] = {}
        for edge in (first, *own):
            entries.setdefault(edge.source, edge.target)
        strains.append(Strain(plain, entries, roles.placement, cycle, people))
    _check_it_ends(scenario, roles.carrying, covered)
    return strains


def _reached(
    scenario: Scenario, carrying: frozenset[str], entry: str, infections: list[Edge]
) -> set[str]:
    """Return the states of a case, and of all whom it leads to by the given infections."""
    states = {entry}
    while True:
        more = {
            edge.target
            for edge in (*(it for it in scenario.edges if it.source in states), *infections)
            if not edge.transition.contact or states & set(scenario.sources(edge.transition))
        }
        if not (more := (more & carrying) - states):
            return states
        states |= more


def _cycles(scenario: Scenario, carrying: frozenset[str], infections: list[Edge]) -> dict[str, int]:
    """Return the fewest generations from a case of each susceptible state to another of it."""
    infects = defaultdict[str, set[str]](set)
    for edge in infections:
        course = _reached(scenario, carrying, edge.target, [])
        infects[edge.source] |= {
            it.source for it in infections if course & set(scenario.sources(it.transition))
        }
    cycles: dict[str, int] = {}
    for state in infects:
        kinds = {state}
        for generations in range(1, len(infects) + 1):
            if state in (kinds := {it for kind in kinds for it in infects[kind]}):
                cycles.setdefault(state, generations)
    return cycles


def _check_it_ends(scenario: Scenario, carrying: frozenset[str], states: set[str]) -> None:
    ending = set(scenario.states) - carrying
    while more := {edge.source for edge in scenario.edges if edge.target in ending} - ending:
        ending |= more
    for state in sorted(states - ending):
        raise InputError(
            f"{scenario.name}: those in {state} never stop being infected, so R0 has no value. "
            "Add a transition out of it."
        )


def _without_policies(
    scenario: Scenario, carrying: frozenset[str], susceptible: list[str]
) -> Scenario:
    transitions: dict[str, dict[str, Any]] = {}
    infections = []
    for number, (_, source, target, transition) in enumerate(scenario.edges):
        infects = target in carrying and source not in carrying
        if transition.contact or not (infects or source in susceptible):
            transitions.setdefault(source, {})[str(number)] = to_document(transition) | {
                "to": target
            }
            infections += [[source, target]] * (infects and [source, target] not in infections)
    read = {it.name for it in scenario.inputs if it.kind == RECENT}
    for name in read & {*scenario.series_of_policies, *scenario.daily_costs}:
        raise InputError(
            f"{scenario.name}: R0 has no policies, so it has no recent({name}). Remove that."
        )
    no_doses = {"kind": "doses", "transitions": infections, "per_day": 0}
    sections = {
        "transitions": transitions,
        "infected": [state for state in scenario.states if state in carrying],
        "interventions": {"infections are only asked for": no_doses},
        "outcomes": {
            name: to_document(it) for name, it in scenario.outcomes.items() if name in read
        },
        **{section: {} for section in ("costs", "limits", "uncertain")},
        **{
            key: False
            for key in ("posterior", "past", "line_list")
            if getattr(scenario, key) is not None
        },
        **({} if scenario.breakdown is None else {"breakdown": False}),
        **({} if scenario.demography is None else {"demography": False}),
    }
    return load_agent_scenario(scenario, sections)

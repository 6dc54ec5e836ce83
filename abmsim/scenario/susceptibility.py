"""Which states carry an infection, and which are fully susceptible. Their order plays no part."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from abmsim.scenario.formulas.syntax import COUNT, RECENT, STOCK
from abmsim.scenario.inputs import expected_initial_counts, start_values
from abmsim.scenario.schema import Edge, Scenario
from abmsim.scenario.sections.disease import LOAD_FACTORS
from abmsim.scenario.sections.interventions import Imports
from abmsim.scenario.sections.quantities import evaluate
from abmsim.scenario.sections.responses import Capacity, Vaccination
from abmsim.scenario.sections.rules import Rule

_USUAL_NAMES = ("s", "susceptible")


def reachable(starts: Iterable[str], moves: Iterable[tuple[str, str]]) -> set[str]:
    """Return the states that one or more of the moves lead to, from any of the given states."""
    found, last, moves = set[str](), set(starts), list(moves)
    while last := {target for source, target in moves if source in last} - found:
        found |= last
    return found


def rule_moves(scenario: Scenario, rule: Rule) -> dict[str, str]:
    """Return the state that a rule puts people in, by each state that it takes them from."""
    if isinstance(rule.enter, str):
        return {state: rule.enter for state in scenario.states if state not in scenario.dead}
    return {
        state: to for name, to in (rule.enter or {}).items() for state in scenario.members(name)
    }


def moves_by_policies(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Yield the changes of state that policies make without a transition."""
    for it in scenario.interventions.values():
        if isinstance(it, Imports):
            yield from ((state, it.to) for state in it.source)
        if isinstance(it, Capacity):
            yield from ((state, it.overflow) for state in scenario.all_members(it.states))
        if isinstance(it, Rule):
            yield from rule_moves(scenario, it).items()
        if isinstance(it, Vaccination):
            yield from (*it.first_dose.items(), *it.second_dose.items())


class Susceptibility:
    """The part that each of a scenario's states plays in a reproduction number."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._counts = dict(zip(scenario.states, expected_initial_counts(scenario), strict=True))
        self._moves = [(edge.source, edge.target) for edge in scenario.edges]
        self._moves += moves_by_policies(scenario)

    @cached_property
    def carrying(self) -> frozenset[str]:
        """The infected and infectious states, and the latent ones that `infected` leaves out."""
        scenario = self._scenario
        contacts = [edge for edge in scenario.edges if edge.transition.contact]
        at_risk = {edge.source for edge in contacts} - scenario.carrying_states
        course = [
            (edge.source, edge.target)
            for edge in scenario.edges
            if not edge.transition.contact and edge.source not in at_risk
        ]
        entered = {edge.target for edge in contacts}
        before = reachable(scenario.infectious, (move[::-1] for move in course))
        after = reachable(scenario.infectious, course) - entered
        return scenario.carrying_states | ((entered | reachable(entered, course)) & before - after)

    @cached_property
    def infections(self) -> list[Edge]:
        """The transitions by which a contact infects somebody who is free of infection."""
        return [
            edge
            for edge in self._scenario.edges
            if edge.transition.contact
            and edge.target in self.carrying
            and edge.source not in self.carrying
        ]

    @cached_property
    def indirect_infections(self) -> dict[str, str]:
        """The stocks and counts that drive infections with no contact, by the transition's key."""
        found = {}
        for key, source, target, transition in self._scenario.edges:
            inputs = sorted(self._scenario.formula(transition.quantity).inputs)
            reads = [
                f"the stock {it.name}" if it.kind == STOCK else f"{it.kind}({it.name})"
                for it in inputs
                if it.kind in (STOCK, COUNT, RECENT)
            ]
            infects = target in self.carrying and source not in self.carrying
            if reads and infects and not transition.contact:
                found[key] = " and ".join(reads)
        return found

    @cached_property
    def placement(self) -> dict[str, dict[str, float]]:
        """For each state with people at the start, their shares in the fully susceptible states."""
        return {state: self._shares(state) for state, count in self._counts.items() if count}

    @cached_property
    def protected_at_start(self) -> list[str]:
        """The states with people at the start that are neither infected nor fully susceptible."""
        unprotected = self.carrying | set(self._susceptible)
        return sorted(it for it, count in self._counts.items() if count and it not in unprotected)

    @cached_property
    def _susceptible(self) -> list[str]:
        at_risk = sorted(self._ranks)
        fully = [it for it in at_risk if not any(self._is_protected(it, by) for by in at_risk)]
        return fully or sorted(at_risk, key=self._ranks.__getitem__)[-1:]

    @cached_property
    def _ranks(self) -> dict[str, tuple[bool, float, bool]]:
        """How fully susceptible each state at risk is: by name, risk, and being unvaccinated."""
        scenario, risks = self._scenario, dict[str, float]()
        # Only ratios matter, and a trait that two rates share cancels.
        values: Any = dict.fromkeys([*scenario.traits, *LOAD_FACTORS], 1.0) | start_values(scenario)
        for _, source, _, transition in self.infections:
            risk = float(np.mean(evaluate(transition.quantity, values)))
            risk *= 1 if transition.rate is None else scenario.step_days
            risks[source] = risks.get(source, 0) + risk
        dosed = {
            state
            for it in scenario.interventions.values()
            if isinstance(it, Vaccination)
            for source, state in (*it.first_dose.items(), *it.second_dose.items())
            if source != state
        }
        return {
            state: (state.lower() in _USUAL_NAMES, float(f"{risk:.9g}"), state not in dosed)
            for state, risk in risks.items()
        }

    def _is_protected(self, state: str, other: str) -> bool:
        """Return whether a state at risk holds the people of another, once they have immunity."""
        rank, others_rank = self._ranks[state], self._ranks[other]
        healthy = [move for move in self._moves if self.carrying.isdisjoint(move)]
        if state in reachable([other], healthy) or other in reachable([state], healthy):
            return rank < others_rank  # vaccination, or waning
        onward = reachable([state], self._moves)
        if state == other or other in onward or state not in reachable([other], self._moves):
            return False
        return rank <= others_rank or state not in onward  # recovery

    def _shares(self, state: str) -> dict[str, float]:
        """Return the susceptible states that a state's people came from, or else will go to."""
        susceptible = self._susceptible
        if state in susceptible:
            return {state: 1.0}
        back = [(target, source) for source, target in self._moves if target not in susceptible]
        forth = [move for move in self._moves if move[0] not in susceptible]
        infected = self._scenario.infected_states
        hosts = {edge.source for edge in self.infections if edge.target in infected}
        related = next(
            found
            for states in (reachable([state], back), reachable([state], forth), hosts, susceptible)
            if (found := [it for it in susceptible if it in states])
        )
        if total := sum(self._counts[it] for it in related):
            return {it: self._counts[it] / total for it in related if self._counts[it]}
        return {max(related, key=self._ranks.__getitem__): 1.0}

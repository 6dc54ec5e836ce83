"""The engine's table of transitions, with the scenario's names."""

from typing import NamedTuple

from abmsim.engine.kernels.layout import NONE, Disease
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.settings import SPACE


class Transition(NamedTuple):
    """A transition from one state to another.

    Attributes:
        number: Its place in the engine's table.
        is_rate: Whether its amount is a rate a step, or else a probability.
        after: The timer that must have run out, if any.
        sources: The states whose people cause it by a contact in the space, if any.
        is_rationed: Whether a cap on doses or beds decides if it is taken.
    """

    number: int
    target: str
    is_rate: bool
    needs_contact: bool
    after: str | None
    sources: frozenset[str]
    is_rationed: bool


def transitions_by_state(scenario: Scenario, disease: Disease) -> dict[str, list[Transition]]:
    """Return the transitions from each state, in the order in which they are tried."""
    exits: dict[str, list[Transition]] = {state: [] for state in scenario.states}
    for number, (_, source, target, declared) in enumerate(scenario.edges):
        transition = disease.transitions[number]
        sources = scenario.states if declared.contact is True else scenario.sources(declared)
        in_space = SPACE in scenario.via(declared)
        exits[source].append(
            Transition(
                *(
                    number,
                    target,
                    bool(transition["is_rate"]),
                    bool(transition["route"] != NONE),
                    declared.after,
                ),
                sources=frozenset(sources if in_space else ()),
                is_rationed=bool(transition["rationed"]),
            )
        )
    return exits

"""Applying the change of state that a person decided on, and recording who infected them."""

import math
from typing import Any

from abmsim.engine.kernels import layout
from abmsim.engine.kernels.random import Purpose, stream, uniform
from abmsim.engine.run.agent_step import AgentStep
from abmsim.errors import InputError
from abmsim.model.person_data import PersonData
from abmsim.model.surroundings import Surroundings
from abmsim.model.transitions import Transition

STEP_THE_MODEL = (
    "The model steps everybody itself, so that all decide before any changes. In your model's "
    "step, call super().step() in place of agents.do or agents.shuffle_do, and collect no data: it "
    'does that too. To change a rule, subclass Person and use engine="mesa".'
)


def current_step(person: PersonData, method: str) -> AgentStep:
    """Return the step that a person is taking part in, or refuse a call from other code."""
    if person.run.agent_step is None:
        raise InputError(f"Person.{method} was called outside a step. {STEP_THE_MODEL}")
    return person.run.agent_step


def is_direct_step(person: PersonData) -> bool:
    """Return whether a model's own step calls a person's, as when it steps agents of its own too.

    That does no harm as long as it also calls `super().step()`, which the model checks.
    """
    if person.run.agent_step is None and person.run.direct_steps is not None:
        person.run.direct_steps += 1
        return True
    current_step(person, "step")
    return False


def needs_contacts(person: PersonData) -> bool:
    """Return whether a contact in the space can have any effect on a person."""
    return person.has_role(layout.HALTS) or any(
        transition.sources for transition in person.transitions
    )


def react_to_contacts(person: PersonData) -> None:
    """Halt a person and record their exposure, if they have a contact and their state asks it."""
    if person.contacts and person.has_role(layout.HALTS):
        person.set_absence(layout.HALTED, True)
    if person.contacts and person.has_role(layout.WATCHED):
        current_step(person, "step").log(layout.EXPOSURE, person.row)


def carry_out_decision(person: PersonData) -> None:
    """Have a person enter the state decided on, or request it if doses or beds are rationed."""
    agent_step = current_step(person, "advance")
    if person.decision is None:
        return
    state = person.code_of(person.decision, "next_state")
    transition = (
        person.chosen if person.chosen and person.chosen.target == person.decision else None
    )
    if transition is not None and transition.is_rationed:
        agent_step.log(layout.REQUEST, person.row, transition.number)
        infected = person.scenario.infected_states
        infects = transition.target in infected and person.state not in infected
        if person.run.rules.record and infects and transition.needs_contact:
            agent_step.log(layout.MEETING, person.row, *_infectors(person, agent_step, transition))
        return
    change = agent_step.enter(person.row, state)
    if person.run.rules.record and change < 0:
        agent_step.log(layout.INFECTION_END, person.row)
    if person.run.rules.record and change > 0:
        infectors: tuple[int, ...] = ()
        if transition is not None and transition.needs_contact:
            infectors = _infectors(person, agent_step, transition)
        elif transition is not None:
            infectors = (int(person.run.rules.disease.transitions["origin"][transition.number]),)
        agent_step.log(layout.INFECTION, person.row, *infectors)


def _infectors(
    person: PersonData, agent_step: AgentStep, transition: Transition
) -> tuple[int, int]:
    """Return the row of an infection's source, and the setting in which they met."""
    run, around = person.run, Surroundings(person)
    strengths = {other: around.strength_of(other) for other in around.sources_of(transition)}
    in_space = around.weight * sum(strengths.values()) if strengths else 0.0
    setting, source = agent_step.draw_source(person.route_of(transition), person.row, in_space)
    if source != layout.NONE or not strengths:
        return source, setting
    key = stream(run.simulation.population.root, agent_step.step, Purpose.SOURCE.value)

    def rank(other: Any) -> tuple[float, float]:
        """The strongest contact comes first; or under "each" any, by its strength."""
        point = uniform(key, person.agent.unique_id - 1, 0, other.unique_id - 1)
        if run.rules.disease.each:
            return math.log1p(-point) / max(strengths[other], 1e-300), point
        return strengths[other], point

    return run.row_of(max(strengths, key=rank)), 0

"""Carrying out what a person decided in a step, and keeping the record of it."""

import math
from typing import Any

from abmsim.engine.kernels import layout
from abmsim.engine.kernels.random import Purpose, stream, uniform
from abmsim.engine.run.agent_step import AgentStep
from abmsim.errors import InputError
from abmsim.model.body import Body
from abmsim.model.surroundings import Surroundings
from abmsim.model.transitions import Transition

STEP_THE_MODEL = (
    "The model steps everybody itself, so that all decide before any changes. In your model's "
    "step, call super().step() in place of agents.do or agents.shuffle_do, and collect no data: it "
    'does that too. To change a rule, subclass Person and use engine="mesa".'
)


def current_step(body: Body, method: str) -> AgentStep:
    """Return the step that a person is taking part in, or refuse a call from other code."""
    if body.world.agent_step is None:
        raise InputError(f"Person.{method} was called outside a step. {STEP_THE_MODEL}")
    return body.world.agent_step


def is_stray_step(body: Body) -> bool:
    """Return whether a model's own step calls a person's, as when it steps agents of its own too.

    That does no harm as long as it also calls `super().step()`, which the model checks.
    """
    if body.world.agent_step is None and body.world.strays is not None:
        body.world.strays += 1
        return True
    current_step(body, "step")
    return False


def minds_contacts(body: Body) -> bool:
    """Return whether a contact in the space can have any effect on a person."""
    return body.has_role(layout.HALTS) or any(transition.sources for transition in body.transitions)


def notice_contacts(body: Body) -> None:
    """Keep a person still who halts on contact, and note the exposure of one who is watched."""
    if body.contacts and body.has_role(layout.HALTS):
        body.hold(layout.HALTED, True)
    if body.contacts and body.has_role(layout.WATCHED):
        current_step(body, "step").log(layout.EXPOSURE, body.row)


def carry_out_decision(body: Body) -> None:
    """Have a person enter the state decided on, unless a policy has the last word."""
    agent_step = current_step(body, "advance")
    if body.decision is None:
        return
    state = body.code_of(body.decision, "next_state")
    transition = body.chosen if body.chosen and body.chosen.target == body.decision else None
    if transition is not None and transition.is_rationed:
        agent_step.log(layout.REQUEST, body.row, transition.number)
        infected = body.scenario.infected_states
        infects = transition.target in infected and body.state not in infected
        if body.world.rules.record and infects and transition.needs_contact:
            agent_step.log(layout.MEETING, body.row, *_infectors(body, agent_step, transition))
        return
    change = agent_step.enter(body.row, state)
    if body.world.rules.record and change < 0:
        agent_step.log(layout.INFECTION_END, body.row)
    if body.world.rules.record and change > 0:
        infectors = (
            _infectors(body, agent_step, transition)
            if transition is not None and transition.needs_contact
            else ()
        )
        agent_step.log(layout.INFECTION, body.row, *infectors)


def _infectors(body: Body, agent_step: AgentStep, transition: Transition) -> tuple[int, int]:
    """Return the row of an infection's source, and the setting in which they met."""
    world, around = body.world, Surroundings(body)
    strengths = {other: around.strength_of(other) for other in around.sources_of(transition)}
    in_space = around.weight * sum(strengths.values()) if strengths else 0.0
    setting, source = agent_step.draw_source(body.route_of(transition), body.row, in_space)
    if source != layout.NONE or not strengths:
        return source, setting
    key = stream(world.simulation.population.root, agent_step.step, Purpose.SOURCE.value)

    def rank(other: Any) -> tuple[float, float]:
        """The strongest contact comes first; or under "each" any, by its strength."""
        point = uniform(key, body.agent.unique_id - 1, 0, other.unique_id - 1)
        if world.rules.disease.each:
            return math.log1p(-point) / max(strengths[other], 1e-300), point
        return strengths[other], point

    return world.row_of(max(strengths, key=rank)), 0

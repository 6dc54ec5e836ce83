"""States, transitions and timers as the kernels read them."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels import layout
from abmsim.engine.kernels.layout import NONE
from abmsim.engine.kernels.random import named_purpose
from abmsim.engine.tables.policy import InForce, Values, of_kind
from abmsim.scenario import limits
from abmsim.scenario.schema import Edge, Scenario
from abmsim.scenario.sections.disease import LOAD_FACTORS
from abmsim.scenario.sections.interventions import Doses
from abmsim.scenario.sections.quantities import Factor, evaluate, in_steps, product, whole
from abmsim.scenario.sections.spaces import Moving

_CURVE_OF = dict(zip(LOAD_FACTORS, (layout.RECOVERY, layout.DEATH), strict=True))


class Protection(NamedTuple):
    """The share of transmission that gets in to each agent, and out from it."""

    inward: NDArray[np.float32]
    outward: NDArray[np.float32]


class _PersonalRows:
    """The distinct products of traits and protection, each stored once."""

    def __init__(self, values: Values, protection: Protection | None) -> None:
        self._values, self._protection = values, protection
        self._numbers: dict[tuple[tuple[Factor, ...], bool], int] = {}
        self.rows: list[NDArray[np.float32]] = []

    def number(self, traits: tuple[Factor, ...], contact: bool) -> int:
        protection = self._protection if contact else None
        if not traits and protection is None:
            return NONE
        if (key := (traits, protection is not None)) not in self._numbers:
            row: Any = np.float32(1) if protection is None else protection.inward
            for name, complement in traits:
                row = row * np.maximum(
                    1 - self._values[name] if complement else self._values[name], 0
                )
            self._numbers[key] = len(self.rows)
            self.rows.append(row)
        return self._numbers[key]


def disease_table(
    scenario: Scenario,
    in_force: InForce,
    values: Values,
    protection: Protection | None,
    load: layout.ViralLoad,
    watches_exposure: bool,
) -> layout.Disease:
    """Return the disease under the given values. Its transitions are `scenario.edges`, in order."""
    personal = _PersonalRows(values, protection)
    rationed = {
        tuple(ends) for _, cap in of_kind(scenario, in_force, Doses) for ends in cap.transitions
    }
    shared = values | dict.fromkeys([*scenario.traits, *LOAD_FACTORS], 1.0)
    transitions = np.array(
        [
            _transition(scenario, edge, shared, personal, (edge.source, edge.target) in rationed)
            for edge in scenario.edges
        ],
        layout.TRANSITION,
    )
    states, each = _state_table(scenario, watches_exposure), scenario.contact_rule == "each"
    return layout.Disease(
        states=states,
        transitions=transitions,
        timers=_timer_table(scenario, values),
        personal=np.array(personal.rows, np.float32).reshape(
            len(personal.rows), scenario.population
        ),
        emission=np.empty(0, np.float32) if protection is None else protection.outward,
        infectious=np.array([state in scenario.infectious for state in scenario.states], np.uint8),
        each=each,
        ceilings=_ceilings(states[:-1], transitions, personal.rows, load, each),
    )


def _transition(
    scenario: Scenario, edge: Edge, shared: Values, personal: _PersonalRows, rationed: bool
) -> tuple[Any, ...]:
    way = edge.transition
    factors = product(way.quantity).factors
    traits = tuple(factor for factor in factors if factor.name in scenario.traits)
    # A trait counts as 1 in the shared part of the product, and so would (1 - trait) as 0.
    value = evaluate(
        way.quantity, shared | {name: 0.0 for name, complement in traits if complement}
    )
    row = personal.number(traits, way.contact)
    curve = next((_CURVE_OF[name] for name, _ in factors if name in _CURVE_OF), NONE)
    is_rate = way.rate is not None
    if is_rate:
        value *= scenario.step_days
        if row == curve == NONE and not way.contact:
            value, is_rate = -math.expm1(-value), False
    timer = NONE if way.after is None else list(scenario.timers).index(way.after)
    target = scenario.states.index(edge.target)
    return value, target, timer, row, curve, is_rate, way.contact, rationed


def _state_table(scenario: Scenario, watches_exposure: bool) -> layout.Records:
    halting = scenario.movement.halt_on_contact if isinstance(scenario.movement, Moving) else []
    infected = scenario.infected_states
    by_contact = [edge for edge in scenario.edges if edge.transition.contact]
    at_risk = [e.source for e in by_contact if e.target in infected and e.source not in infected]
    having = {
        layout.INFECTED: infected,
        layout.LOADED: [*infected, *scenario.infectious] if scenario.viral_load else [],
        layout.EXPOSABLE: [edge.source for edge in by_contact] + halting,
        layout.WATCHED: at_risk if watches_exposure else [],
        layout.HALTS: halting,
    }
    sources = [edge.source for edge in scenario.edges]
    rows = []
    for state in scenario.states:
        first = sources.index(state) if state in sources else 0
        timers = sum(1 << i for i, t in enumerate(scenario.timers.values()) if state in t.states)
        roles = sum(role for role, states in having.items() if state in states)
        rows.append((first, first + sources.count(state), timers, roles))
    return np.array([*rows, (0, 0, 0, 0)], layout.STATE)


def _timer_table(scenario: Scenario, values: Values) -> layout.Records:
    rows = []
    for name, timer in scenario.timers.items():
        ends = (whole(in_steps(end, values, scenario.step_days)) for end in timer.length)
        rows.append(
            (named_purpose("timer", name), *sorted(min(e, limits.TIMER_STEPS) for e in ends))
        )
    return np.array(rows, layout.TIMER)


def _ceilings(
    states: layout.Records,
    transitions: layout.Records,
    personal: list[NDArray[np.float32]],
    load: layout.ViralLoad,
    each: bool,
) -> layout.Bytes:
    """Return the most that each state's untimed transitions add up to, without and with contact."""
    most_personal = [float(row.max()) for row in personal]
    ways = transitions.tolist()
    totals = np.zeros((2, len(states)))
    for state, (first, last, _, roles) in enumerate(states.tolist()):
        for value, _, timer, row, curve, _, contact, _ in ways[first:last]:
            value *= 1 if row == NONE else most_personal[row]
            value *= 1 if curve == NONE else load.curves[curve].max()
            if timer == NONE and value > 0:  # a rate is never below its probability
                totals[int(contact) :, state] += 1 if contact and each else value
        if roles & (layout.HALTS | layout.WATCHED):
            totals[1, state] = 1
    return np.minimum(totals * (1 + 1e-9) * 256, 255).astype(np.uint8)

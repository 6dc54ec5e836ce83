"""States, transitions and timers as the kernels read them."""

import math
from collections.abc import Container, Iterable

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels import layout
from abmsim.engine.kernels.layout import NONE
from abmsim.engine.tables.personal import PersonalRows
from abmsim.engine.tables.policy import InForce, Values, of_kind
from abmsim.engine.tables.population import timer_slots
from abmsim.engine.tables.protection import Protection
from abmsim.engine.tables.timers import timer_tables
from abmsim.scenario.schema import Edge, Scenario
from abmsim.scenario.sections.disease import LOAD_FACTORS, Transition
from abmsim.scenario.sections.interventions import Doses
from abmsim.scenario.sections.plans import Plan
from abmsim.scenario.sections.quantities import product
from abmsim.scenario.sections.responses import Capacity
from abmsim.scenario.sections.settings import SPACE
from abmsim.scenario.sections.spaces import Moving

_CURVE_OF = dict(zip(LOAD_FACTORS, (layout.RECOVERY, layout.DEATH), strict=True))


class Routes:
    """Numbers the channels (lists of sources) and routes (a channel in some settings) of a run."""

    def __init__(self, scenario: Scenario, nearby: bool) -> None:
        """With `nearby`, route 0 is that of any source in the space."""
        self._scenario = scenario
        self._channels: dict[frozenset[str], int] = {}
        self._routes: dict[tuple[int, int], int] = {}
        if nearby:
            self._number(scenario.states, [SPACE])
        self.of_edges = [self._of(edge.transition) for edge in scenario.edges]

    def _of(self, transition: Transition) -> int:
        scenario = self._scenario
        # With `true`, whoever a subclass of Person makes infectious is a source.
        sources = scenario.states if transition.contact is True else scenario.sources(transition)
        return self._number(sources, scenario.via(transition)) if transition.contact else NONE

    def _number(self, sources: Iterable[str], settings: Container[str]) -> int:
        channel = self._channels.setdefault(frozenset(sources), len(self._channels))
        via = sum(1 << i for i, name in enumerate(self._scenario.all_settings) if name in settings)
        return self._routes.setdefault((channel, via), len(self._routes))

    @property
    def channels(self) -> int:
        """How many lists of sources there are."""
        return max(len(self._channels), 1)

    def tables(self) -> tuple[layout.Records, NDArray[np.uint32]]:
        """Return `Disease.routes` and `Disease.channels`."""
        bits = [
            sum(1 << channel for states, channel in self._channels.items() if state in states)
            for state in self._scenario.states
        ]
        return np.array(list(self._routes), layout.ROUTE), np.array(bits, np.uint32)


def routes_of(scenario: Scenario, record: bool) -> Routes:
    """Return the routes of a run."""
    return Routes(scenario, any(_noticing(scenario, record).values()))


def _noticing(scenario: Scenario, record: bool) -> dict[int, list[str]]:
    """Return the states in which a contact in the space has an effect of its own, by role."""
    infected, movement = scenario.infected_states, scenario.movement
    at_risk = [
        source
        for _, source, target, transition in scenario.edges
        if transition.contact and SPACE in (transition.via or [SPACE]) and target in infected
        if source not in infected
    ]
    return {
        layout.HALTS: movement.halt_on_contact if isinstance(movement, Moving) else [],
        layout.WATCHED: at_risk if record and isinstance(scenario.space, Plan) else [],
    }


def disease_table(
    scenario: Scenario,
    in_force: InForce,
    values: Values,
    protection: Protection | None,
    load: layout.ViralLoad,
    routes: Routes,
    record: bool,
) -> layout.Disease:
    """Return the disease under the given values. Its transitions are `scenario.edges`, in order."""
    personal = PersonalRows(
        values | dict.fromkeys(LOAD_FACTORS, 1.0), protection, scenario.population
    )
    rationed = {
        tuple(ends) for _, cap in of_kind(scenario, in_force, Doses) for ends in cap.transitions
    }
    for _, ward in of_kind(scenario, in_force, Capacity):
        inside = scenario.all_members(ward.states)
        rationed |= {
            (source, to) for source in scenario.states if source not in inside for to in inside
        }
    transitions = np.array(
        [
            (
                *_transition(scenario, edge, personal, load),
                *(route, edge.transition.rate is not None, (edge.source, edge.target) in rationed),
                _is_counted(scenario, edge),
            )
            for edge, route in zip(scenario.edges, routes.of_edges, strict=True)
        ],
        layout.TRANSITION,
    )
    _work_out_plain_rates(scenario, transitions)
    strengths = [
        personal.split(scenario.infectiousness_of(state), contact=False)
        for state in scenario.states * bool(scenario.infectiousness)
    ]
    sources = [scenario.states.index(edge.source) for edge in scenario.edges]
    untimed = transitions["most"] * (transitions["timer"] == NONE) * (transitions["route"] == NONE)
    at_risk = {edge.source for edge in scenario.edges if edge.transition.contact}
    route_table, channels = routes.tables()
    timers, lengths = timer_tables(scenario, values)
    return layout.Disease(
        states=_state_table(scenario, record),
        transitions=transitions,
        routes=route_table,
        timers=timers,
        lengths=lengths,
        **personal.tables(),
        emission=np.empty(0, np.float32) if protection is None else protection.outward,
        infectious=np.array([state in scenario.infectious for state in scenario.states], np.uint8),
        at_risk=np.array([0xFF * (state in at_risk) for state in scenario.states], np.uint8),
        strengths=np.array(strengths, layout.STRENGTH),
        channels=channels,
        each=scenario.contact_rule == "each",
        alone=np.bincount(np.array(sources, int), untimed, len(scenario.states)).astype(float),
    )


def _transition(
    scenario: Scenario, edge: Edge, personal: PersonalRows, load: layout.ViralLoad
) -> tuple[float, float, int, int, int, int]:
    """Return a transition's `value`, `most`, `target`, `timer`, `personal` and `curve`."""
    transition = edge.transition
    factors = product(transition.quantity).factors
    value, row = personal.split(transition.quantity, contact=bool(transition.contact))
    value *= 1 if transition.rate is None else scenario.step_days
    curve = next((_CURVE_OF[name] for name, _ in factors if name in _CURVE_OF), NONE)
    most = value * personal.highest(row)
    most *= 1 if curve == NONE else load.curves[curve].max()
    timer = NONE if transition.after is None else timer_slots(scenario)[transition.after]
    return value, most, scenario.states.index(edge.target), timer, row, curve


def _is_counted(scenario: Scenario, edge: Edge) -> bool:
    entered = (scenario.all_members(it.entries) for it in scenario.outcomes.values() if it.entries)
    enters = any(edge.target in inside and edge.source not in inside for inside in entered)
    return bool(enters or scenario.breakdown or scenario.places)


def _work_out_plain_rates(scenario: Scenario, transitions: layout.Records) -> None:
    """Turn a state's only rate into its probability, if that is the same for everybody."""
    for edge, transition in zip(scenario.edges, transitions, strict=True):
        is_plain = transition["personal"] == transition["curve"] == transition["route"] == NONE
        if transition["is_rate"] and is_plain and edge.source not in scenario.competing_states:
            transition["value"] = transition["most"] = -math.expm1(-transition["value"])
            transition["is_rate"] = False


def _state_table(scenario: Scenario, record: bool) -> layout.Records:
    infected = scenario.infected_states
    having = {
        layout.INFECTED: infected,
        layout.INFECTIOUS: scenario.infectious,
        layout.LOADED: [*infected, *scenario.infectious] if scenario.viral_load else [],
        layout.COMPETES: scenario.competing_states,
        **_noticing(scenario, record),
    }
    sources = [edge.source for edge in scenario.edges]
    rows = []
    for state in scenario.states:
        first = sources.index(state) if state in sources else 0
        timers = sum(1 << i for i, t in enumerate(scenario.timers.values()) if state in t.states)
        roles = sum(role for role, states in having.items() if state in states)
        rows.append((first, first + sources.count(state), timers, roles))
    return np.array([*rows, (0, 0, 0, 0)], layout.STATE)

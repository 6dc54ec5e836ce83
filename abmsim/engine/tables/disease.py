"""States, transitions and timers as the kernels read them."""

import math
from collections.abc import Container, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels import layout
from abmsim.engine.kernels.layout import NONE
from abmsim.engine.tables.amounts import Amount
from abmsim.engine.tables.personal import PersonalRows
from abmsim.engine.tables.policy import InForce, of_kind
from abmsim.engine.tables.population import Population, followed_entries, timer_slots
from abmsim.engine.tables.protection import Protection
from abmsim.engine.tables.timers import timer_tables
from abmsim.scenario import limits
from abmsim.scenario.checks.reach import input_bounds
from abmsim.scenario.formulas.formula import Key
from abmsim.scenario.formulas.operations import UNKNOWN, Bounds
from abmsim.scenario.formulas.syntax import STOCK
from abmsim.scenario.inputs import Values, follows_the_run
from abmsim.scenario.schema import Edge, Scenario
from abmsim.scenario.sections.disease import LOAD_FACTORS, Transition
from abmsim.scenario.sections.interventions import Doses
from abmsim.scenario.sections.plans import Plan
from abmsim.scenario.sections.responses import Capacity
from abmsim.scenario.sections.settings import SPACE
from abmsim.scenario.sections.spaces import Moving

_CURVE_OF = dict(zip(LOAD_FACTORS, (layout.RECOVERY, layout.DEATH), strict=True))
_ROUNDING = 1 + 1e-6  # personal factors have single precision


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


class DiseaseTable:
    """The disease under the given values. Its transitions are `scenario.edges`, in order.

    Attributes:
        table: What the kernels read. What varies in it is 0 until `update` is called.
    """

    def __init__(
        self,
        scenario: Scenario,
        in_force: InForce,
        values: Values,
        varying: Container[Key],
        protection: Protection | None,
        load: layout.ViralLoad,
        routes: Routes,
        record: bool,
    ) -> None:
        self._scenario, self._load = scenario, load
        personal = PersonalRows(values, varying, protection, scenario.population)
        chances = [_chance(scenario, edge, personal) for edge in scenario.edges]
        strengths = [
            _strength(scenario, state, personal, values, varying)
            for state in scenario.states * bool(scenario.infectiousness)
        ]
        transitions = _transition_records(scenario, in_force, routes, chances)
        at_risk = {edge.source for edge in scenario.edges if edge.transition.contact}
        route_table, channels = routes.tables()
        timers, lengths = timer_tables(scenario, values)
        self.table = layout.Disease(
            states=_state_table(scenario, record),
            transitions=transitions,
            routes=route_table,
            timers=timers,
            lengths=lengths,
            **personal.tables(),
            emission=np.empty(0, np.float32) if protection is None else protection.outward,
            infectious=np.array(
                [state in scenario.infectious for state in scenario.states], np.uint8
            ),
            at_risk=np.array([0xFF * (state in at_risk) for state in scenario.states], np.uint8),
            strengths=np.zeros(len(strengths), layout.STRENGTH),
            channels=channels,
            each=scenario.contact_rule == "each",
            alone=np.zeros(len(scenario.states)),
        )
        self._scales = [
            self._scale(edge, it) for edge, it in zip(scenario.edges, transitions, strict=True)
        ]
        self._value, self._most = transitions["value"], transitions["most"]
        for index, chance in enumerate(chances):
            self._set_chance(index, *chance.start(values, varying))
        for index, strength in enumerate(strengths):
            value, highest = strength.start(values, varying)
            most = strength.most if strength.varies else value * highest
            self.table.strengths[index] = value, strength.number, most
        self._chances = [(index, it) for index, it in enumerate(chances) if it.varies]
        self._strengths = [(index, it) for index, it in enumerate(strengths) if it.varies]
        self._sources = np.array([scenario.states.index(it.source) for it in scenario.edges], int)
        self._is_alone = (transitions["timer"] == NONE) & (transitions["route"] == NONE)
        self._is_alone_varying = any(self._is_alone[index] for index, _ in self._chances)
        self._add_up_alone()
        self.varying_by_contact = [it for it, _ in self._chances if routes.of_edges[it] != NONE]
        """The transitions by contact whose chance varies."""

    def _scale(self, edge: Edge, record: Any) -> tuple[float, float, bool]:
        """Return a transition's days, its top load factor, and whether it becomes a probability.

        A state's only rate does, if that is the same for everybody.
        """
        scenario, curve = self._scenario, record["curve"]
        is_plain = record["personal"] == curve == record["route"] == NONE
        becomes = bool(
            record["is_rate"] and is_plain and edge.source not in scenario.competing_states
        )
        record["is_rate"] &= not becomes
        days = 1 if edge.transition.rate is None else scenario.step_days
        return days, 1 if curve == NONE else float(self._load.curves[curve].max()), becomes

    def _set_chance(self, index: int, value: float, highest: float) -> None:
        days, by_load, is_plain_rate = self._scales[index]
        value = -math.expm1(-value * days) if is_plain_rate else value * days
        self._value[index], self._most[index] = value, value * highest * by_load

    def _add_up_alone(self) -> None:
        alone = self.table.alone
        alone[:] = np.bincount(self._sources, self._most * self._is_alone, alone.size)

    def update(self, values: Values, population: Population, counts: Any, step: int) -> None:
        """Bring all that varies up to date for a step that starts with the given counts."""
        given = values, self.table.personal, population, counts, step
        for index, chance in self._chances:
            self._set_chance(index, *chance.update(*given))
        for index, strength in self._strengths:
            self.table.strengths["value"][index] = strength.update(*given)[0]
        if self._is_alone_varying:
            self._add_up_alone()


def _chance(scenario: Scenario, edge: Edge, personal: PersonalRows) -> Amount:
    transition = edge.transition
    key, most = ("probability", 1) if transition.rate is None else ("rate", limits.NUMBER)
    formula = scenario.formula(transition.quantity).split(LOAD_FACTORS)[1]
    key, contact = f"{edge.key}.{key}", bool(transition.contact)
    return Amount(scenario, key, formula, edge.source, most, personal, contact)


def _strength(
    scenario: Scenario, state: str, personal: PersonalRows, values: Values, varying: Container[Key]
) -> Amount:
    """Return a state's infectiousness, with a bound that does not depend on the run's course.

    The bound sets the scale of the sums of strengths, which a checkpoint must find again.
    """

    def bounds_of(key: Key) -> Bounds:
        if key in varying:
            return UNKNOWN if isinstance(key, str) else input_bounds(scenario, key)
        return float(np.min(np.asarray(values[key]))), float(np.max(np.asarray(values[key])))

    formula, most = scenario.formula(scenario.infectiousness_of(state)), limits.INFECTIOUSNESS
    key, may_vary = f"infectiousness.{state}", follows_the_run(formula)
    highest = min(most, formula.bounds(bounds_of)[1] * _ROUNDING) if may_vary else most
    return Amount(scenario, key, formula, state, highest, personal, may_vary=may_vary)


def _transition_records(
    scenario: Scenario, in_force: InForce, routes: Routes, chances: list[Amount]
) -> layout.Records:
    """Return the transitions, without their values."""
    rationed = {
        tuple(ends) for _, cap in of_kind(scenario, in_force, Doses) for ends in cap.transitions
    }
    for _, ward in of_kind(scenario, in_force, Capacity):
        inside = scenario.all_members(ward.states)
        rationed |= {
            (source, to) for source in scenario.states if source not in inside for to in inside
        }
    slots, origins, rows = timer_slots(scenario), origin_codes(scenario), []
    for edge, route, chance in zip(scenario.edges, routes.of_edges, chances, strict=True):
        transition, names = edge.transition, scenario.formula(edge.transition.quantity).names
        rows.append(
            (
                *(
                    0,
                    0,
                    scenario.states.index(edge.target),
                    slots.get(transition.after or "", NONE),
                ),
                chance.number,
                next((curve for name, curve in _CURVE_OF.items() if name in names), NONE),
                *(route, origins.get(edge.key, NONE), transition.rate is not None),
                *((edge.source, edge.target) in rationed, _is_counted(scenario, edge)),
            )
        )
    return np.array(rows, layout.TRANSITION)


def stock_origins(scenario: Scenario) -> dict[str, str]:
    """Return the stocks through which people are infected, by the key of each such transition."""
    infected, origins = scenario.infected_states, {}
    for key, source, target, transition in scenario.edges if scenario.stocks else ():
        stocks = [
            it.name for it in scenario.formula(transition.quantity).inputs if it.kind == STOCK
        ]
        if stocks and not transition.contact and target in infected and source not in infected:
            origins[key] = " and ".join(sorted(stocks))
    return origins


def origin_codes(scenario: Scenario) -> dict[str, int]:
    """Return what the record has in place of a source, for each transition of `stock_origins`."""
    origins = stock_origins(scenario)
    names = [*dict.fromkeys(origins.values())]
    return {key: layout.FIRST_STOCK - names.index(name) for key, name in origins.items()}


def _is_counted(scenario: Scenario, edge: Edge) -> bool:
    entered = map(scenario.all_members, scenario.counted_entries.values())
    enters = any(edge.target in inside and edge.source not in inside for inside in entered)
    return bool(enters or scenario.breakdown or scenario.places)


def _state_table(scenario: Scenario, record: bool) -> layout.Records:
    infected = scenario.infected_states
    having = {
        layout.INFECTED: infected,
        layout.INFECTIOUS: scenario.infectious,
        layout.LOADED: [*infected, *scenario.infectious] if scenario.viral_load else [],
        layout.COMPETES: scenario.competing_states,
        **_noticing(scenario, record),
    }
    sources, followed = [edge.source for edge in scenario.edges], followed_entries(scenario)
    rows = []
    for state in scenario.states:
        first = sources.index(state) if state in sources else 0
        timers = sum(1 << i for i, t in enumerate(scenario.timers.values()) if state in t.states)
        roles = sum(role for role, states in having.items() if state in states)
        entries = sum(1 << i for i, it in enumerate(followed) if state in scenario.members(it))
        rows.append((first, first + sources.count(state), timers, roles, entries))
    return np.array([*rows, (0, 0, 0, 0, 0)], layout.STATE)

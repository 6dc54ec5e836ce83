"""What the interventions in force make of the rules, as arrays over a layout's axes."""

import math
from typing import Any, NamedTuple

import numpy as np

from abmsim.engine.tables.policy import InForce, Values, of_kind, values_in_force
from abmsim.equations.mean_field.classes import Array
from abmsim.equations.mean_field.exposure import Exposure, Hazard
from abmsim.equations.mean_field.geometry import meeting_chance
from abmsim.equations.mean_field.layout import AGE, CLASS, FIRST_TIMER, ISOLATION, PEAK, Layout
from abmsim.scenario import limits
from abmsim.scenario.schema import Edge, Scenario
from abmsim.scenario.sections.disease import LOAD_FACTORS
from abmsim.scenario.sections.interventions import Isolation, Masks
from abmsim.scenario.sections.quantities import evaluate, in_steps, whole

_MOST_STRENGTHS = 33


class Way(NamedTuple):
    """A transition, and where on its timer's axis it is open."""

    edge: Edge
    hazard: Hazard
    is_open: Array | None


def memberships(scenario: Scenario, values: Values, loads: Array) -> tuple[Any, Values]:
    """Return infectiousness, and the factors that transitions may name, at shares of the peak."""
    if (load := scenario.viral_load) is None:
        return 1.0, {}
    from abmsim.fuzzy.memberships import membership_tables

    treatment = min(evaluate(load.treatment, values), 1.0)
    rates = membership_tables(load, evaluate(load.peak, values) * loads, treatment=treatment)
    transmission, *factors = (curve.reshape(loads.shape) for curve in rates)
    return transmission, dict(zip(LOAD_FACTORS, factors, strict=True))


def hazard_of(scenario: Scenario, edge: Edge, values: Values, scale: Array) -> Hazard:
    """Return a transition's hazard, times `scale`."""
    is_rate = edge.transition.rate is not None
    value = evaluate(edge.transition.quantity, values) * scale
    return Hazard(value * scenario.step_days if is_rate else value, is_rate)


class Rules:
    """The rules of the steps in which `in_force` holds.

    Attributes:
        free: The share that is not isolated, along the isolation axis.
        starts: For each axis, how those who enter its states are spread along it.
        strengths: The levels of infectiousness, rising.
    """

    def __init__(self, layout: Layout, in_force: InForce) -> None:
        scenario, classes = layout.scenario, layout.classes
        self.layout, self.in_force = layout, in_force
        self.values = values_in_force(scenario, in_force, classes.traits, classes.redraw)
        self.meeting = meeting_chance(scenario, self.values)
        self.starts = [layout.along(i, axis.spread(0)) for i, axis in enumerate(layout.axes)]
        self.starts[CLASS] = layout.along(CLASS, classes.shares)
        self.starts[PEAK] = layout.along(PEAK, layout.peak_shares)
        for axis, name in enumerate(layout.timers, FIRST_TIMER):
            shortest, longest = sorted(map(self._steps, scenario.timers[name].length))
            lengths = layout.axes[axis].spread(np.arange(shortest, longest + 1))
            self.starts[axis] = layout.along(axis, lengths)
        self._read_isolation()
        inward, outward = self._protection()
        transmission, factors = memberships(scenario, self.values, self._loads())
        self._sort_strengths(outward * transmission)
        factors |= {name: layout.along(CLASS, self.values[name]) for name in scenario.traits}
        self.ways: dict[str, list[Way]] = {state: [] for state in scenario.states}
        for edge in scenario.edges:
            scale = inward if edge.transition.contact else layout.along(CLASS, 1.0)
            hazard = hazard_of(scenario, edge, self.values | factors, scale)
            self.ways[edge.source].append(Way(edge, hazard, self._gate(edge)))
        self.alone = {state: self._chances_alone(ways) for state, ways in self.ways.items()}

    def _steps(self, duration: float | str) -> int:
        steps = in_steps(duration, self.values, self.layout.scenario.step_days)
        return min(whole(steps), limits.TIMER_STEPS)

    def _read_isolation(self) -> None:
        layout, axis = self.layout, self.layout.axes[ISOLATION]
        self.free = layout.along(ISOLATION, 1.0)
        self.detection: float | None = None
        if layout.isolation is None:
            return
        policy = layout.scenario.interventions[layout.isolation]
        assert isinstance(policy, Isolation)
        duration, stages = self._steps(policy.duration), np.arange(axis.size)
        isolated = np.clip(duration / axis.stride - (stages - 1), 0, 1) * (stages > 0)
        self.free = layout.along(ISOLATION, 1 - isolated)
        self.countdown = layout.along(ISOLATION, axis.spread(self._steps(policy.delay) + duration))
        for name, strength, _ in self.in_force:
            if name == layout.isolation and duration:
                self.detection = min(evaluate(policy.detection, self.values) * strength, 1.0)

    def _protection(self) -> tuple[Array, Array]:
        layout, values = self.layout, self.values
        inward = outward = np.ones(1)
        for active, masks in of_kind(layout.scenario, self.in_force, Masks):
            share = evaluate(masks.share, values) * active.strength
            wearers = layout.classes.wearers(active.name, share)
            inward = inward * (1 - wearers * min(evaluate(masks.protects_wearer, values), 1))
            outward = outward * (1 - wearers * min(evaluate(masks.protects_others, values), 1))
        return layout.along(CLASS, inward), layout.along(CLASS, outward)

    def _loads(self) -> Array:
        """Return the load as a share of the declared peak, by band of peaks and by age."""
        layout, load = self.layout, self.layout.scenario.viral_load
        ages = np.arange(layout.axes[AGE].size) * layout.axes[AGE].stride
        course = np.ones(ages.size)
        if load is not None:
            days = layout.scenario.step_days
            rise = in_steps(load.rise, self.values, days)
            fall = math.inf if load.fall is None else in_steps(load.fall, self.values, days)
            falling = np.maximum(1 - (ages - rise) / max(fall, 1e-9), 0)
            course = np.where(ages < rise, ages / max(rise, 1e-9), falling)
        return layout.along(PEAK, layout.variations) * layout.along(AGE, course)

    def _sort_strengths(self, strength: Array) -> None:
        """Share each cell between the two nearest levels, which keeps the mean infectiousness."""
        self.strengths = np.unique(strength)
        if self.strengths.size > _MOST_STRENGTHS:
            self.strengths = np.linspace(strength.min(), strength.max(), _MOST_STRENGTHS)
        places = np.interp(strength.ravel(), self.strengths, np.arange(self.strengths.size))
        self._lower = places.astype(int)
        self._upper_share = places - self._lower
        self._alike = tuple(axis for axis, size in enumerate(strength.shape) if size == 1)

    def by_strength(self, people: Array) -> Array:
        """Return how many of an infectious state's people are at large at each level."""
        if self.free.size > 1:
            people = people * self.free
        cells, size = people.sum(axis=self._alike).ravel(), self.strengths.size
        if size == 1:
            return np.asarray(cells.sum(keepdims=True))
        upper = cells * self._upper_share
        counts = np.bincount(self._lower, cells - upper, size)
        return np.asarray(counts + np.bincount(self._lower + 1, upper, size + 1)[:size])

    def _gate(self, edge: Edge) -> Array | None:
        if edge.transition.after is None:
            return None
        axis = FIRST_TIMER + self.layout.timers.index(edge.transition.after)
        running = edge.source in self.layout.axes[axis].states
        return self.layout.along(axis, self.layout.axes[axis].spread(0) if running else 0.0)

    def _chances_alone(self, ways: list[Way]) -> list[Array]:
        """Return the chance of each way out for someone with no infectious contact."""
        wanted = [
            _gated(way, way.hazard.at(np.array([float(not way.edge.transition.contact)])))
            for way in ways
        ]
        return [chance[..., 0] for chance in in_order(wanted, 1.0)]

    def chances_exposed(self, state: str, exposure: Exposure) -> list[Array]:
        """Return the chance of each way out together with each case, along a last axis."""
        wanted = [
            _gated(way, exposure.chances(way.hazard))
            if way.edge.transition.contact
            else _gated(way, way.hazard.at(np.ones(1)) * exposure.weights)
            for way in self.ways[state]
        ]
        return in_order(wanted, exposure.weights)


def _gated(way: Way, chance: Array) -> Array:
    return chance if way.is_open is None else chance * way.is_open[..., np.newaxis]


def in_order(wanted: list[Array], whole_draw: Any) -> list[Array]:
    """Return what each transition gets of one draw, when those before it are served first."""
    granted, left = [], whole_draw
    for chance in wanted:
        granted.append(np.minimum(chance, left))
        left = left - granted[-1]
    return granted

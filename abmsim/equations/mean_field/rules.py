"""What the interventions in force make of the rules, as arrays over a layout's axes."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from abmsim.engine.tables.policy import InForce, of_kind, values_in_force
from abmsim.engine.tables.protection import weeks_in_force
from abmsim.engine.tables.timers import first_lengths, lengths_of, listed_lengths
from abmsim.equations.mean_field.exposure import Counted, Exposure, Hazard, Strongest, taken
from abmsim.equations.mean_field.geometry import meeting_chance
from abmsim.equations.mean_field.layout import AGE, CLASS, FIRST_TIMER, ISOLATION, PEAK, Layout
from abmsim.equations.mean_field.sources import Sources
from abmsim.equations.mean_field.strata import Array
from abmsim.scenario import limits
from abmsim.scenario.formulas.syntax import IN_STATE
from abmsim.scenario.inputs import OF_OWN_STATE, Values, start_values, usable
from abmsim.scenario.schema import Edge, Scenario
from abmsim.scenario.sections.disease import LOAD_FACTORS
from abmsim.scenario.sections.interventions import Isolation, Masks
from abmsim.scenario.sections.quantities import evaluate, in_steps, whole
from abmsim.scenario.sections.settings import SPACE


class TransitionRule(NamedTuple):
    """A transition's probability or rate in each cell, and the kinds of source that trigger it.

    `amount` is 0 until its timer has run out. `takes` is 1 for each kind of source that counts.
    """

    edge: Edge
    amount: Array
    takes: Array
    settings: list[str]  # in which a contact sets it off

    @property
    def is_rate(self) -> bool:
        """Whether its amount is a rate a step, or else a probability."""
        return self.edge.transition.rate is not None


def memberships(scenario: Scenario, values: Values, loads: Array) -> tuple[Any, Values]:
    """Return infectiousness, and the factors that transitions may name, at shares of the peak."""
    if (load := scenario.viral_load) is None:
        return 1.0, {}
    from abmsim.fuzzy.memberships import membership_tables

    treatment = min(evaluate(load.treatment, values), 1.0)
    rates = membership_tables(load, evaluate(load.peak, values) * loads, treatment=treatment)
    transmission, *factors = (curve.reshape(loads.shape) for curve in rates)
    return transmission, dict(zip(LOAD_FACTORS, factors, strict=True))


def amount_of(scenario: Scenario, edge: Edge, values: Values) -> Any:
    """Return a transition's probability, or its rate in a step."""
    per_step = 1 if edge.transition.rate is None else scenario.step_days
    return usable(evaluate(edge.transition.quantity, values)) * per_step


class Rules:
    """The rules of the steps in which `in_force` holds.

    Attributes:
        free: The share that is not isolated, along the isolation axis.
        starts: For each axis, how those who enter its states are spread along it.
        alone: For each state, the chance of each transition for someone who meets nobody.
    """

    def __init__(self, layout: Layout, in_force: InForce, inputs: Values | None = None) -> None:
        """Work out the rules. The `inputs` of formulas are by default those at the start."""
        scenario, classes = layout.scenario, layout.classes
        self.layout, self.in_force = layout, in_force
        self.values = values_in_force(
            scenario, in_force, (inputs or start_values(scenario)) | classes.values, classes.redraw
        )
        self._meeting = meeting_chance(scenario, self.values)
        self._mixing = {
            name: classes.strata.mixing(name, self.values) for name in scenario.settings
        }
        weeks = weeks_in_force(scenario, in_force, self.values)
        self.weeks = dict(zip(scenario.all_settings, weeks, strict=True))
        self.starts = [layout.along(i, axis.spread(0)) for i, axis in enumerate(layout.axes)]
        self.starts[CLASS] = layout.along(CLASS, 1.0)  # nobody changes class
        self.starts[PEAK] = layout.along(PEAK, layout.peak_shares)
        for axis, name in enumerate(layout.timers, FIRST_TIMER):
            lengths = layout.axes[axis].spread(lengths_of(scenario, name, self.values))
            self.starts[axis] = layout.along(axis, lengths)
        self._read_isolation()
        transmission, factors = memberships(scenario, self.values, self._loads())
        masks = {name: self._protection(name) for name in scenario.all_settings}
        self._inward = {name: inward for name, (inward, _) in masks.items()}
        everyone = layout.along(ISOLATION, 1.0)
        factors |= {name: layout.along(CLASS, self.values[name]) for name in classes.values}
        by_state = {
            state: usable(evaluate(scenario.infectiousness_of(state), self._in(state, factors)))
            for state in scenario.infectious
        }
        self.sources = Sources(
            layout,
            strength={
                name: {state: outward * transmission * it for state, it in by_state.items()}
                for name, (_, outward) in masks.items()
            },
            not_isolated={
                name: everyone if name in self._open_to_isolated else self.free for name in masks
            },
        )
        self.transitions: dict[str, list[TransitionRule]] = {state: [] for state in scenario.states}
        for edge in scenario.edges:
            amount = amount_of(scenario, edge, self._in(edge.source, factors)) * self._gate(edge)
            takes = self.sources.takes(scenario.sources(edge.transition))
            settings = scenario.via(edge.transition) if edge.transition.contact else []
            self.transitions[edge.source].append(TransitionRule(edge, amount, takes, settings))
        self.alone = {state: self._chances(state, np.zeros(0), {}) for state in scenario.states}

    def _in(self, state: str, factors: Values) -> Values:
        """Return the values for the cells of a state, with their `in_state` and `since`."""
        layout, values = self.layout, self.values | factors
        for read in (it for it in layout.scenario.inputs if it.kind in OF_OWN_STATE):
            if read.kind == IN_STATE:
                values[read] = float(state in layout.scenario.members(read.name))
            elif state in (axis := layout.axes[layout.since[read.name]]).states:
                days = (np.arange(axis.size) * axis.stride).clip(1) * layout.scenario.step_days
                values[read] = layout.along(layout.since[read.name], days)
        return values

    def first_starts(self, state: str) -> list[Array]:
        """Return `starts` for those who are in a state at step 0, perhaps part-way through."""
        layout, scenario, starts = self.layout, self.layout.scenario, self.starts.copy()
        for axis, name in enumerate(layout.timers, FIRST_TIMER):
            if state not in layout.axes[axis].states:
                continue
            spread = layout.axes[axis].spread
            shares = spread(first_lengths(scenario, name, self.values))
            if (listed := listed_lengths(scenario, name)) is not None and scenario.roster:
                own = listed[scenario.roster.states == scenario.states.index(state)]
                if (given := own[~np.isnan(own)]).size:
                    shares += (spread(given) - shares) * given.size / own.size
            starts[axis] = layout.along(axis, shares)
        return starts

    def _steps(self, duration: float | str) -> int:
        steps = in_steps(duration, self.values, self.layout.scenario.step_days)
        return min(whole(steps), limits.TIMER_STEPS)

    def _read_isolation(self) -> None:
        layout, axis = self.layout, self.layout.axes[ISOLATION]
        self.free = layout.along(ISOLATION, 1.0)
        self.detection: float | None = None
        self._open_to_isolated: set[str] = set()
        if layout.isolation is None:
            return
        policy = layout.scenario.interventions[layout.isolation]
        assert isinstance(policy, Isolation)
        self._open_to_isolated = layout.scenario.all_settings.keys() - (
            policy.settings or layout.scenario.all_settings
        )
        duration, stages = self._steps(policy.duration), np.arange(axis.size)
        isolated = np.clip(duration / axis.stride - (stages - 1), 0, 1) * (stages > 0)
        self.free = layout.along(ISOLATION, 1 - isolated)
        self.countdown = layout.along(ISOLATION, axis.spread(self._steps(policy.delay) + duration))
        for name, strength, *_ in self.in_force:
            if name == layout.isolation and duration:
                self.detection = min(evaluate(policy.detection, self.values) * strength, 1.0)

    def _protection(self, setting: str) -> tuple[Array, Array]:
        layout, values = self.layout, self.values
        inward = outward = np.ones(1)
        for active, masks in of_kind(layout.scenario, self.in_force, Masks):
            if setting not in (masks.settings or [setting]):
                continue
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

    def _gate(self, edge: Edge) -> Array:
        if edge.transition.after is None:
            return self.layout.along(CLASS, 1.0)
        axis = FIRST_TIMER + self.layout.timers.index(edge.transition.after)
        running = edge.source in self.layout.axes[axis].states
        return self.layout.along(axis, self.layout.axes[axis].spread(0) if running else 0.0)

    def chances(self, state: str, sources: Array, weights: Mapping[str, float]) -> list[Array]:
        """Return each transition's chance, given the sources and the settings' weights."""
        if not any(transition.settings for transition in self.transitions[state]):
            return self.alone[state]
        free = self._chances(state, sources, weights)
        if self.free.size == 1:
            return free
        left = {name: weights[name] for name in weights if name in self._open_to_isolated}
        isolated = self._chances(state, sources, left) if left else self.alone[state]
        return [one + self.free * (other - one) for one, other in zip(isolated, free, strict=True)]

    def _chances(self, state: str, sources: Array, weights: Mapping[str, float]) -> list[Array]:
        hazards = [
            self._hazard(transition, sources, weights) for transition in self.transitions[state]
        ]
        return taken(hazards, self._exposure(hazards, sources) if SPACE in weights else None)

    def _hazard(
        self, transition: TransitionRule, sources: Array, weights: Mapping[str, float]
    ) -> Hazard:
        if not transition.settings:
            return Hazard(transition.is_rate, transition.amount)
        layout, fixed = self.layout, self.layout.along(CLASS, 0.0)
        per_contact = {
            it: transition.amount * weights[it] * self._inward[it]
            for it in transition.settings
            if it in weights
        }
        for name in [name for name in per_contact if name != SPACE]:
            by_stratum = self._mixing[name] @ (transition.takes @ self.sources.part(sources, name))
            fixed = fixed + per_contact[name] * layout.along(
                CLASS, by_stratum[layout.classes.stratum]
            )
        return Hazard(
            transition.is_rate,
            fixed,
            per_contact.get(SPACE, 0.0),
            transition.takes if SPACE in per_contact else None,
        )

    def _exposure(self, hazards: list[Hazard], sources: Array) -> Exposure:
        scenario, people = self.layout.scenario, self.sources.part(sources, SPACE)
        others, levels = scenario.population - 1, self.sources.levels
        meeting = people * (self._meeting / max(others, people.sum(), 1))
        if scenario.contact_rule == "any":
            return Strongest(levels, meeting, others)
        may_be_cut = len(hazards) > 1 and not all(hazard.is_rate for hazard in hazards)
        return Counted(levels, meeting, others, in_detail=may_be_cut)

"""Checks of the values of quantities."""

import math
from dataclasses import dataclass, replace
from typing import Self

from abmsim.errors import suggestion
from abmsim.scenario import limits
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.base import KeyProblem
from abmsim.scenario.sections.disease import LOAD_FACTORS, Chance
from abmsim.scenario.sections.quantities import evaluate, in_steps, product, split_unit, whole
from abmsim.scenario.sections.settings import SPACE, Matrix
from abmsim.scenario.sections.spaces import Grid, Mixed, Moving, NearOrFar, Timetable, Walk
from abmsim.scenario.sections.timers import Timer
from abmsim.scenario.sections.traits import stated_values

_WIDEST_SPREAD = 2  # beyond it, a timer's list of lengths would miss too much of the tail
_TAIL = 10


@dataclass(frozen=True)
class StatedValues:
    """The stated values of each parameter and trait, with the key that states them."""

    scenario: Scenario
    stated: dict[str, tuple[str, list[float]]]

    @classmethod
    def declared(cls, scenario: Scenario) -> Self:
        """Return the values that a scenario starts with."""
        stated = {name: (f"parameters.{name}", [v]) for name, v in scenario.parameters.items()}
        for name, trait in scenario.traits.items():
            values = stated_values(trait)
            listed = scenario.roster.numbers.get(name) if scenario.roster else None
            if listed is not None and (given := listed[listed == listed]).size:
                values = [*values, float(given.min()), float(given.max())]
            stated[name] = (
                f"traits.{name}" + ("" if listed is None else " (or its column)"),
                values,
            )
        return cls(scenario, stated)

    def changed(self, name: str, key: str, values: list[float]) -> Self:
        """Return these values with those of `name` replaced."""
        return replace(self, stated={**self.stated, name: (key, values)})

    def check(
        self,
        key: str,
        quantity: float | str,
        *,
        most: float = math.inf,
        share: bool = False,
        personal: bool = False,
        local: bool = False,
    ) -> float:
        """Check a quantity and return its largest value. A `share` has each factor in 0-1."""
        largest, factors = product(quantity)
        for name, complement in factors:
            if name not in self.stated:
                raise KeyProblem(key, f"unknown name '{name}'. {suggestion(name, self.stated)}")
            if name in self.scenario.traits and not personal:
                raise KeyProblem(key, f"is the same for everyone, but '{name}' is a trait.")
            if name in self.scenario.local_parameters and not (personal or local):
                raise KeyProblem(
                    key, f"is the same everywhere, but '{name}' is changed in only some places."
                )
            origin, values = self.stated[name]
            bounded = complement or (share and name not in self.scenario.multipliers)
            for value in values:
                if bounded and not 0 <= value <= 1:
                    raise KeyProblem(
                        origin,
                        f"must be from 0 to 1, not {value:g}: {key} uses it as a probability.",
                    )
                if value < 0:
                    raise KeyProblem(origin, f"must be 0 or more, not {value:g}: {key} uses it.")
            largest *= 1 - min(values) if complement else max(values)
        most = 1 if share else min(most, limits.NUMBER)
        if largest > most:
            source = f'"{quantity}" reaches' if factors else "is"
            raise KeyProblem(key, f"{source} {largest:,.10g}, but must be from 0 to {most:,.10g}.")
        return largest

    def steps(self, key: str, duration: float | str, most: int) -> int:
        """Check a duration and return it in whole steps."""
        self.check(key, split_unit(duration)[0])
        steps = whole(self.most_steps(duration))
        if steps > most:
            raise KeyProblem(key, f"is {steps:,} steps, and the limit is {most:,}. Shorten it.")
        return steps

    def most_steps(self, duration: float | str) -> float:
        """Return a duration in steps, with each name at its largest."""
        largest = {name: max(values) for name, (_, values) in self.stated.items()}
        return in_steps(duration, largest, self.scenario.step_days)

    def chance(self, key: str, chance: Chance) -> None:
        """Check a probability or a rate."""
        is_probability = chance.probability is not None
        key += ".probability" if is_probability else ".rate"
        self.check(key, chance.quantity, share=is_probability, personal=True)


def trait_bounds(scenario: Scenario, name: str) -> tuple[float, float]:
    """Return the least and the most that one agent's trait may be set to."""
    chances: list[Chance] = [edge.transition for edge in scenario.edges]
    chances += [scenario.movement] if isinstance(scenario.movement, Moving) else []
    uses = [c for c in chances if any(f.name == name for f in product(c.quantity).factors)]
    is_share = name not in scenario.multipliers and any(use.rate is None for use in uses)
    strengths = scenario.infectiousness.values()
    is_strength = any(f.name == name for it in strengths for f in product(it).factors)
    return 0 if uses or is_strength else -limits.NUMBER, 1 if is_share else limits.NUMBER


def check_values(values: StatedValues) -> None:
    """Check the quantities of the disease, the settings and the movement."""
    _check_transitions(values)
    _check_settings(values)
    _check_movement(values)
    for name, strength in values.scenario.infectiousness.items():
        values.check(f"infectiousness.{name}", strength, most=limits.INFECTIOUSNESS, personal=True)
    for name, timer in values.scenario.timers.items():
        _check_length(values, f"timers.{name}.length", timer)
    if load := values.scenario.viral_load:
        values.check("viral_load.peak", load.peak)
        values.check("viral_load.treatment", load.treatment, share=True)
        values.steps("viral_load.rise", load.rise, limits.STEPS)
        values.steps("viral_load.fall", load.fall or 0, limits.STEPS)
        if min(stated_values(load.variation)) < 0:
            raise KeyProblem("viral_load.variation", "must be 0 or more.")


def _check_length(values: StatedValues, key: str, timer: Timer) -> None:
    steps = [values.steps(key, time, limits.TIMER_STEPS) for time in timer.durations]
    if isinstance(timer.length, list):
        if steps[0] > steps[1]:
            raise KeyProblem(key, f"the range is reversed. Write {timer.length[::-1]}.")
    elif timer.length.values is None:
        mean, sd = (values.most_steps(timer.durations[place]) for place in (0, -1))
        if sd > _WIDEST_SPREAD * mean:
            raise KeyProblem(f"{key}.sd", f"may be at most {_WIDEST_SPREAD} times the mean.")
        if mean + _TAIL * sd > limits.TIMER_STEPS:
            raise KeyProblem(
                key,
                f"its mean plus {_TAIL} sd is {mean + _TAIL * sd:,.0f} steps, and the limit is "
                f"{limits.TIMER_STEPS:,}. Take longer steps.",
            )


def _check_transitions(values: StatedValues) -> None:
    scenario = values.scenario
    for name in LOAD_FACTORS:
        values = values.changed(name, "viral_load", [0.0, 1.0])
    for key, source, _, transition in scenario.edges:
        values.chance(key, transition)
        by_load = [f for f in product(transition.quantity).factors if f.name in LOAD_FACTORS]
        if by_load and scenario.viral_load is None:
            raise KeyProblem(key, f"uses {by_load[0].name}. Add a [viral_load] section.")
        if by_load and source not in (*scenario.infected_states, *scenario.infectious):
            raise KeyProblem(key, f"uses {by_load[0].name}, but '{source}' is not infected.")
        if len(by_load) > 1 or any(factor.complement for factor in by_load):
            raise KeyProblem(key, "may use one viral-load factor, and not as (1 - factor).")


def _check_settings(values: StatedValues) -> None:
    for name, setting in values.scenario.all_settings.items():
        for key, amount in setting.amounts.items():
            values.check(
                f"{'settings.' * (name != SPACE)}{name}.{key}", amount, local=key == "weight"
            )
        if isinstance(setting, Matrix):
            values.check(f"settings.{name}.trips", setting.trips, share=True)
    space = values.scenario.space
    if isinstance(space, Mixed):
        most = min(limits.MIXED_CONTACTS, max(values.scenario.population - 1, 1))
        values.check("space.contacts", space.contacts, most=most)
    elif space is not None:
        values.check("space.radius", space.radius)
    for name, zone in values.scenario.zones.items():
        values.check(f"zones.{name}.weight", zone.weight)
        values.check(f"zones.{name}.capacity", zone.capacity or 0)


def _check_movement(values: StatedValues) -> None:
    scenario = values.scenario
    movement = scenario.movement
    if isinstance(movement, Moving):
        values.chance("movement", movement)
    if isinstance(movement, Walk):
        values.check("movement.stride", movement.stride)
        if isinstance(scenario.space, Grid) and evaluate(movement.stride, scenario.parameters) % 1:
            raise KeyProblem("movement.stride", "must be a whole number of cells on a grid.")
    if isinstance(movement, NearOrFar):
        values.check("movement.local_share", movement.local_share, share=True, personal=True)
        values.check("movement.local_reach", movement.local_reach)
    if isinstance(movement, Timetable):
        values.check("movement.return_share", movement.return_share, share=True)

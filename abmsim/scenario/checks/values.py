"""Checks of the values of quantities."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from abmsim.errors import suggestion
from abmsim.scenario import limits
from abmsim.scenario.checks.reach import input_bounds, reach_fault
from abmsim.scenario.formulas.formula import Formula, Key
from abmsim.scenario.formulas.operations import UNKNOWN, Bounds
from abmsim.scenario.inputs import start_values
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.base import KeyProblem
from abmsim.scenario.sections.disease import LOAD_FACTORS, Chance
from abmsim.scenario.sections.quantities import evaluate, split_unit, whole
from abmsim.scenario.sections.settings import SPACE, Matrix
from abmsim.scenario.sections.spaces import Grid, Mixed, Moving, NearOrFar, Timetable, Walk
from abmsim.scenario.sections.timers import Length, durations_of
from abmsim.scenario.sections.traits import Distribution, stated_values

_WIDEST_SPREAD = 2  # beyond it, a timer's list of lengths would miss too much of the tail
_TAIL = 10


class Use(NamedTuple):
    """A key's formula, which only a run can show to stay from 0 to `most`."""

    key: str
    formula: Formula
    most: float


@dataclass(frozen=True)
class StatedValues:
    """The stated values of each parameter and trait, with the key that states them.

    Attributes:
        in_a_run: Whether the keys being checked are read during a run, and so can follow the time.
        uses: Gets each formula that is checked and is more than a plain product.
    """

    scenario: Scenario
    stated: dict[str, tuple[str, list[float]]]
    in_a_run: bool = False
    uses: list[Use] = field(default_factory=list)

    @classmethod
    def declared(cls, scenario: Scenario, *, in_a_run: bool = False) -> Self:
        """Return the values that a scenario starts with. A trait's formula states none."""
        stated = {name: (f"parameters.{name}", [v]) for name, v in scenario.parameters.items()}
        for name, trait in scenario.traits.items():
            values = [] if isinstance(trait, str) else stated_values(trait)
            listed = scenario.roster.numbers.get(name) if scenario.roster else None
            if listed is not None and (given := listed[listed == listed]).size:
                values = [*values, float(given.min()), float(given.max())]
            stated[name] = (
                f"traits.{name}" + ("" if listed is None else " (or its column)"),
                values,
            )
        return cls(scenario, stated, in_a_run)

    def changed(self, name: str, key: str, values: list[float]) -> Self:
        """Return these values with those of `name` replaced. With none, only a run can tell."""
        return replace(self, stated={**self.stated, name: (key, values)})

    def read(
        self, key: str, text: float | str, *, personal: bool = False, local: bool = False
    ) -> Formula:
        """Return a key's formula, having checked that it reads only what the key can follow."""
        formula, scenario = self.scenario.formula(text), self.scenario
        for read, span in formula.keys.items():
            if isinstance(read, str) and read not in self.stated:
                raise KeyProblem(
                    key, f"unknown name '{read}'. {suggestion(read, self.stated)}{span}"
                )
            if fault := reach_fault(scenario, read, personal, local, self.in_a_run):
                raise KeyProblem(key, f"{fault}{span}")
        return formula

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
        most = 1 if share else min(most, limits.NUMBER)
        largest, source = float(quantity) if not isinstance(quantity, str) else 0.0, "is"
        if isinstance(quantity, str):
            formula = self.read(key, quantity, personal=personal, local=local)
            if not (formula.is_plain and all(self.stated[it][1] for it in formula.names)):
                return self._check_bounds(Use(key, formula, most))
            self._check_factors(key, formula, share)
            largest = formula.bounds(lambda it: self._stated_range(str(it)))[1]
            source = f'"{quantity}" reaches' if formula.names else source
        if largest > most:
            raise KeyProblem(key, f"{source} {largest:,.10g}, but must be from 0 to {most:,.10g}.")
        return largest

    def _check_factors(self, key: str, product: Formula, share: bool) -> None:
        for name, complement in product.plain_factors:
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

    def _check_bounds(self, use: Use) -> float:
        """Refuse a formula that is sure to be out of range. A run checks the others as it goes."""
        key, formula, most = use
        self.uses.append(use)
        ranges = {read: self.bounds_of(read) for read in formula.keys}
        if all(low == high for low, high in ranges.values()) and not formula.calls_python:
            values = {read: low for read, (low, _) in ranges.items()}
            if not 0 <= (value := formula.value(values)) <= most:
                raise KeyProblem(key, formula.fault(values, (0, most)))
            return float(value)
        low, high = formula.bounds(ranges.__getitem__)
        if high < 0 or low > most:
            reach = f"at most {high:g}" if high < 0 else f"at least {low:g}"
            raise KeyProblem(key, f"is {reach}, but must be from 0 to {most:,.10g}.")
        return min(high, most)

    def _stated_range(self, name: str) -> Bounds:
        values = self.stated[name][1]
        return (min(values), max(values)) if values else UNKNOWN

    def bounds_of(self, read: Key) -> Bounds:
        """Return bounds on something that a formula reads."""
        if not isinstance(read, str):
            return input_bounds(self.scenario, read)
        low, high = self._stated_range(read)
        if isinstance(trait := self.scenario.traits.get(read), Distribution) and not trait.values:
            low, high = (min(low, trait.support[0]), max(high, trait.support[1]))
        return UNKNOWN if isinstance(trait, str) else (low, high)

    def steps(self, key: str, duration: float | str, most: int) -> int:
        """Check a duration and return it in whole steps."""
        quantity, unit_days = split_unit(duration)
        in_a_unit = 1 if unit_days is None else unit_days / self.scenario.step_days
        varies = isinstance(quantity, str) and self.scenario.formula(quantity).inputs
        largest = self.check(key, quantity, most=most / in_a_unit if varies else math.inf)
        if (steps := whole(largest * in_a_unit)) > most:
            raise KeyProblem(key, f"is {steps:,} steps, and the limit is {most:,}. Shorten it.")
        return steps

    def most_steps(self, duration: float | str) -> float:
        """Return an upper bound on a duration in steps, or 0 if only a run can tell."""
        quantity, unit_days = split_unit(duration)
        largest = self.scenario.formula(quantity).bounds(self.bounds_of)[1]
        in_a_unit = 1 if unit_days is None else unit_days / self.scenario.step_days
        return largest * in_a_unit if math.isfinite(largest) else 0

    def chance(self, key: str, chance: Chance) -> None:
        """Check a probability or a rate."""
        is_probability = chance.probability is not None
        key += ".probability" if is_probability else ".rate"
        self.check(key, chance.quantity, share=is_probability, personal=True)


def _has_factor(scenario: Scenario, quantity: float | str, name: str) -> bool:
    return any(it.name == name for it in scenario.formula(quantity).plain_factors)


def trait_bounds(scenario: Scenario, name: str) -> tuple[float, float]:
    """Return the least and the most that one agent's trait may be set to."""
    chances: list[Chance] = [edge.transition for edge in scenario.edges]
    chances += [scenario.movement] if isinstance(scenario.movement, Moving) else []
    uses = [c for c in chances if _has_factor(scenario, c.quantity, name)]
    is_share = name not in scenario.multipliers and any(use.rate is None for use in uses)
    strengths = scenario.infectiousness.values()
    is_strength = any(_has_factor(scenario, it, name) for it in strengths)
    return 0 if uses or is_strength else -limits.NUMBER, 1 if is_share else limits.NUMBER


def check_values(values: StatedValues) -> None:
    """Check the quantities of the disease, the settings and the movement."""
    _check_transitions(values)
    _check_settings(values)
    _check_movement(values)
    for name, strength in values.scenario.infectiousness.items():
        values.check(f"infectiousness.{name}", strength, most=limits.INFECTIOUSNESS, personal=True)
    for name, timer in values.scenario.timers.items():
        check_length(values, f"timers.{name}.length", timer.length)
    if load := values.scenario.viral_load:
        values.check("viral_load.peak", load.peak)
        values.check("viral_load.treatment", load.treatment, share=True)
        values.steps("viral_load.rise", load.rise, limits.STEPS)
        values.steps("viral_load.fall", load.fall or 0, limits.STEPS)
        if min(stated_values(load.variation)) < 0:
            raise KeyProblem("viral_load.variation", "must be 0 or more.")


def check_length(values: StatedValues, key: str, length: Length) -> None:
    """Check a time, a range of times or a distribution of them."""
    times = durations_of(length)
    steps = [values.steps(key, time, limits.TIMER_STEPS) for time in times]
    varies = any(values.scenario.formula(split_unit(it)[0]).inputs for it in times)
    if isinstance(length, list):
        if steps[0] > steps[1] and not varies:
            raise KeyProblem(key, f"the range is reversed. Write {length[::-1]}.")
    elif length.values is None:
        mean, sd = (values.most_steps(times[place]) for place in (0, -1))
        if sd > _WIDEST_SPREAD * mean and not varies:
            raise KeyProblem(f"{key}.sd", f"may be at most {_WIDEST_SPREAD} times the mean.")
        if mean + _TAIL * sd > limits.TIMER_STEPS and not varies:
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
        formula = scenario.formula(transition.quantity)
        by_load = [it for it in formula.plain_factors if it.name in LOAD_FACTORS]
        if sum(map(formula.times_read, LOAD_FACTORS)) > len(by_load):
            raise KeyProblem(key, "may use a viral-load factor only to multiply the whole.")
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
        if (
            isinstance(scenario.space, Grid)
            and evaluate(movement.stride, start_values(scenario)) % 1
        ):
            raise KeyProblem("movement.stride", "must be a whole number of cells on a grid.")
    if isinstance(movement, NearOrFar):
        values.check("movement.local_share", movement.local_share, share=True, personal=True)
        values.check("movement.local_reach", movement.local_reach)
    if isinstance(movement, Timetable):
        values.check("movement.return_share", movement.return_share, share=True)

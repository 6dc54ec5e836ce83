"""From a scenario and the policies in force to the tables that the kernels read."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels import layout
from abmsim.engine.kernels.random import named_purpose
from abmsim.engine.tables.building import building_table
from abmsim.engine.tables.disease import Protection, disease_table
from abmsim.engine.tables.lattice import space_table
from abmsim.engine.tables.policy import InForce, Setting, Values, of_kind
from abmsim.engine.tables.population import Population
from abmsim.scenario import limits
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.disease import ViralLoad
from abmsim.scenario.sections.interventions import Isolation, Masks, Mobility
from abmsim.scenario.sections.quantities import evaluate, in_steps, whole
from abmsim.scenario.sections.spaces import Mixed, Moving, Walk
from abmsim.scenario.sections.traits import quantiles

_CURVE_POINTS = 2001
_PEAK_VALUES = 4096
_LONGEST_OFFSET = 10**9


def compile_rules(
    scenario: Scenario, in_force: InForce, values: Values, population: Population, record: bool
) -> layout.Rules:
    """Return the rules of the steps in which `in_force` holds."""
    load = _load_table(scenario, values)
    protection = _protection(scenario, in_force, values, population)
    building = building_table(scenario, in_force, values, population)
    watches_exposure = record and building is not None
    disease = disease_table(scenario, in_force, values, protection, load, watches_exposure)
    space = space_table(scenario, population.lattice, values)
    return layout.Rules(
        disease=disease,
        load=load,
        screening=_screening_table(scenario, in_force, values, population.policies),
        space=space,
        movement=_movement_table(scenario, in_force, values, population),
        building=building,
        record=record,
        bins_suffice=not record and _bins_suffice(disease, load, space),
    )


def _bins_suffice(disease: layout.Disease, load: layout.ViralLoad, space: layout.Space) -> bool:
    """Return whether a bin is the range, all sources are alike, and none can meet itself."""
    alike = not (disease.each or disease.emission.size or load.curves.size)
    exposable = disease.states["roles"][:-1] & layout.EXPOSABLE > 0
    bin_is_range = space.reach == 0 and space.bin_scale == 2**32
    return bin_is_range and alike and not disease.infectious[exposable].any()


def _takes_part(
    setting: Setting, share: float | str, values: Values, population: Population
) -> NDArray[np.bool_]:
    """Return who follows a policy. A larger share adds to the same people."""
    draws = population.draws(named_purpose("takes part", setting.name))
    return np.asarray(draws < evaluate(share, values) * setting.strength)


def _kept(stopped: float) -> np.float32:
    return np.float32(max(0.0, 1 - stopped))


def _protection(
    scenario: Scenario, in_force: InForce, values: Values, population: Population
) -> Protection | None:
    inward = outward = None
    for setting, masks in of_kind(scenario, in_force, Masks):
        if inward is None or outward is None:
            inward, outward = np.ones((2, population.size), np.float32)
        wearers = _takes_part(setting, masks.share, values, population)
        inward[wearers] *= _kept(evaluate(masks.protects_wearer, values))
        outward[wearers] *= _kept(evaluate(masks.protects_others, values))
    return None if inward is None or outward is None else Protection(inward, outward)


def _thresholds(probability: Any) -> NDArray[np.uint32]:
    return np.atleast_1d(np.ceil(np.minimum(probability, 1) * 2.0**31)).astype(np.uint32)


def _movement_table(
    scenario: Scenario, in_force: InForce, values: Values, population: Population
) -> layout.Movement:
    movement, alive = scenario.movement, [state not in scenario.dead for state in scenario.states]
    kind, reach = layout.STILL, 0.0
    chance: Any = 0.0
    long_chance: Any = 0.0
    if isinstance(scenario.space, Mixed):
        kind, chance, long_chance = layout.UNIFORM_OFFSET, 1.0, 1.0
    elif isinstance(movement, Moving):
        chance = evaluate(movement.quantity, values)
        if movement.rate is not None:
            chance = -np.expm1(-chance * scenario.step_days)
        if isinstance(movement, Walk):
            kind, reach = layout.WALK, evaluate(movement.stride, values)
        else:
            normal = movement.local_offset == "normal"
            kind = layout.NORMAL_OFFSET if normal else layout.UNIFORM_OFFSET
            reach = evaluate(movement.local_reach, values)
            long_chance = np.maximum(1 - evaluate(movement.local_share, values), 0)
    for setting, limit in of_kind(scenario, in_force, Mobility):
        moves, long_moves = evaluate(limit.moves, values), evaluate(limit.long_moves, values)
        followers: Any = True
        if limit.share != 1 or setting.strength < 1:
            followers = _takes_part(setting, limit.share, values, population)
        chance = np.minimum(chance, 1) * np.where(followers, moves, 1)
        long_chance = long_chance * np.where(followers, long_moves, 1)
    return layout.Movement(
        kind=kind,
        reach=float(min(population.lattice.length(reach), _LONGEST_OFFSET)),
        chance=_thresholds(chance),
        long_chance=_thresholds(long_chance),
        alive=np.array(alive, np.uint8),
    )


def _screening_table(
    scenario: Scenario, in_force: InForce, values: Values, policies: list[str]
) -> layout.Screening:
    """Return a row for each isolation policy; one that is not in force screens no state."""
    screening = layout.Screening(
        np.zeros(len(policies), layout.SCREENING),
        np.zeros((len(policies), len(scenario.states)), np.uint8),
    )
    for setting, policy in of_kind(scenario, in_force, Isolation):
        index = policies.index(setting.name)
        delay, duration = (
            min(whole(in_steps(time, values, scenario.step_days)), limits.TIMER_STEPS)
            for time in (policy.delay, policy.duration)
        )
        detection = evaluate(policy.detection, values) * setting.strength
        purpose = named_purpose("detection", setting.name)
        screening.policies[index] = (purpose, detection, delay, duration)
        screening.states[index] = [state in policy.states for state in scenario.states]
    return screening


def _load_table(scenario: Scenario, values: Values) -> layout.ViralLoad:
    load = scenario.viral_load
    if load is None:
        return layout.ViralLoad(np.empty((0, 0)), 0.0, np.empty(0, np.float32), 0.0, 0.0)
    treatment = min(evaluate(load.treatment, values), 1.0)
    curves, top, variation = _load_curves(_ByIdentity(load), treatment)
    fall = math.inf if load.fall is None else in_steps(load.fall, values, scenario.step_days)
    return layout.ViralLoad(
        curves=curves,
        points_per_load=(_CURVE_POINTS - 1) / top,
        peaks=(evaluate(load.peak, values) * variation).astype(np.float32),
        rise=in_steps(load.rise, values, scenario.step_days),
        fall=max(fall, 1e-9),
    )


class _ByIdentity:
    """Lets a section, which holds lists, be the key of a cache."""

    def __init__(self, load: ViralLoad) -> None:
        self.load = load

    def __hash__(self) -> int:
        return id(self.load)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByIdentity) and other.load is self.load


@lru_cache(maxsize=16)
def _load_curves(
    section: _ByIdentity, treatment: float
) -> tuple[NDArray[np.float64], float, NDArray[np.float64]]:
    """Return the memberships up to the load past which all are flat, that load, and variations."""
    from abmsim.fuzzy.memberships import corners, membership_tables

    load = section.load
    top = max([*corners(load), 1e-9])
    rates = membership_tables(load, np.linspace(0, top, _CURVE_POINTS), treatment=treatment)
    variation = quantiles(load.variation, (np.arange(_PEAK_VALUES) + 0.5) / _PEAK_VALUES)
    return np.array([rates.transmission, rates.recovery, rates.death]), top, variation.clip(0)

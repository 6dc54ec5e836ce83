"""Viral load as the kernels read it."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels import layout
from abmsim.scenario.inputs import Values
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.disease import ViralLoad
from abmsim.scenario.sections.quantities import evaluate, in_steps
from abmsim.scenario.sections.traits import quantiles

_CURVE_POINTS = 2001
_PEAK_VALUES = 4096


def load_table(scenario: Scenario, values: Values) -> layout.ViralLoad:
    """Return the viral load's peaks, rise and fall, and its membership curves."""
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
    """Return the membership curves, the load past which all are flat, and the peak's factors."""
    from abmsim.fuzzy.memberships import corners, membership_tables

    load = section.load
    top = max([*corners(load), 1e-9])
    rates = membership_tables(load, np.linspace(0, top, _CURVE_POINTS), treatment=treatment)
    variation = quantiles(load.variation, (np.arange(_PEAK_VALUES) + 0.5) / _PEAK_VALUES)
    return np.array([rates.transmission, rates.recovery, rates.death]), top, variation.clip(0)

"""The forecast's settings, as benchmarks/forecast_tuning.py chose them."""

from typing import NamedTuple


class CaseSettings(NamedTuple):
    """How cases are projected. A persistence is the share kept from one week to the next."""

    sir_weight: float
    rt_persistence: float
    brake: float
    memory_days: float
    growth_limit: float
    rise_persistence: float
    fall_persistence: float
    tolerated_roughness: float


class DeathSettings(NamedTuple):
    """How deaths follow cases. `fatality_memory` is a week's weight over that of the next."""

    chain_weight: float
    delay_days: float
    delay_shape: float
    fatality_memory: float
    memory_days: float
    persistence: float
    tolerated_roughness: float


class Spread(NamedTuple):
    """The parts of a forecast's relative error, which is symmetric in the `skew`th root."""

    drift: float
    drift_power: float
    roughness: float
    change: float
    count_noise: float
    tail_degrees: float
    skew: float


CASES = CaseSettings(
    sir_weight=0.638,
    rt_persistence=0.934,
    brake=1.502,
    memory_days=1.123,
    growth_limit=0.48,
    rise_persistence=0.488,
    fall_persistence=0.864,
    tolerated_roughness=0.687,
)
CASE_SPREAD = Spread(
    drift=0.082,
    drift_power=1.412,
    roughness=0.688,
    change=0.762,
    count_noise=4.166,
    tail_degrees=4.915,
    skew=5.594,
)
DEATHS = DeathSettings(
    chain_weight=0.73,
    delay_days=12.132,
    delay_shape=1.767,
    fatality_memory=0.048,
    memory_days=7.446,
    persistence=0.39,
    tolerated_roughness=0.57,
)
DEATH_SPREAD = Spread(
    drift=0.049,
    drift_power=1.207,
    roughness=0.416,
    change=0.468,
    count_noise=1.431,
    tail_degrees=4.001,
    skew=1.499,
)

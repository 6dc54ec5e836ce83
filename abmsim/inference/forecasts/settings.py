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
    first_belief: float  # in a season that has not yet been seen to repeat
    season_weight: float
    season_pull: float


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

    def widened(self, factor: float) -> "Spread":
        """Return the spread with its `drift`, `roughness` and `change` multiplied by `factor`."""
        parts = ("drift", "roughness", "change")
        return self._replace(**{name: factor * getattr(self, name) for name in parts})


CASES = CaseSettings(
    sir_weight=0.602,
    rt_persistence=0.927,
    brake=1.263,
    memory_days=7.023,
    growth_limit=0.764,
    rise_persistence=0.75,
    fall_persistence=0.888,
    tolerated_roughness=0.765,
    first_belief=0.789,
    season_weight=0.14,
    season_pull=0.403,
)
CASE_SPREAD = Spread(
    drift=0.097,
    drift_power=1.127,
    roughness=0.838,
    change=0.515,
    count_noise=7.345,
    tail_degrees=13.894,
    skew=3.397,
)
DEATHS = DeathSettings(
    chain_weight=0.769,
    delay_days=11.859,
    delay_shape=1.273,
    fatality_memory=0.022,
    memory_days=6.732,
    persistence=0.407,
    tolerated_roughness=0.554,
)
DEATH_SPREAD = Spread(
    drift=0.051,
    drift_power=1.175,
    roughness=0.387,
    change=0.463,
    count_noise=3.262,
    tail_degrees=6.878,
    skew=1.618,
)

# Not from the tuning script: these give the 50% intervals their coverage on the European hub.
WIDER_IF_DAILY = {"cases": 1.3, "deaths": 1.1}

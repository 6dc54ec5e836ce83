"""A few hundred made-up people, who have the traits, timers and loads of a scenario's."""

import zlib
from functools import cached_property
from typing import Any

import numpy as np

from abmsim.engine.tables.policy import Values
from abmsim.engine.tables.population import listed_trait
from abmsim.equations.mean_field.geometry import meeting_chance
from abmsim.equations.mean_field.strata import Array, has_mean_field, mean_contacts
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.disease import LOAD_FACTORS
from abmsim.scenario.sections.settings import SPACE
from abmsim.scenario.sections.traits import Banded, quantiles

SIZE = 840  # so that the lengths of a timer with up to 8 come equally often


def ranks(purpose: str) -> Array:
    """Return evenly spread ranks from 0 to 1, shuffled in a way that the purpose decides."""
    shuffler = np.random.default_rng(zlib.crc32(purpose.encode()))
    return (shuffler.permutation(SIZE) + 0.5) / SIZE


class Sample:
    """A scenario before any intervention.

    Attributes:
        values: Each parameter, and each trait for each person. Viral-load factors are 0.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.values: Values = {**scenario.parameters, **dict.fromkeys(LOAD_FACTORS, 0.0)}
        rows = (ranks("rows") * scenario.population).astype(int)
        for name, trait in scenario.traits.items():
            drawn = (
                scenario.column(trait.by).by_band(trait.bands, trait.values, rows)
                if isinstance(trait, Banded)
                else quantiles(trait, ranks(name))
            )
            listed: Any = listed_trait(scenario, name)
            self.values[name] = (
                drawn if listed is None else np.where(np.isnan(listed[rows]), drawn, listed[rows])
            )

    @cached_property
    def contacts(self) -> dict[str, float]:
        """The mean number of others whom a person meets in each setting, at a time or a day.

        It is 0 for a setting that has no mean field.
        """
        scenario = self.scenario
        met = {SPACE: meeting_chance(scenario, self.values) * (scenario.population - 1)}
        for name, setting in scenario.settings.items():
            met[name] = mean_contacts(scenario, name, self.values) if has_mean_field(setting) else 0
        return {name: met[name] for name in scenario.all_settings}

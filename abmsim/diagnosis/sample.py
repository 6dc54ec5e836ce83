"""A few hundred made-up people, who have the traits, timers and loads of a scenario's."""

import zlib
from functools import cached_property

import numpy as np

from abmsim.equations.mean_field.geometry import meeting_chance
from abmsim.equations.mean_field.strata import Array, has_mean_field, mean_contacts
from abmsim.scenario.inputs import Values, own_inputs_in, start_values, typical_people
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.disease import LOAD_FACTORS
from abmsim.scenario.sections.settings import SPACE

SIZE = 840  # so that the lengths of a timer with up to 8 come equally often


def ranks(purpose: str) -> Array:
    """Return evenly spread ranks from 0 to 1, shuffled in a way that the purpose decides."""
    shuffler = np.random.default_rng(zlib.crc32(purpose.encode()))
    return (shuffler.permutation(SIZE) + 0.5) / SIZE


class Sample:
    """A scenario before any intervention.

    Attributes:
        values: Each parameter, and each trait and column for each person. Other inputs of formulas
            are as at the start, and viral-load factors are 0.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        rows = (ranks("rows") * scenario.population).astype(int)
        self.values: Values = start_values(scenario) | typical_people(scenario, rows, ranks)
        self.values |= dict.fromkeys(LOAD_FACTORS, 0.0)

    def values_in(self, state: str) -> Values:
        """Return the values for people in their first step in a state."""
        return self.values | own_inputs_in(self.scenario, state, self.scenario.step_days)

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

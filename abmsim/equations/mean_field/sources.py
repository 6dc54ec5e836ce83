"""The infectious, summarised as one vector to which everybody's exposure is proportional.

It has, for each kind of source, the people at each level of infectiousness in the space, and then
the summed strength of each stratum in each other setting.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from abmsim.equations.mean_field.layout import Layout
from abmsim.equations.mean_field.strata import Array
from abmsim.errors import InputError
from abmsim.scenario.sections.settings import SPACE

_MOST_LEVELS = 33
_EASY_CASES, _MOST_CASES = 1200, 20_000  # of the rule "any"


class Sources:
    """Builds the vector of sources from counts of people, and splits it by setting.

    Attributes:
        kinds: The kind of each infectious state. States of one kind trigger the same transitions.
        levels: The levels of infectiousness in the space, rising.
    """

    def __init__(
        self,
        layout: Layout,
        strength: Mapping[str, Mapping[str, Array]],
        not_isolated: Mapping[str, Array],
    ):
        """By setting: the `strength` of each state's cells, and the share `not_isolated`."""
        scenario = layout.scenario
        self._stratum, self._strength, self._not_isolated = (
            layout.classes.stratum,
            strength,
            not_isolated,
        )
        lists = [scenario.sources(edge.transition) for edge in scenario.edges]
        kinds: dict[Any, int] = {}
        self.kinds = {
            state: kinds.setdefault(tuple(state in sources for sources in lists), len(kinds))
            for state in scenario.infectious
        }
        self.levels, count = np.zeros(0), max(len(kinds), 1)
        if SPACE in strength:
            is_joint = scenario.contact_rule == "any"
            most = int(_EASY_CASES ** (1 / count)) - 1 if is_joint else _MOST_LEVELS
            self._sort_into_levels(strength[SPACE], min(max(most, 2), _MOST_LEVELS))
            if is_joint and (self.levels.size + 1) ** count > _MOST_CASES:
                raise InputError(
                    f"{scenario.name}: transitions: the mean field cannot follow {count} kinds of "
                    'source under contact_rule = "any". Use "each", or run with no baseline.'
                )
        sizes = [
            self.levels.size if name == SPACE else layout.classes.strata.sizes.size
            for name in strength
        ]
        self._parts = dict(
            zip(strength, map(slice, np.cumsum([0, *sizes]), np.cumsum(sizes)), strict=False)
        )
        self.shape = count, sum(sizes)

    def _sort_into_levels(self, strengths: Mapping[str, Array], most: int) -> None:
        self.levels = np.unique(
            np.concatenate([[1.0] * (not strengths), *map(np.ravel, strengths.values())])
        )
        if self.levels.size > most:
            self.levels = np.linspace(self.levels[0], self.levels[-1], most)
        self._places = {
            state: np.interp(strength, self.levels, np.arange(self.levels.size))
            for state, strength in strengths.items()
        }

    def takes(self, states: list[str]) -> Array:
        """Return 1 for each kind of source that has a state in `states`, and 0 for the others."""
        return np.isin(range(self.shape[0]), [self.kinds[state] for state in states]).astype(float)

    def part(self, vector: Array, setting: str) -> Array:
        """Return one setting's part of a vector of sources, by kind."""
        return vector[:, self._parts[setting]]

    def of(self, people: Mapping[str, Array], classes: slice = slice(None)) -> Array:
        """Return the vector of sources for people by state, counting only `classes`."""

        def own(array: Array) -> Array:
            return array[classes] if len(array) > 1 else array

        vector = np.zeros(self.shape)
        for state, kind in self.kinds.items():
            for setting, strength in self._strength.items():
                cells, not_isolated = people[state][classes], self._not_isolated[setting]
                cells = cells * not_isolated if not_isolated.size > 1 else cells
                part = vector[kind, self._parts[setting]]
                if setting == SPACE:
                    part += self._by_level(cells, own(self._places[state]))
                else:
                    by_class = (cells * own(strength[state])).reshape(len(cells), -1).sum(axis=1)
                    part += np.bincount(self._stratum[classes], by_class, part.size)
        return vector

    def _by_level(self, people: Array, places: Array) -> Array:
        """Share each cell between the two nearest levels, which keeps the mean infectiousness."""
        alike = tuple(axis for axis, size in enumerate(places.shape) if size == 1)
        cells, size = people.sum(axis=alike).ravel(), self.levels.size
        if size == 1:
            return np.asarray(cells.sum(keepdims=True))
        lower = places.ravel().astype(int)
        upper = cells * (places.ravel() - lower)
        counts = np.bincount(lower, cells - upper, size)
        return np.asarray(counts + np.bincount(lower + 1, upper, size + 1)[:size])

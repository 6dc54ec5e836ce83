"""A viral load that is known only vaguely: a trapezoidal fuzzy number."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np
import skfuzzy

from abmsim.errors import InputError, suggestion
from abmsim.fuzzy.memberships import Array
from abmsim.scenario.sections.shapes import LINGUISTIC_LOADS, Memberships

LoadLike = str | Sequence[float]

_FINE_POINTS = 4001


class FuzzyLoad(NamedTuple):
    """Possible from `least` to `most`, and fully so from `core_start` to `core_end`."""

    least: float
    core_start: float
    core_end: float
    most: float

    @classmethod
    def of(cls, given: LoadLike, memberships: Memberships) -> Self:
        """Return a linguistic load, or the triangle or trapezoid with the given corners."""
        if isinstance(given, str):
            if given not in LINGUISTIC_LOADS:
                raise InputError(f"unknown load '{given}'. {suggestion(given, LINGUISTIC_LOADS)}")
            given = [share * memberships.full_load for share in LINGUISTIC_LOADS[given]]
        at = np.atleast_1d(np.asarray(given, float))
        if at.size not in (3, 4) or not (np.diff(at, prepend=0, append=1e15) >= 0).all():
            raise InputError(f"A fuzzy load is 3 or 4 loads in rising order, not {given!r}.")
        return cls(*at[[0, 1, -2, -1]].tolist())

    def membership(self, loads: Array) -> Array:
        """Return how possible each load is."""
        return np.asarray(skfuzzy.trapmf(loads, list(self)))

    def cut(self, alpha: float) -> tuple[float, float]:
        """Return the least and the greatest load that are at least `alpha` possible."""
        low = self.least + alpha * (self.core_start - self.least)
        return low, max(low, self.most - alpha * (self.most - self.core_end))

    def grid(self, points: int) -> Array:
        """Return evenly spread possible loads, and the corners."""
        return np.union1d(np.linspace(self.least, self.most, points), self)

    def expected(self, function: Callable[[Array], Array]) -> float:
        """Return the Sugeno integral of a function of the load."""
        grid = self.grid(_FINE_POINTS)
        return float(self.sugeno(grid, function(grid)[:, np.newaxis])[0])

    def sugeno(self, grid: Array, values: Array) -> Array:
        """Return the Sugeno integral of each column of `values`, taken as linear between rows.

        With a possibility measure it is the greatest min(value, membership) over the loads.
        """
        membership = self.membership(grid)[:, np.newaxis]
        gap = values - membership
        crosses = gap[:-1] * gap[1:] < 0
        share = np.divide(gap[:-1], gap[:-1] - gap[1:], out=np.zeros_like(gap[1:]), where=crosses)
        between = (membership[:-1] + share * np.diff(membership, axis=0)) * crosses
        return np.asarray(np.vstack([np.minimum(values, membership), between]).max(axis=0))

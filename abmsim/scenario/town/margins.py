"""Bands of age and bins of size, as the share of each single age and size."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from abmsim.scenario import limits
from abmsim.scenario.sections.base import KeyProblem
from abmsim.scenario.sections.population import Ages, Sizes
from abmsim.scenario.town.draws import Draws, Floats

ADULT_AGE = 18
FALL_OF_HOUSEHOLDS = 0.6
"""The frequency of a household size over that of the next smaller in its bin, with no mean."""

_OLDEST, _LARGEST_HOUSEHOLD = 89, 30
_STEEPEST = 30.0


def oldest(ages: Ages) -> int:
    """Return the last age of the last band."""
    assumed = min(max(_OLDEST, ages.bands[-1] + 4), limits.AGE)
    return assumed if ages.oldest is None else ages.oldest


def age_shares(ages: Ages) -> Floats:
    """Return the share of each age from 0. Within a band, all are equally common."""
    widths = np.diff([0, *ages.bands, oldest(ages) + 1])
    shares = np.repeat(np.array([0, *ages.shares]) / widths.clip(1), widths)
    return np.asarray(shares / shares.sum())


def largest(sizes: Sizes, *, of_households: bool) -> int:
    """Return the last size of the last bin. Households' bins are open, as censuses give them."""
    ends = sizes.sizes
    assumed = max(_LARGEST_HOUSEHOLD, ends[-1]) if of_households else ends[-1]
    return assumed if sizes.largest is None else sizes.largest


def size_shares(sizes: Sizes, *, of_households: bool) -> Floats:
    """Return the share of each size from 0. Within the bins they fall or rise, to fit the mean."""
    ends = (*sizes.sizes, largest(sizes, of_households=of_households) + 1)
    slope = float(np.log(FALL_OF_HOUSEHOLDS)) if of_households else 0.0
    return _size_shares(ends, tuple(sizes.shares), sizes.mean, slope)


@lru_cache(maxsize=32)
def _size_shares(
    ends: tuple[int, ...], shares: tuple[float, ...], mean: float | None, slope: float
) -> Floats:
    sizes = np.arange(ends[0], ends[-1])
    bins = np.searchsorted(ends, sizes, "right") - 1

    def tilted(slope: float) -> Floats:
        commonest = np.array(ends)[bins + (slope > 0)] - (slope > 0)
        weights = np.exp(slope * (sizes - commonest))
        return np.asarray(weights * (shares / np.bincount(bins, weights))[bins] / sum(shares))

    if mean is not None:
        from scipy.optimize import brentq

        low, high = (float(tilted(end) @ sizes) for end in (-_STEEPEST, _STEEPEST))
        if not low - 0.01 <= mean <= high + 0.01:
            raise KeyProblem(
                "mean", f"is {mean:g}, but those shares allow only {low:.3g} to {high:.3g}."
            )
        slope = -_STEEPEST if mean <= low else _STEEPEST
        if low < mean < high:
            slope = round(brentq(lambda it: tilted(it) @ sizes - mean, -_STEEPEST, _STEEPEST), 9)
    return np.append(np.zeros(ends[0]), tilted(slope))


def mean_size(shares: Floats) -> float:
    """Return the mean of sizes that have these shares."""
    return float(shares @ np.arange(shares.size))


def drawn_ages(shares: Floats, people: int, draws: Draws) -> Floats:
    """Return rising ages, with their fractions."""
    ranks, ends = draws.evenly(people), np.append(0, shares.cumsum() / shares.sum())
    years = (np.searchsorted(ends, ranks, "right") - 1).clip(max=np.flatnonzero(shares)[-1])
    return np.asarray(years + ((ranks - ends[years]) / shares[years]).clip(0, 1 - 1e-9))


def drawn_sizes(shares: Floats, totals: NDArray[np.int64], draws: Draws) -> NDArray[np.int64]:
    """Return random group sizes that fill each of `totals` in turn, cutting its last group."""
    people = int(totals.sum())
    count = max(1, draws.rounded(people / mean_size(shares)))
    sizes = np.searchsorted(shares.cumsum() / shares.sum(), draws.evenly(count), "right")
    sizes = sizes.clip(max=np.flatnonzero(shares)[-1])[draws.order(count)]
    ends = np.tile(sizes, -(-people // int(sizes.sum()))).cumsum()
    return np.diff(np.union1d(ends[ends < people], totals.cumsum()), prepend=0)

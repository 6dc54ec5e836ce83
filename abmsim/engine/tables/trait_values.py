"""A trait's quantile function, made quick for large populations."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from abmsim.scenario.sections.traits import Distribution, Trait, quantiles

Floats = NDArray[np.float64]

_FEWEST_WORTH_A_SPLINE = 20_000
_WIDEST_SPREAD = 4  # beyond it, the lowest quantiles are too small for their logarithms
_KNOTS, _LOG_ODDS = 8192, 23.0  # no rank is nearer to 0 or 1 than 2**-33


def values_by_rank(trait: Trait, people: int) -> Callable[[Floats], Floats]:
    """Return a trait's quantile function. Gamma's is slow, so for many people it is a spline.

    The spline is accurate to about ten digits, and a trait is stored with seven.
    """
    if isinstance(trait, Distribution) and trait.distribution == "gamma":
        mean, sd, is_cut = trait.mean or 1, trait.sd or 1, (trait.min, trait.max) != (None, None)
        if people >= _FEWEST_WORTH_A_SPLINE and sd <= _WIDEST_SPREAD * mean and not is_cut:
            return partial(_on_spline, _gamma_spline(mean, sd))
    return partial(quantiles, trait)


@lru_cache(maxsize=16)
def _gamma_spline(mean: float, sd: float) -> Floats:
    from scipy.interpolate import CubicSpline
    from scipy.special import expit

    law = Distribution(distribution="gamma", mean=mean, sd=sd).law()
    odds = np.linspace(-_LOG_ODDS, _LOG_ODDS, _KNOTS + 1)
    values = np.where(odds < 0, law.ppf(expit(odds)), law.isf(expit(-odds)))
    return np.asarray(CubicSpline(np.arange(odds.size), np.log(values)).c)


def _on_spline(pieces: Floats, ranks: Floats) -> Floats:
    place = (np.log(ranks / (1 - ranks)) + _LOG_ODDS) * (_KNOTS / (2 * _LOG_ODDS))
    knot = place.astype(np.intp)
    place -= knot
    total = pieces[0].take(knot)
    for terms in pieces[1:]:
        total *= place
        total += terms.take(knot)
    return np.asarray(np.exp(total))

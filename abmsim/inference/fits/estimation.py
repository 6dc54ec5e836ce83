"""Least squares with intervals that allow for autocorrelated residuals."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import stdtrit

from abmsim.inference.reports import Floats

_STEP = 1e-6


class Estimate(NamedTuple):
    """Values, and their covariance scaled so that a deviation is half of a 95% interval."""

    values: Floats
    spread: Floats

    def between(self, weights: Floats) -> tuple[float, float, float]:
        """Return a weighted sum of the values, and the ends of its interval."""
        value, half = weights @ self.values, np.sqrt(max(float(weights @ self.spread @ weights), 0))
        return float(value), float(value - half), float(value + half)


class Solution(NamedTuple):
    """A fitted value for each report, and each period's (estimate, low, high) by name."""

    fitted: Floats
    cuts: list[int]
    parameters: list[dict[str, tuple[float, ...]]]
    days_to_change: int = 1  # from one period's rate to the next


def estimate(
    residuals: Callable[[Floats], Floats], guess: Floats, low: Floats, high: Floats
) -> Estimate:
    """Minimise squared `residuals`, which takes a row for each set of values to try."""

    def jacobian(values: Floats) -> Floats:
        tried = residuals(values + np.vstack([0 * values, _STEP * np.eye(len(values))]))
        return np.asarray((tried[1:] - tried[0]).T / _STEP)

    best = least_squares(
        lambda values: residuals(values[None])[0],
        np.clip(guess, low, high),
        jacobian,
        bounds=(low, high),
        x_scale="jac",
        ftol=1e-7,
        max_nfev=60,
    )
    errors, freedom = best.fun, max(len(best.fun) - len(guess), 1)
    information = best.jac.T @ best.jac
    ridge = 1e-12 * np.diag(information.diagonal() + 1)
    variance = errors @ errors / freedom * _inflation(errors)
    covariance = variance * np.linalg.inv(information + ridge)
    return Estimate(best.x, covariance * stdtrit(freedom, 0.975) ** 2)


def _inflation(errors: Floats) -> float:
    """Return Newey and West's long-run variance over the plain one, but no less than 1."""
    window = min(21, len(errors) // 3 + 1)
    sums = np.convolve(errors, np.ones(window))
    return max(1.0, float(sums @ sums / window / (errors @ errors + 1e-300)))

"""Zare and Vasegh's fit: in each period, I is compared with daily cases over their maximum."""

from functools import cache
from itertools import pairwise, product

import numpy as np

from abmsim.equations.sir import difference_path
from abmsim.inference.fits.estimation import Estimate, Solution, estimate
from abmsim.inference.reports import Floats
from abmsim.progress import Progress


def curve(values: Floats, days: int) -> Floats:
    """Return I for each day from a, b and the log of the first I. R starts at 0."""
    a, b, infected = float(values[0]), float(values[1]), min(float(np.exp(values[2])), 1.0)
    return np.asarray(difference_path(a, b, infected, days)[1])


def fit_period(days: np.ndarray, shares: Floats) -> tuple[Estimate, Floats]:
    """Return the best fit from three starting points, and its I on `days`, which count from 0."""

    def residuals(tried: Floats) -> Floats:
        return np.array([curve(values, days[-1] + 1)[days] - shares for values in tried])

    first = np.log(max(shares[:3].mean(), 1e-4))
    low, high = np.array([0, 0, -20.0]), np.array([1, 1, 0.0])
    starts = ((0.05, 0.02), (0.2, 0.08), (0.5, 0.3))
    tries = [estimate(residuals, np.array([a, b, first]), low, high) for a, b in starts]
    best = min(tries, key=lambda found: (residuals(found.values[None]) ** 2).sum())
    return best, curve(best.values, days[-1] + 1)[days]


def fit_paper(
    days: np.ndarray, daily: Floats, cuts: list[int], shortest: int | None, progress: Progress
) -> Solution:
    """Fit each period. Given the `shortest` period in rows, the cuts move while that helps."""
    peak = daily.max()

    @cache
    def period(first: int, stop: int) -> tuple[Estimate, Floats]:
        return fit_period(days[first:stop] - days[first], daily[first:stop] / peak)

    def error(*edges: int) -> float:
        fitted = np.concatenate([period(a, b)[1] for a, b in pairwise(edges)])
        return float(((peak * fitted - daily[edges[0] : edges[-1]]) ** 2).sum())

    edges = [0, *cuts, len(daily)]
    moves = list(product((4, 2, 1) if shortest else (), range(1, len(edges) - 1)))
    for done, (step, index) in enumerate(moves):
        progress(done, len(moves) + 1)
        before, cut, after = edges[index - 1 : index + 2]
        near = [
            c
            for c in (cut, cut - step, cut + step)
            if min(c - before, after - c) >= (shortest or 0)
        ]
        edges[index] = near[int(np.argmin([error(before, c, after) for c in near]))]
    periods = [period(a, b) for a, b in pairwise(edges)]
    progress(len(moves) + 1, len(moves) + 1)
    fitted = peak * np.concatenate([path for _, path in periods])
    return Solution(fitted, edges[1:-1], [_parameters(found) for found, _ in periods])


def _parameters(found: Estimate) -> dict[str, tuple[float, ...]]:
    a, b, first = (np.array(found.between(weights)) for weights in np.eye(3))
    a, b = a.clip(0, 1), b.clip(0, 1)
    ratio = [x / y if y > 1e-6 else np.inf for x, y in zip(a, b[[0, 2, 1]], strict=True)]
    initial = np.exp(np.minimum(first, 0))
    return {"a": tuple(a), "b": tuple(b), "r0": tuple(ratio), "initial_infected": tuple(initial)}

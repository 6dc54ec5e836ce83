"""The forecast hubs' quantile levels, their score and their baseline."""

import numpy as np
from numpy.typing import NDArray

from abmsim.inference.reports import Floats

LEVELS = np.array([0.01, 0.025, *(np.arange(1, 20) / 20), 0.975, 0.99])
HORIZONS = np.arange(1, 5)


def weighted_interval_score(quantiles: Floats, observed: Floats) -> Floats:
    """Score forecasts whose last axis is `LEVELS`. Lower is better; the unit is that of the counts.

    For levels that pair into central intervals, the score is twice the mean pinball loss.
    """
    error = observed[..., None] - quantiles
    return np.asarray(2 * (error * (LEVELS - (error < 0))).mean(axis=-1))


def interval(quantiles: Floats, share: float) -> tuple[Floats, Floats]:
    """Return the ends of the central interval that should hold `share` of outcomes."""
    low = int(np.abs(LEVELS - (1 - share) / 2).argmin())
    return quantiles[..., low], quantiles[..., -1 - low]


def covers(quantiles: Floats, observed: Floats, share: float) -> NDArray[np.bool_]:
    """Return whether each central interval of `share` holds what was observed."""
    low, high = interval(quantiles, share)
    return (low <= observed) & (observed <= high)


def carry_forward(weekly: Floats) -> Floats:
    """Return the baseline's quantiles, a row for each horizon.

    It is a random walk from the last week, whose steps are the past weekly changes and their
    negatives. The walk's distribution is carried on evenly spaced quantiles, so nothing is drawn.
    """
    weekly = np.maximum(weekly, 0)
    changes = np.diff(weekly) if len(weekly) > 1 else np.zeros(1)
    grid = (np.arange(100) + 0.5) / 100
    steps = np.quantile(np.concatenate([changes, -changes]), grid)
    walk, rows = np.zeros(1), []
    for _ in HORIZONS:
        ends = np.sort(np.add.outer(walk, steps), axis=None)
        places = (np.arange(len(ends)) + 0.5) / len(ends)
        rows.append(np.interp(LEVELS, places, ends))
        walk = np.interp(grid, places, ends)
    return np.asarray(np.maximum(weekly[-1] + np.array(rows), 0))

"""Where to cut a series into periods."""

from functools import cache
from itertools import pairwise

import numpy as np

from abmsim.inference.reports import Floats

MOST_PERIODS = 30
_MOST_CANDIDATES = 90
_NOISY_BELOW = 100


def choose_cuts(
    counts: Floats, number: int | None, shortest: int, *, curved: bool = False
) -> list[int]:
    """Return the first row of each period after the first, by dynamic programming.

    A period is scored as a line on a log scale or, if `curved`, as a bell on the counts' own
    scale. Without a `number`, it is chosen by BIC, allowing for residuals that run together.
    """
    rows, counts = len(counts), _without_weekday_cycle(counts)
    most = number or max(1, min(MOST_PERIODS, rows // (2 * shortest)))
    even = np.linspace(0, rows, most + 1).astype(int)
    knots = np.union1d(np.linspace(0, rows, _MOST_CANDIDATES).astype(int), even).tolist()
    logs = np.log(counts + 1)
    # The log of a small count is mostly noise, which would otherwise decide every cut.
    precision = np.sqrt((counts + 1) / (counts + 1 + _NOISY_BELOW))

    @cache
    def errors(first: int, stop: int) -> Floats:
        basis = np.vander(np.linspace(-1, 1, stop - first), 3 if curved else 2)
        weights = counts[first:stop] + 1 if curved else precision[first:stop]
        terms = np.linalg.lstsq(basis * weights[:, None], logs[first:stop] * weights)[0]
        line = np.minimum(basis @ terms, 30)
        return np.asarray(
            counts[first:stop] + 1 - np.exp(line) if curved else (logs[first:stop] - line) * weights
        )

    cost = np.array(
        [[(errors(a, b) ** 2).sum() if b - a >= shortest else np.inf for b in knots] for a in knots]
    )
    best, paths, options = cost[0], [[0] for _ in knots], [[0, rows]]
    for _ in range(most - 1):
        total = best[:, None] + cost
        paths = [[*paths[last], knots[last]] for last in total.argmin(axis=0)]
        best = total.min(axis=0)
        options.append([*paths[-1], rows])
    if number:
        return options[-1][1:-1]

    def criterion(edges: list[int]) -> float:
        residuals = np.concatenate([errors(a, b) for a, b in pairwise(edges)])
        variance = (residuals**2).mean() + 1e-3
        return float(rows / shortest * 2 * np.log(variance) + 3 * len(edges) * np.log(rows))

    return min(options, key=criterion)[1:-1]


def _without_weekday_cycle(counts: Floats) -> Floats:
    """Average over seven rows if counts are more like those a week off than three days off."""
    logs = np.log(counts + 1)
    if len(logs) < 28 or np.var(logs[7:] - logs[:-7]) > 0.7 * np.var(logs[3:] - logs[:-3]):
        return counts
    return np.pad(np.convolve(counts, np.ones(7) / 7, mode="valid"), 3, mode="edge")

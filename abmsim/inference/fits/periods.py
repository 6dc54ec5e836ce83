"""Where to cut a series into periods."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd

from abmsim.inference.fits.estimation import Solution
from abmsim.inference.reports import DAY, Floats, Reports
from abmsim.progress import Progress

MOST_PERIODS = 30
_MOST_CANDIDATES = 90
_NOISY_BELOW = 100
_CLOSE_ENOUGH = 0.1
_RECENT_CUTS = (42, 21, 14)  # days before the end


def choose_cuts(
    counts: Floats, number: int | None, shortest: int, *, curved: bool = False
) -> list[int]:
    """Return the first row of each period after the first, by dynamic programming.

    A period is scored as a line on a log scale or, if `curved`, as a bell on the counts' own
    scale. Without a `number`, it is chosen by BIC, allowing for autocorrelated residuals.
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


def recent_miss(dates: pd.DatetimeIndex, observed: Floats, fitted: Floats) -> float:
    """Return by what share a fit misses the last week or the last two, beyond what chance would."""
    misses = []
    for days in (7, 14):
        is_recent = dates > dates[-1] - days * DAY
        seen, expected = observed[is_recent].sum(), fitted[is_recent].sum()
        misses.append((abs(expected - seen) - 2 * np.sqrt(seen + 1)) / (seen + 1))
    return float(max(misses))


def fit_with_recent_cuts(
    fit: Callable[..., Solution], data: Reports, cuts: list[int], progress: Progress
) -> Solution:
    """Fit with `cuts`, and add cuts near the end for as long as the fit misses recent counts.

    Cuts that suit the whole series can pass over a recent turn, which is what Rt is wanted for.
    """
    fewest = 7 if np.median(data.spans) == 1 else 2
    tries: list[tuple[float, Solution]] = []
    for done, days in enumerate((0, *_RECENT_CUTS)):
        if days:
            row = int(data.dates.searchsorted(data.dates[-1] - days * DAY, "right"))
            gaps = (abs(row - edge) for edge in (0, *cuts, len(data.dates)))
            if min(gaps) < fewest:
                continue
            cuts = sorted([*cuts, row])

        def report(part: int, whole: int, done: int = done) -> None:
            progress(done * 100 + part * 100 // whole, 100 * (1 + len(_RECENT_CUTS)))

        found = fit(cuts, progress=report)
        tries.append((recent_miss(data.dates, data.counts, found.fitted), found))
        if tries[-1][0] <= _CLOSE_ENOUGH:
            break
    progress(*[100 * (1 + len(_RECENT_CUTS))] * 2)
    return min(tries, key=lambda it: it[0])[1]


def _without_weekday_cycle(counts: Floats) -> Floats:
    """Average over seven rows if counts are more like those a week off than three days off."""
    logs = np.log(counts + 1)
    if len(logs) < 28 or np.var(logs[7:] - logs[:-7]) > 0.7 * np.var(logs[3:] - logs[:-3]):
        return counts
    return np.pad(np.convolve(counts, np.ones(7) / 7, mode="valid"), 3, mode="edge")

"""The ordinary SIR, fitted to new cases or to the number ill. Each row of values is one try."""

from itertools import pairwise

import numpy as np
from scipy.special import xlogy

from abmsim.inference.estimation import Estimate, Solution, estimate
from abmsim.inference.reports import Reports
from abmsim.inference.scoring import Floats
from abmsim.progress import Progress

_LOG_RATES = (np.log(1e-4), np.log(5))


def solve(
    beta: Floats, gamma: Floats, susceptible: Floats, infected: Floats, steps_a_day: int
) -> tuple[Floats, Floats]:
    """Return the shares S and I at each midnight, given each day's beta.

    Runge-Kutta steps on a log scale keep both positive, whatever values the search tries.
    """
    state, step = np.log([susceptible, infected]), 1 / steps_a_day
    path = [state]

    def slope(logs: Floats, rate: Floats) -> Floats:
        s, i = np.exp(np.minimum(logs, 0))
        return np.array([-rate * i, rate * s - gamma])

    for rate in beta.T:
        for _ in range(steps_a_day):
            k1 = slope(state, rate)
            k2 = slope(state + step / 2 * k1, rate)
            k3 = slope(state + step / 2 * k2, rate)
            state = state + step / 6 * (k1 + 2 * k2 + 2 * k3 + slope(state + step * k3, rate))
        path.append(state)
    s, i = np.exp(np.minimum(path, 0)).transpose(1, 2, 0)
    return s, i


def fit_ordinary(
    data: Reports,
    cuts: list[int],
    *,
    population: float,
    reporting: float,
    past_cases: float,
    removal_rate: float | None,
    initial_infected: float | None,
    prevalence: bool,
    progress: Progress,
) -> Solution:
    """Fit a beta for each period, and whichever of gamma and the first I is None."""
    ends, counts, scale = data.ends, data.counts, population * reporting
    starts = ends - data.spans
    edges = [0, *starts[cuts], ends[-1]]
    period_of_day = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
    rate = removal_rate or 0.3
    steps_a_day = 1 if rate < 0.25 else 2
    first = max(counts[0] if prevalence else (counts / data.spans)[:3].mean() / rate, 0.5) / scale
    # Values are the logs of each beta, of gamma and of the first I.
    values = np.log(
        [*[rate] * (len(edges) - 1), rate, (initial_infected or first * population) / population]
    )
    free = np.array([True] * (len(edges) - 1) + [not removal_rate, not initial_infected])
    low, high = np.array([_LOG_RATES] * (len(values) - 1) + [(-30, -0.01)]).T

    def run(tried: Floats) -> tuple[Floats, Floats]:
        full = np.tile(values, (len(tried), 1))
        full[:, free] = tried
        full = np.exp(full)
        unseen = 0 if not prevalence else full[:, -1]
        s0 = np.maximum(1 - past_cases / scale - unseen, 1e-9) * np.ones(len(full))
        s, i = solve(full[:, period_of_day], full[:, -2], s0, full[:, -1], steps_a_day)
        return scale * (i[:, ends] if prevalence else s[:, starts] - s[:, ends]), s

    def search(size: float | None) -> Estimate:
        def residuals(tried: Floats) -> Floats:
            mean = run(tried)[0]
            return mean - counts if size is None else _deviance(counts, mean + 1e-3, size)

        found = estimate(residuals, values[free], low[free], high[free])
        values[free] = found.values
        return found

    progress(0, 2)
    search(1.0)  # nearly a fit of logs, which is found from far away
    progress(1, 2)
    if prevalence:
        found = search(None)
    else:
        mean = run(values[free][None])[0][0]
        excess = ((counts - mean) ** 2 - mean).sum() / (mean**2).sum()
        found = search(1 / np.clip(excess, 1e-6, 10))
    progress(2, 2)
    mean, susceptible = run(found.values[None])
    spread = np.zeros((len(values),) * 2)
    spread[np.ix_(free, free)] = found.spread
    shares = [susceptible[0, a : b + 1].mean() for a, b in pairwise(edges)]
    return Solution(mean[0], cuts, _parameters(Estimate(values, spread), shares, population))


def _deviance(counts: Floats, mean: Floats, size: float) -> Floats:
    """Return negative binomial deviance residuals."""
    half = xlogy(counts, counts / mean) - (counts + size) * np.log1p(
        (counts - mean) / (mean + size)
    )
    return np.asarray(np.sign(mean - counts) * np.sqrt(2 * np.maximum(half, 0)))


def _parameters(
    found: Estimate, susceptible: list[float], population: float
) -> list[dict[str, tuple[float, ...]]]:
    def natural(weights: Floats, factor: float = 1) -> tuple[float, ...]:
        return tuple(factor * np.exp(x) if x < 30 else np.inf for x in found.between(weights))

    *betas, gamma, first = np.eye(len(found.values))
    periods = [
        {
            "beta": natural(beta),
            "gamma": natural(gamma),
            "r0": natural(beta - gamma),
            "rt": natural(beta - gamma, share),
        }
        for beta, share in zip(betas, susceptible, strict=True)
    ]
    periods[0]["initial_infected"] = natural(first, population)
    return periods

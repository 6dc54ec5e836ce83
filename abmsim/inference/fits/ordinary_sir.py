"""The ordinary SIR, fitted to new cases or to the number ill. Each row of values is a trial."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import xlogy

from abmsim.inference.fits.estimation import Estimate, Solution, estimate
from abmsim.inference.reports import Floats, Reports
from abmsim.progress import Progress

_LOG_RATES = (np.log(1e-4), np.log(5))
_DAYS_TO_CHANGE = 15  # odd, so that a gradual change is centred on its date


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
    """Fit a beta for each period, and whichever of gamma and the first I is None.

    Beta changes at once or gradually, whichever fits better. A sudden fall needs a spike of cases
    before it, which real series seldom have.
    """
    ends, counts, scale = data.ends, data.counts, population * reporting
    starts = ends - data.spans
    edges = [0, *starts[cuts], ends[-1]]
    in_period = np.repeat(np.eye(len(edges) - 1), np.diff(edges), axis=1)
    rate = removal_rate or 0.3
    steps_a_day = 1 if rate < 0.25 else 2
    first = max(counts[0] if prevalence else (counts / data.spans)[:3].mean() / rate, 0.5) / scale
    # Values are the logs of each beta, of gamma and of the first I.
    values = np.log(
        [*[rate] * (len(edges) - 1), rate, (initial_infected or first * population) / population]
    )
    free = np.array([True] * (len(edges) - 1) + [not removal_rate, not initial_infected])
    low, high = np.array([_LOG_RATES] * (len(values) - 1) + [(-30, -0.01)]).T

    def run(tried: Floats, width: int) -> tuple[Floats, Floats]:
        full = np.tile(values, (len(tried), 1))
        full[:, free] = tried
        beta = np.exp(full[:, :-2] @ uniform_filter1d(in_period, width, mode="nearest"))
        gamma, infected = np.exp(full[:, -2:].T)
        unseen = infected if prevalence else np.zeros(len(full))
        s0 = np.maximum(1 - past_cases / scale - unseen, 1e-9)
        s, i = solve(beta, gamma, s0, infected, steps_a_day)
        return scale * (i[:, ends] if prevalence else s[:, starts] - s[:, ends]), s

    def search(guess: Floats, size: float | None, width: int) -> tuple[float, int, Estimate]:
        def residuals(tried: Floats) -> Floats:
            mean = run(tried, width)[0]
            return mean - counts if size is None else _deviance(counts, mean + 1e-3, size)

        found = estimate(residuals, guess, low[free], high[free])
        return float((residuals(found.values[None]) ** 2).sum()), width, found

    # No wider than the shortest period, so that each beta is reached.
    widths = sorted({1, min(_DAYS_TO_CHANGE, (np.diff(edges).min() - 1) | 1) if cuts else 1})
    tries: list[tuple[float, int, Estimate]] = []
    for width in widths:
        progress(len(tries), len(widths) + 1)
        tries.append(search(values[free], 1.0, width))  # nearly a fit of logs, found from far away
    progress(len(widths), len(widths) + 1)
    _, width, found = min(tries, key=lambda tried: tried[0])
    mean = run(found.values[None], width)[0][0]
    excess = ((counts - mean) ** 2 - mean).sum() / (mean**2).sum()
    found = search(found.values, None if prevalence else 1 / np.clip(excess, 1e-6, 10), width)[2]
    progress(len(widths) + 1, len(widths) + 1)
    values[free] = found.values
    mean, susceptible = run(found.values[None], width)
    spread = np.zeros((len(values),) * 2)
    spread[np.ix_(free, free)] = found.spread
    shares = [susceptible[0, a : b + 1].mean() for a, b in pairwise(edges)]
    parameters = _parameters(Estimate(values, spread), shares, population)
    return Solution(mean[0], cuts, parameters, int(width))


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

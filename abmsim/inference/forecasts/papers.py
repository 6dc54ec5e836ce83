"""Each paper's method alone, for comparison. Both take deaths as the cumulative p02 of cases."""

import numpy as np

from abmsim.inference.fits.paper_sir import curve, fit_period
from abmsim.inference.reports import Floats

_LAST_PERIOD_DAYS = 28
_QUARTER_DAYS = 365 / 4


def _sir(counts: dict[str, Floats], days: int) -> dict[str, Floats]:
    """Fit the normalised SIR to the last four weeks, and project it."""
    peak = max(counts["cases"].max(), 1)
    recent = np.maximum(counts["cases"][-_LAST_PERIOD_DAYS:], 0)
    found, _ = fit_period(np.arange(len(recent)), recent / peak)
    return _with_deaths(peak * curve(found.values, len(recent) + days)[-days:], counts)


def _markov(counts: dict[str, Floats], days: int) -> dict[str, Floats]:
    """Expect p10 times the susceptible each quarter: with a cumulative p10, about the total."""
    return _with_deaths(np.full(days, max(counts["cases"].sum(), 0) / _QUARTER_DAYS), counts)


def _with_deaths(cases: Floats, counts: dict[str, Floats]) -> dict[str, Floats]:
    p02 = max(np.sum(counts.get("deaths", 0)), 0) / max(counts["cases"].sum(), 1)
    return {"cases": cases, "deaths": p02 * cases}


PAPER_METHODS = {"paper-sir": _sir, "paper-markov": _markov}

"""`abmsim.rt`: the reproduction number by the renewal equation (Cori et al. 2013)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammainc, gammaincinv

from abmsim.arguments import whole_number
from abmsim.errors import InputError
from abmsim.inference.arguments import date_range, positive
from abmsim.inference.reports import DateLike, Floats, Reports, by_date, case_reports, iso, place_of

_PRIOR_SHAPE, _PRIOR_RATE = 1, 1 / 5  # a gamma distribution with the mean 5 and the sd 5
_LONGEST_INTERVAL = 365
_ROUNDS = 10
_GROWTH_RATES = np.linspace(0.7, -0.7, 1401)  # a day
_FEW_CASES, _MANY_CASES = 12, 1000


def rt(
    cases: pd.DataFrame,
    serial_interval: Mapping[str, float] | Sequence[float],
    *,
    window: int = 7,
    start: DateLike | None = None,
    end: DateLike | None = None,
) -> pd.DataFrame:
    """Estimate how many people each case infects, over the days up to each date.

    Args:
        cases: Daily or weekly rows with `date` and `new_cases` or `total_cases`.
        serial_interval: The days from one case's symptoms to those of a case that it infects:
            `{"mean": 4.7, "sd": 2.9}`, or a list of weights from day 0.
        window: Over how many days Rt is taken as constant.
        start: The first date to return. Earlier cases still count as sources.
        end: The last date to use.

    Returns:
        A table of `date`, `mean`, and the `low` and `high` ends of a 95% credible interval. What
        was assumed is in `attrs["notes"]`.
    """
    weights, window = _weights(serial_interval), whole_number("window", window, 1, 365)
    found, notes = case_reports(by_date(cases)), list[str]()
    first, last = date_range(found.dates, start, end)
    found = found.where(np.asarray(found.dates <= last))
    daily = _daily(found, weights, notes)
    if window < (span := int(np.median(found.spans))):
        raise InputError(f"window: the rows cover {span} days each. Give at least that many.")
    ends = found.ends
    counts, pressure = (
        np.convolve(it, np.ones(window))[ends - 1] for it in (daily, _pressure(daily, weights))
    )
    shape, rate = _PRIOR_SHAPE + counts, _PRIOR_RATE + pressure
    table = pd.DataFrame({"date": found.dates, "mean": shape / rate})
    table["low"], table["high"] = (gammaincinv(shape, level) / rate for level in (0.025, 0.975))
    is_due = ends > max(window, float(weights @ np.arange(weights.size)))
    is_kept = is_due & (pressure > 0) & (found.dates >= first)
    if not is_kept.any():
        raise InputError(
            f"Rt needs over {window} days of counts, with some cases before the last. "
            "Give more dates, or a shorter --window."
        )
    table = table[is_kept].reset_index(drop=True)
    notes += _cautions(daily, counts[is_kept], weights)
    table.attrs = {"notes": notes, "window": window, "place": place_of(cases)}
    table.attrs["serial_interval"] = weights.round(6).tolist()
    return table


def _weights(given: Any) -> Floats:
    """Return the probability of each serial interval in whole days, from 0."""
    if isinstance(given, Mapping):
        if given.keys() != {"mean", "sd"}:
            raise InputError('serial_interval: give {"mean": ..., "sd": ...}, in days.')
        mean, sd = (positive(given[it], f"serial_interval: {it}", most=60) for it in ("mean", "sd"))
        if mean <= 1:
            raise InputError("serial_interval: mean: must be over 1 day, since counts are by day.")
        return _shifted_gamma(mean - 1, sd)
    try:
        weights = np.array(given, float)
    except (TypeError, ValueError):
        weights = np.zeros(0)
    if weights.ndim != 1 or not 2 <= weights.size <= _LONGEST_INTERVAL or not weights.min() >= 0:
        raise InputError("serial_interval: give a mean and an sd, or a list of weights from day 0.")
    if weights[0] or abs(weights.sum() - 1) > 0.01:
        raise InputError(
            "serial_interval: a list has weights from day 0, which start with 0 and add up to 1. "
            'For a mean and an sd, give {"mean": ..., "sd": ...}.'
        )
    return np.asarray(weights / weights.sum())


def _shifted_gamma(mean: float, sd: float) -> Floats:
    """Return daily weights for one day plus a gamma variable, discretised to keep its mean."""
    shape, scale = (mean / sd) ** 2, sd**2 / mean
    days = np.arange(-2, min(gammaincinv(shape, 1 - 1e-7) * scale + 2, _LONGEST_INTERVAL)).clip(0)
    integrated = days * gammainc(shape, days / scale) - mean * gammainc(shape + 1, days / scale)
    weights = np.diff(integrated, 2).clip(0)
    return np.asarray(weights / weights.sum())


def _pressure(daily: Floats, weights: Floats) -> Floats:
    """Return how many cases each day would have if Rt were 1."""
    return np.convolve(daily, weights)[: daily.size]


def _daily(found: Reports, weights: Floats, notes: list[str]) -> Floats:
    """Return a count for every day. A row of several days gets the growth that its Rt implies."""
    if corrections := int((is_negative := found.counts < 0).sum()):
        day = iso(found.dates[is_negative][0])
        notes.append(f"{corrections} negative counts, from {day}, are taken as unknown.")
    series = found.daily().mask(lambda it: it < 0)
    if unknown := int(series.isna().sum()):
        notes.append(f"{unknown} days with no count are filled in from those around them.")
    daily = series.interpolate(limit_direction="both").fillna(0).to_numpy(copy=True)
    rows = [
        slice(end - span, end)
        for end, span in zip(found.ends, found.spans, strict=True)
        if span > 1
    ]
    if rows:
        notes.append("A row of several days is shared among them, by the growth that Rt implies.")
    implied = 1 / (np.exp(-np.outer(_GROWTH_RATES, np.arange(weights.size))) @ weights)
    for _ in range(_ROUNDS * bool(rows)):
        pressure = _pressure(daily, weights)
        numbers = [(daily[row].sum() + 0.5) / (pressure[row].sum() + 0.5) for row in rows]
        growths = np.interp(numbers, implied[::-1], _GROWTH_RATES[::-1])
        if rows[0].start == 0:  # its sources are unknown
            growths[0] = growths[min(1, len(rows) - 1)]
        for row, growth in zip(rows, growths, strict=True):
            shares = np.exp(growth * np.arange(row.stop - row.start))
            daily[row] = daily[row].sum() * shares / shares.sum()
    return np.asarray(daily)


def _cautions(daily: Floats, counts: Floats, weights: Floats) -> list[str]:
    notes = ["Rt is dated by the reports, so it lags transmission by the delay to those."]
    if daily[0] >= _FEW_CASES:
        days = int(np.searchsorted(weights.cumsum(), 0.99))
        notes.append(
            f"Earlier cases are unknown, so Rt is too high in the first {days} days of counts."
        )
    if counts[-1] < _FEW_CASES:
        notes.append(f"The last window has under {_FEW_CASES} cases, so Rt says little there.")
    if counts.max() > _MANY_CASES:
        notes.append("The intervals are for Poisson chance alone, which is small at such counts.")
    return notes

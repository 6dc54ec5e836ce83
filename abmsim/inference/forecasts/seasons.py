"""What earlier years say of the coming weeks, and how far this series repeats itself."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from abmsim.inference.reports import Floats

SMALL_WEEK = 5
"""The offset that is added to a week's count before its log is taken."""

MOST_DAYS = 56
_YEARS_AGO = (52, 104, 157, 209, 261)  # in weeks
_SMOOTHING = 2.5  # weeks: seasons come early or late
_MEMORY = 0.985  # the weight of a week, over that of the next
_ENOUGH_WEEKS = 39
_FLAT = 0.05  # a variance of logs that is no season


class Season(NamedTuple):
    """The seasonal pattern. Each field has the coming days, or one number, on its last axis.

    Attributes:
        change: The usual log change from the last week to each coming day.
        level: The usual log count of the last week.
        likeness: The correlation of recent log counts with the usual ones, or 0 if that is less.
        evidence: From 0 to 1, as the weeks that can be compared with earlier years grow to 39.
    """

    change: Floats
    level: Floats
    likeness: Floats
    evidence: Floats


def season_of(daily: Floats) -> Season:
    """Return the season at the end of a series of daily counts, in which NaN is unknown."""
    ahead = MOST_DAYS // 7 + 1
    weeks = daily[daily.size % 7 :].reshape(-1, 7).sum(axis=1)
    logs = np.log(np.where(weeks >= 0, weeks, np.nan) + SMALL_WEEK)
    smooth = np.pad(_smoothed(logs), (_YEARS_AGO[-1], ahead), constant_values=np.nan)
    years = np.array([smooth[_YEARS_AGO[-1] - ago :][: logs.size + ahead] for ago in _YEARS_AGO])
    coming = years[:, logs.size - 1 :]
    coming = coming[~np.isnan(coming).any(axis=1)]
    if not len(coming):
        return Season(np.zeros(MOST_DAYS), *np.zeros((3, 1)))
    usual = coming.mean(axis=0)
    days = np.interp(np.arange(MOST_DAYS) + 4, 7 * np.arange(ahead + 1), usual - usual[0])
    return Season(days, usual[:1], *_likeness(logs, years[:, : logs.size]))


def _smoothed(logs: Floats) -> Floats:
    is_known = ~np.isnan(logs)
    total, weight = (
        gaussian_filter1d(it, _SMOOTHING, mode="constant")
        for it in (np.nan_to_num(logs), is_known.astype(float))
    )
    return np.where(weight > 0.9, total / weight.clip(0.9), np.nan)


def _likeness(logs: Floats, years: Floats) -> tuple[Floats, Floats]:
    weeks = np.flatnonzero(~np.isnan(logs) & ~np.isnan(years).all(axis=0))
    if weeks.size < 2:
        return np.zeros(1), np.zeros(1)
    usual, weights = np.nanmean(years[:, weeks], axis=0), _MEMORY ** (logs.size - weeks)
    (first, both), (_, second) = np.cov(logs[weeks], usual, aweights=weights, bias=True)
    likeness = max(both, 0) / np.sqrt((first + _FLAT) * (second + _FLAT))
    return np.array([likeness]), np.array([min(weeks.size / _ENOUGH_WEEKS, 1)])

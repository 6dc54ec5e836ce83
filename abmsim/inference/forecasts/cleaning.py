"""From counts as reported to the daily course that a forecast continues."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from abmsim.inference.reports import Floats

HISTORY_DAYS = 84
FEWEST_DAYS = 14
_LONGEST_SILENCE = 13  # days; a longer run of zeros is taken as true
_UNLIKELY_ZERO = 5  # a day that expects this many is empty by chance less than 1% of the time
_BACKLOG_FACTOR = 2.5
_CORRECTED_WITHIN = 21  # days from a backlog to the correction that takes it back


@dataclass(frozen=True)
class Course:
    """The last `HISTORY_DAYS` daily counts without reporting artefacts.

    Attributes:
        counts: Oldest first; none is negative or missing.
        replaced: How many days before the end each correction or backlog lies.
        silent_days: How many of the last days have no report yet, and are estimates.
    """

    counts: Floats
    replaced: tuple[int, ...]
    silent_days: int


def clean(reported: Floats) -> Course:
    """Clean at least two weeks of daily counts, in which NaN is a day that nothing is known of."""
    counts = reported[-HISTORY_DAYS:].copy()
    unknown = (counts < 0) | _backlogs(np.nan_to_num(counts))
    reduced = _take_back_corrections(counts)
    counts[unknown] = np.nan
    _share_out_late_reports(counts)
    silent_days = _silent_days(counts)
    counts[len(counts) - silent_days :] = np.nan
    _fill(counts)
    days_ago = len(counts) - 1 - np.flatnonzero(reduced | unknown)
    return Course(_extend_backwards(counts), tuple(days_ago.tolist()), silent_days)


def _take_back_corrections(counts: Floats) -> NDArray[np.bool_]:
    """Subtract each correction from the backlog before it, if any, and mark the days reduced.

    To leave out the correction alone would keep the very cases that it withdrew.
    """
    reduced = np.zeros(len(counts), dtype=bool)
    if not (counts < 0).any():
        return reduced
    # A report that covers several days is a run of equal counts.
    starts = np.flatnonzero(np.diff(counts, prepend=np.nan) != 0)
    runs = [slice(*it) for it in pairwise([*starts, len(counts)]) if not np.isnan(counts[it[0]])]
    for correction in (run for run in runs if counts[run.start] < 0):
        earlier = [run for run in runs if 0 <= correction.start - run.stop < _CORRECTED_WITHIN]
        if not earlier:
            continue
        backlog = max(earlier, key=lambda run: counts[run.start])
        before = counts[: backlog.start][-14:]
        before = before[before >= 0]
        height = counts[backlog.start]
        if len(before) and height > max(_BACKLOG_FACTOR * before.mean(), before.max()):
            # The correction also hides the new cases of its own days.
            withdrawn = (before.mean() - counts[correction]).sum()
            counts[backlog] = max(height - withdrawn / len(counts[backlog]), before.mean())
            reduced[backlog] = True
    return reduced


def _empty_days_before(counts: Floats) -> Floats:
    days = np.arange(len(counts))
    last_report = np.maximum.accumulate(np.where(counts != 0, days, -1))
    return np.asarray(days - np.concatenate([[-1], last_report[:-1]]) - 1, dtype=float)


def _backlogs(counts: Floats) -> NDArray[np.bool_]:
    """Mark days far above both the weeks around them and what the empty days before explain."""
    around = sliding_window_view(np.pad(np.maximum(counts, 0), 7), 15)
    others = np.delete(around, 7, axis=1)
    owed = (1 + _empty_days_before(counts)) * others[:, :7].mean(axis=1)
    ceiling = np.maximum(others.max(axis=1), owed)
    far_above = counts > _BACKLOG_FACTOR * ceiling + 5 * np.sqrt(ceiling + 4)
    return np.asarray(far_above & (ceiling > 0))


def _share_out_late_reports(counts: Floats) -> None:
    """Spread a report over the empty days before it, where chance cannot have emptied them."""
    empty = _empty_days_before(counts).astype(int)
    late = (empty > 0) & (empty <= _LONGEST_SILENCE) & (counts >= _UNLIKELY_ZERO * (empty + 1))
    for day in np.flatnonzero(late):
        counts[day - empty[day] : day + 1] = counts[day] / (empty[day] + 1)


def _silent_days(counts: Floats) -> int:
    reports = np.flatnonzero(counts > 0)
    if not len(reports):
        return 0
    silence = len(counts) - 1 - int(reports[-1])
    usual = np.nanmean(counts[: reports[-1] + 1][-7:])
    return silence if silence <= _LONGEST_SILENCE and usual >= _UNLIKELY_ZERO else 0


def _fill(counts: Floats) -> None:
    """Give each unknown day the count of a week before, grown as the days before it grew."""
    known = ~np.isnan(counts)
    for day in np.flatnonzero(~known):
        if day >= 14:
            growth = (counts[day - 7 : day].sum() + 1) / (counts[day - 14 : day - 7].sum() + 1)
            counts[day] = counts[day - 7] * np.clip(growth, 0.5, 2)
        else:
            counts[day] = np.interp(day, np.flatnonzero(known), counts[known]) if any(known) else 0


def _extend_backwards(counts: Floats) -> Floats:
    """Extend a short series backwards: level, or growing as its first two weeks grew."""
    growth = max(1.0, (counts[7:14].sum() + 1) / (counts[:7].sum() + 1))
    before = np.arange(len(counts) - HISTORY_DAYS, 0)
    return np.concatenate([counts[before % 7] * growth ** (before // 7), counts])

"""The method's record on one series: what it would have forecast each week, and what followed."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from abmsim.inference.forecasts.cleaning import FEWEST_DAYS, HISTORY_DAYS, clean
from abmsim.inference.forecasts.combined import combined_paths
from abmsim.inference.forecasts.scoring import HORIZONS
from abmsim.inference.reports import Floats, Reports

_RECORD_WEEKS = 156
_DAYS_AHEAD = 7 * len(HORIZONS)


class Record(NamedTuple):
    """One target's past forecasts, a row for each. All but `history` have a column a horizon.

    Attributes:
        history: The cleaned daily counts that the forecast saw.
        expected: Its counts for the next weeks, before any recalibration.
        observed: The counts since reported for those weeks; NaN if unknown or negative.
        weeks_ago: How long ago those weeks ended.
    """

    history: Floats
    expected: Floats
    observed: Floats
    weeks_ago: Floats

    def without_last(self, days: int) -> "Record":
        """Return the record without the weeks that reach into the last `days` days."""
        is_complete = np.round(7 * self.weeks_ago) >= days
        return self._replace(observed=np.where(is_complete, self.observed, np.nan))


class _Known(NamedTuple):
    """A target's daily counts, and the days with a report, counted back from the last day."""

    daily: Floats
    report_days_ago: np.ndarray

    def as_of(self, days_ago: int) -> Floats:
        """Return the counts up to that day. Those that a later report brought are NaN."""
        counts = self.daily[: max(len(self.daily) - days_ago, 0)].copy()
        earlier = self.report_days_ago[self.report_days_ago >= days_ago]
        counts[len(self.daily) - earlier[-1] if len(earlier) else 0 :] = np.nan
        return counts


class Hindcasts:
    """Past forecasts of one series. Each is made once, however many later dates ask for it."""

    def __init__(self) -> None:
        self._made: dict[tuple[int, ...], dict[str, tuple[Floats, Floats]]] = {}

    def records(
        self, reported: dict[str, pd.Series], found: dict[str, Reports], is_daily: bool
    ) -> dict[str, Record]:
        """Return each target's record over the last three years.

        Args:
            reported: Each target's daily counts, all ending on the day of the last case report.
            found: The reports that those counts came from.
            is_daily: Whether the cases were reported day by day.
        """
        last_day = found["cases"].dates[-1]
        known = {
            name: _Known(daily.to_numpy(), np.asarray((last_day - found[name].dates).days))
            for name, daily in reported.items()
        }
        # Forecasts start from days with a report, so that none sees a share of a later one.
        report_days = known["cases"].report_days_ago[::-1]
        rows = np.unique(np.searchsorted(report_days, 7 * np.arange(1, _RECORD_WEEKS + 1)))
        keys = {
            ago: (is_daily, *(len(it.daily) - ago for it in known.values()))
            for ago in report_days[rows[rows < len(report_days)]].tolist()
        }
        new = {ago: key for ago, key in keys.items() if key not in self._made}
        made = _forecasts(known, list(new), is_daily)
        self._made |= {key: made[ago] for ago, key in new.items()}
        return {
            name: _record(
                it.daily,
                {
                    ago: self._made[key][name]
                    for ago, key in keys.items()
                    if name in self._made[key]
                },
            )
            for name, it in known.items()
        }


def _forecasts(
    known: dict[str, _Known], days_ago: list[int], is_daily: bool
) -> dict[int, dict[str, tuple[Floats, Floats]]]:
    """Return the history and the expected weeks of each target that had enough days by then."""
    seen = {ago: {name: it.as_of(ago) for name, it in known.items()} for ago in days_ago}
    made: dict[int, dict[str, tuple[Floats, Floats]]] = {ago: {} for ago in days_ago}
    usable = {
        ago: [name for name, counts in targets.items() if _is_enough(counts)]
        for ago, targets in seen.items()
    }
    for names in (["cases"], ["cases", "deaths"]):
        if not (days := [ago for ago in days_ago if usable[ago] == names]):
            continue
        histories = {
            name: np.array([clean(seen[ago][name]).counts for ago in days]) for name in names
        }
        cases = [seen[ago]["cases"] for ago in days]
        for name, paths in combined_paths(histories, cases, _DAYS_AHEAD, is_daily).items():
            for ago, history, weeks in zip(days, histories[name], _by_week(paths), strict=True):
                made[ago][name] = history, weeks
    return made


def _is_enough(daily: Floats) -> bool:
    return bool(np.isfinite(daily[-HISTORY_DAYS:]).sum() >= FEWEST_DAYS)


def _record(daily: Floats, made: dict[int, tuple[Floats, Floats]]) -> Record:
    days_ago = np.array(list(made), dtype=int)[:, None]
    padded = np.concatenate([daily, np.full(_DAYS_AHEAD, np.nan)])
    observed = _by_week(padded[len(daily) - days_ago + np.arange(_DAYS_AHEAD)])
    return Record(
        history=np.reshape([it[0] for it in made.values()], (-1, HISTORY_DAYS)),
        expected=np.reshape([it[1] for it in made.values()], (-1, len(HORIZONS))),
        observed=np.where(observed >= 0, observed, np.nan),
        weeks_ago=days_ago / 7 - HORIZONS,
    )


def _by_week(daily: Floats) -> Floats:
    return np.asarray(daily.reshape(-1, len(HORIZONS), 7).sum(axis=-1))

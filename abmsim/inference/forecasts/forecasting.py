"""The predicted quantiles of weekly cases and deaths, from reported counts."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from abmsim.data.counts import last_report_before_zeros
from abmsim.errors import InputError, suggestion
from abmsim.inference.forecasts import settings
from abmsim.inference.forecasts.cleaning import FEWEST_DAYS, HISTORY_DAYS, Course, clean
from abmsim.inference.forecasts.combined import combined_paths
from abmsim.inference.forecasts.papers import PAPER_METHODS
from abmsim.inference.forecasts.projection import default_errors, error_scale, quantiles
from abmsim.inference.forecasts.recalibration import (
    AVERAGE_WEEKS,
    Recalibration,
    recalibrate,
    towards_average,
)
from abmsim.inference.forecasts.record import Hindcasts
from abmsim.inference.forecasts.scoring import HORIZONS, interval
from abmsim.inference.reports import (
    DAY,
    Floats,
    case_reports,
    iso,
    reports,
)

METHODS = ("combined", *PAPER_METHODS)
STALEST_DAYS = 21
_SATURDAY = 5
_WORTH_A_NOTE = 0.1  # a smaller recalibration goes unmentioned
_SPREADS = {"cases": settings.CASE_SPREAD, "deaths": settings.DEATH_SPREAD}


class _Target(NamedTuple):
    reported: pd.Series
    course: Course


def check_method(method: str) -> None:
    """Refuse a method that is not one of `METHODS`."""
    if method not in METHODS:
        raise InputError(f"method: '{method}' is unknown. {suggestion(str(method), METHODS)}")


def saturdays_after(day: pd.Timestamp) -> pd.DatetimeIndex:
    """Return the last day of each horizon."""
    first = day + ((_SATURDAY - day.day_of_week - 1) % 7 + 1) * DAY
    return pd.date_range(first, periods=len(HORIZONS), freq="7D")


def weekly_counts(table: pd.DataFrame) -> dict[str, pd.Series]:
    """Return each target's counts in the complete weeks of a `by_date` table, by Saturday."""
    found = {target: reports(table, target) for target in _SPREADS}
    return {
        target: rows.daily().resample("W-SAT").sum(min_count=7).dropna().round(6)
        for target, rows in found.items()
        if rows is not None
    }


def predict(
    table: pd.DataFrame, day: pd.Timestamp, method: str, hindcasts: Hindcasts
) -> tuple[dict[str, Floats], list[str]]:
    """Return each target's quantiles, a row a horizon, from a table that ends by `day`.

    Forecasts of the same series on several days can share their `hindcasts`.
    """
    reported, notes = _usable_series(table, day)
    targets = {name: _Target(daily, clean(daily.to_numpy())) for name, daily in reported.items()}
    last_day, saturdays = reported["cases"].index[-1], saturdays_after(day)
    leads = np.asarray((saturdays - last_day).days)
    found = {name: rows for name in targets if (rows := reports(table, name)) is not None}
    is_daily = bool(np.median(found["cases"].spans) == 1)
    if method in PAPER_METHODS:
        counts = {name: daily.fillna(0).to_numpy() for name, daily in reported.items()}
        paths, records = PAPER_METHODS[method](counts, int(leads[-1])), {}
    else:
        paths = _combined(targets, int(leads[-1]), is_daily)
        # Running totals give no count for the first row, and must lead to the same record.
        later = {name: daily.loc[table.index[0] + DAY :] for name, daily in reported.items()}
        records = hindcasts.records(later, found, is_daily)
    predicted = {}
    for name, target in targets.items():
        spread = _SPREADS[name].widened(settings.WIDER_IF_DAILY[name] if is_daily else 1)
        learnt = Recalibration(0, default_errors(spread))
        if name in records:
            record = records[name].without_last(target.course.silent_days)
            learnt = recalibrate(record, target.course.counts, spread)
        predicted[name] = _weekly_quantiles(paths[name], leads, target, spread, learnt)
        notes += _notes(name, target.course, last_day) + _record_notes(name, learnt, spread)
    return predicted, notes


def _usable_series(
    table: pd.DataFrame, day: pd.Timestamp
) -> tuple[dict[str, pd.Series], list[str]]:
    """Return daily counts that end on the same day."""
    found = case_reports(table)
    cases, notes = found.daily(), []
    if problem := _problem(cases, day):
        stopped = ": reporting has stopped" * (table.index[-1] > cases.index[-1])
        raise InputError(
            f"Cases {problem}{stopped}. Choose another date (--as-of), or give more data."
        )
    if last := last_report_before_zeros(cases):
        notes.append(
            f"Reporting seems to have stopped after {iso(last)}. If so, this forecast of the zeros "
            "since then says nothing of the disease."
        )
    if len(cases) < 28:
        notes.append(f"With only {len(cases)} days of data, the intervals may be too narrow.")
    if found.spans[-1] > 1:
        notes.append(f"The last row is taken to cover the {found.spans[-1]} days up to its date.")
    if (day - cases.index[-1]).days > 7:
        notes.append(f"The data end on {iso(cases.index[-1])}, so the intervals are wider.")
    death_reports = reports(table, "deaths")
    deaths = None if death_reports is None else death_reports.daily().loc[: cases.index[-1]]
    if deaths is None or (problem := _problem(deaths, day)):
        return {"cases": cases}, [*notes, f"Deaths {problem or 'are not given'}: not forecast."]
    deaths = deaths.reindex(pd.date_range(deaths.index[0], cases.index[-1]))
    return {"cases": cases, "deaths": deaths}, notes


def _problem(daily: pd.Series, day: pd.Timestamp) -> str | None:
    known = daily.iloc[-HISTORY_DAYS:].count()
    if known < FEWEST_DAYS:
        return f"cover {known} recent days up to {iso(day)}, and a forecast needs {FEWEST_DAYS}"
    if (day - daily.index[-1]).days > STALEST_DAYS:
        return f"end on {iso(daily.index[-1])}, over {STALEST_DAYS} days before {iso(day)}"
    return None


def _combined(targets: dict[str, _Target], days: int, is_daily: bool) -> dict[str, Floats]:
    histories = {name: target.course.counts[None] for name, target in targets.items()}
    paths = combined_paths(histories, [targets["cases"].reported.to_numpy()], days, is_daily)
    return {name: rows[0] for name, rows in paths.items()}


def _weekly_quantiles(
    path: Floats, leads: np.ndarray, target: _Target, spread: settings.Spread, learnt: Recalibration
) -> Floats:
    history = target.course.counts
    course = np.concatenate([history[-7:], path])
    expected = np.array([course[lead : lead + 7].sum() for lead in leads])
    weeks_ahead = np.maximum(leads + target.course.silent_days, 7) / 7
    scale = error_scale(expected, weeks_ahead, history, spread)
    medians = towards_average(expected, history, learnt.average_weight)
    values = quantiles(medians, scale, learnt.errors, spread)
    if (known_days := 7 - leads[0]) > 0:
        # Part of the first week is in: add its counts to the other weekdays' usual share.
        recent = target.reported.iloc[-28:].to_numpy()
        recent = np.where(np.isnan(recent), history[-len(recent) :], recent)
        replaced = np.isin(np.arange(len(recent))[::-1], target.course.replaced)
        usual = np.where(replaced, history[-len(recent) :], recent) + 1
        to_come = np.arange(len(recent))[::-1] % 7 >= known_days
        shares = usual / np.maximum(_week_around(usual), 1)
        share_to_come = shares[to_come].mean() * leads[0] / (7 * shares.mean())
        values[0] = max(recent[-known_days:].sum(), 0) + min(share_to_come, 1) * values[0]
    return np.round(values)


def _week_around(counts: Floats) -> Floats:
    return np.asarray(pd.Series(counts).rolling(7, center=True).sum().bfill().ffill())


def _notes(name: str, course: Course, last_day: pd.Timestamp) -> list[str]:
    notes = []
    if course.replaced:
        days = ", ".join(iso(last_day - ago * DAY) for ago in course.replaced)
        notes.append(f"The trend in {name} leaves out the corrections or backlogs of {days}.")
    if course.silent_days:
        since = iso(last_day - (course.silent_days - 1) * DAY)
        notes.append(f"The {name} from {since} on are taken as not yet reported.")
    return notes


def _record_notes(name: str, learnt: Recalibration, spread: settings.Spread) -> list[str]:
    notes = []
    if learnt.average_weight >= _WORTH_A_NOTE:
        notes.append(
            f"Earlier trends in {name} did not hold, so the median is moved "
            f"{learnt.average_weight:.0%} of the way to the mean of the last {AVERAGE_WEEKS} weeks."
        )
    width = float(interval(learnt.errors, 0.5)[1] / interval(default_errors(spread), 0.5)[1])
    if abs(width - 1) >= _WORTH_A_NOTE:
        notes.append(
            f"Earlier errors in {name} were {'larger' if width > 1 else 'smaller'} than the "
            f"method assumes, so the 50% intervals are about {width:.1f} times as wide."
        )
    return notes

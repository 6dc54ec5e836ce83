"""A table of reported counts, from `read_cases` or the user's own, checked and put in order."""

import datetime as dt
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abmsim.errors import InputError, suggestion

Floats = NDArray[np.float64]
DateLike = str | dt.date | np.datetime64
DAY = pd.Timedelta(days=1)
LONGEST_SPAN_DAYS = 20_000
_LARGEST_COUNT = 1e12


@dataclass(frozen=True)
class Reports:
    """New counts, oldest first. Each covers the `spans` days that end on its date."""

    dates: pd.DatetimeIndex
    counts: Floats
    spans: NDArray[np.int64]

    @property
    def first_day(self) -> pd.Timestamp:
        """The first day that a report covers."""
        return self.dates[0] - int(self.spans[0] - 1) * DAY

    @property
    def ends(self) -> NDArray[np.int64]:
        """The number of days from `first_day` to the end of each report."""
        return np.asarray((self.dates - self.first_day).days + 1, dtype=np.int64)

    def where(self, keep: NDArray[np.bool_]) -> "Reports":
        """Return the reports that `keep` marks."""
        return Reports(self.dates[keep], self.counts[keep], self.spans[keep])

    def daily(self) -> pd.Series:
        """Return each report shared evenly among its days; NaN on days that none covers."""
        counts = np.full(self.ends[-1], np.nan)
        for end, span, count in zip(self.ends, self.spans, self.counts, strict=True):
            counts[end - span : end] = count / span
        return pd.Series(counts, pd.date_range(self.first_day, self.dates[-1]))


def as_day(value: DateLike, name: str) -> pd.Timestamp:
    """Return the calendar day of the argument called `name`."""
    if isinstance(value, str) and value.startswith(("19", "20")):
        with suppress(ValueError):
            value = dt.datetime.fromisoformat(value)
    if isinstance(value, str):
        from abmsim.data.dates import parse_date

        value = parse_date(value, name)
    if not isinstance(value, dt.date | np.datetime64) or pd.isna(value):
        raise InputError(f"{name}: {value!r} is not a date. Write it as 2021-03-07.")
    return pd.Timestamp(value).tz_localize(None).normalize()


def iso(day: pd.Timestamp) -> str:
    """Return a day as 2021-03-07."""
    return f"{day:%Y-%m-%d}"


def by_date(cases: pd.DataFrame, *, until: pd.Timestamp | None = None) -> pd.DataFrame:
    """Return the rows up to `until`, indexed by day. Later rows are dropped unexamined."""
    if not isinstance(cases, pd.DataFrame):
        raise InputError("cases: give a table, such as abmsim.read_cases(FILE) returns.")
    if "date" not in cases and cases.index.name != "date":
        raise InputError(f"cases: no column 'date'. {suggestion('date', map(str, cases))}")
    table = cases.set_axis(_days(cases.get("date", cases.index)))
    if table.empty:
        raise InputError("cases: the table has no rows.")
    if until is not None and until < table.index.min():
        raise InputError(
            f"The data start on {iso(table.index.min())}, after {iso(until)}. Choose a later date."
        )
    table = table.sort_index(kind="stable").loc[:until]
    if table.index.has_duplicates:
        day = iso(table.index[table.index.duplicated()][0])
        raise InputError(f"cases: {day} has several rows. Give one place, with one row a date.")
    if (table.index[-1] - table.index[0]).days > LONGEST_SPAN_DAYS:
        raise InputError(f"cases: the dates span over {LONGEST_SPAN_DAYS:,} days. Give fewer.")
    return table


def place_of(cases: pd.DataFrame) -> str | None:
    """Return the place that `read_cases` found, if it found one."""
    return None if (place := cases.attrs.get("place")) is None else str(place)


def numbers(table: pd.DataFrame, column: str) -> pd.Series:
    """Return a column as floats, all NaN if the table lacks it."""
    if column not in table:
        return pd.Series(np.nan, table.index)
    values = pd.to_numeric(table[column], errors="coerce").astype(float)
    wrong = table[column].notna() & ~(values.abs() <= _LARGEST_COUNT)
    if wrong.any():
        day = wrong.idxmax()
        raise InputError(
            f"cases: '{column}' is '{table[column][day]}' on {iso(day)}. Give a count or no value."
        )
    return values


def reports(table: pd.DataFrame, kind: str) -> Reports | None:
    """Return the new `kind` ("cases" or "deaths") of a `by_date` table, if it has any."""
    counts = numbers(table, f"new_{kind}").dropna()
    is_from_totals = counts.empty or f"new_{kind}" in table.attrs.get("running_totals", ())
    if counts.empty:
        counts = numbers(table, f"total_{kind}").dropna().diff().dropna()
    if counts.empty:
        return None
    spans = _spans(counts)
    if is_from_totals:  # then each covers all the time since the last
        spans = np.r_[spans[0], (counts.index[1:] - counts.index[:-1]).days]
    return Reports(counts.index, counts.to_numpy(), spans)


def case_reports(table: pd.DataFrame) -> Reports:
    """Return the new cases of a `by_date` table."""
    found = reports(table, "cases")
    if found is None:
        raise InputError("cases: no counts in 'new_cases' or 'total_cases'. Give one of the two.")
    return found


def totals(table: pd.DataFrame, kind: str) -> pd.Series:
    """Return the running total of `kind`, as given or else summed. It is empty if unknown."""
    given = numbers(table, f"total_{kind}").dropna()
    return given if len(given) else numbers(table, f"new_{kind}").dropna().cumsum()


def _days(dates: Any) -> pd.DatetimeIndex:
    if not pd.api.types.is_datetime64_any_dtype(dates):
        dates = [as_day(date, "cases, column 'date'") for date in dates]
    days = pd.DatetimeIndex(dates).tz_localize(None).normalize().rename(None)
    if days.hasnans:
        raise InputError("cases: a row has no date. Give it one, or drop the row.")
    return days


def _spans(counts: pd.Series) -> NDArray[np.int64]:
    """Decide from its size whether a row after a gap also holds the gap's counts."""
    gaps = np.asarray((counts.index[1:] - counts.index[:-1]).days, dtype=np.int64)
    if not len(gaps):
        return np.ones(1, dtype=np.int64)
    if counts.index.is_month_end.all() and len(gaps) > 1:
        return np.asarray(counts.index.day, dtype=np.int64)
    gaps = np.concatenate([[np.sort(gaps[:5])[(len(gaps[:5]) - 1) // 2]], gaps])
    usual_gap = pd.Series(gaps).rolling(5, min_periods=1).quantile(0.5, interpolation="lower")
    usual_rate = (counts / gaps).rolling(7, min_periods=1).median().shift().to_numpy()
    least = np.minimum(gaps, usual_gap.to_numpy(dtype=np.int64))
    catches_up = counts.to_numpy() >= usual_rate * np.sqrt(gaps * least)
    return np.where(catches_up, gaps, least)

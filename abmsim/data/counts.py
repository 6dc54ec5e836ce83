"""Daily and cumulative counts from whichever a file has, and what is odd about them."""

import numpy as np
import pandas as pd

from abmsim.data.series import Column
from abmsim.errors import InputError

_FEWEST_TO_TELL = 10  # a shorter series that only rises could be either kind
_FIRST_CASES = 2
_HIGH_FORTNIGHT = 100


def _kind_by_shape(values: pd.Series) -> str | None:
    changes = values.diff().dropna()
    rises, falls = changes[changes > 0], changes[changes < 0]
    if not values.any() or len(falls) >= max(0.15 * (len(rises) + len(falls)), 2):
        return "new"
    if len(falls) and -falls.sum() >= 0.3 * rises.sum() and len(values) < 4 * _FEWEST_TO_TELL:
        return "new"
    is_steady = len(falls) <= max(0.05 * len(rises), 1) and -falls.sum() <= 0.2 * rises.sum()
    return "total" if is_steady and len(values) >= _FEWEST_TO_TELL else None


def decide_kind(
    column: Column, said: str | None, like: str | None, name: str, notes: list[str]
) -> str:
    """Return whether a column's counts are "new" or "total".

    `said` is the kind that the user gave, and `like` that of the cases beside this column.
    """
    if said is not None:
        return said
    shape = _kind_by_shape(column.values)
    if column.kind == "total" and shape == "new" and column.values.any() and like is None:
        notes.append(
            f"{column.title} rises and falls, so it is taken as it stands, not as a total."
        )
        return "new"
    by_custom = "total" if column.title.casefold() == "confirmed" and shape is None else None
    kind = column.kind or like or shape or by_custom
    if kind is None:
        raise InputError(
            f"{name}: {column.title}: could be daily or cumulative. "
            "Say which with --counts daily or --counts cumulative."
        )
    if column.kind is None:
        notes.append(
            f"{column.title}: taken as {'cumulative' if kind == 'total' else 'new'} counts."
        )
    return kind


def new_and_total(measure: str, given: dict[str, pd.Series], notes: list[str]) -> pd.DataFrame:
    """Return `new_<measure>` and `total_<measure>`. What the file gives stays as it is."""
    both = pd.DataFrame(given).sort_index()
    if "total" not in both:
        both["total"] = both["new"].cumsum()
    else:
        totals = both["total"].dropna()
        derived = totals.diff()
        # A file that starts in mid-epidemic does not say how many of its first total were new.
        if len(totals) and totals.iloc[0] <= max(_FIRST_CASES, derived.iloc[1:8].max()):
            derived.iloc[0] = totals.iloc[0]
        elif len(totals) and "new" not in both:
            notes.append(
                f"The first total of {measure} is {totals.iloc[0]:,.0f}, and "
                "how many of those were new is unknown."
            )
        if "new" in both:
            _report(
                notes,
                (both["new"] - derived).iloc[1:].abs() > 0.5,
                f"New {measure} differ from the change in their total",
                "both are kept",
            )
            is_after_the_last = both["new"].bfill().isna() & both["new"].notna().any()
            derived = derived.mask(is_after_the_last & (derived == 0))  # a total is carried on
        both["new"] = both["new"].fillna(derived) if "new" in both else derived
    if measure != "recovered":
        _report_stop(measure, both["new"], notes)
        _report(notes, both["total"].isna(), f"The total of {measure} is blank", "it is left so")
        _report_rhythm(measure, both["new"], notes)
        _report(
            notes, both["new"] < 0, f"New {measure} are negative (a correction)", "they are kept"
        )
    elif (collapsed := both["total"] < both["total"].cummax() / 2).any():
        day = f"{collapsed.idxmax():%Y-%m-%d}"
        notes.append(f"The recovered series collapses on {day}; it is kept as published.")
    return both[["new", "total"]].add_suffix(f"_{measure}")


def last_report_before_zeros(new: pd.Series) -> pd.Timestamp | None:
    """Return the last date with a count, if only zeros follow for longer than chance explains."""
    known = new.dropna()
    if not len(dates := known.index[known != 0]):
        return None
    last, fortnight = dates[-1], pd.Timedelta(days=14)
    is_high = known[last - fortnight : last].sum() >= _HIGH_FORTNIGHT
    return last if is_high and known.index[-1] - last >= fortnight else None


def _report_stop(measure: str, new: pd.Series, notes: list[str]) -> None:
    if (last := new.last_valid_index()) is not None and last < new.index[-1]:
        notes.append(
            f"Reporting of {measure} stopped after {last:%Y-%m-%d}. The later counts are blank, "
            "and not 0."
        )
    elif last := last_report_before_zeros(new):
        notes.append(
            f"Reporting of {measure} seems to have stopped after {last:%Y-%m-%d}: high counts "
            "are followed by nothing but zeros. They are kept."
        )


def _report_rhythm(measure: str, new: pd.Series, notes: list[str]) -> None:
    around = new.rolling(15, center=True, min_periods=8).quantile(0.8)
    is_jump = (new > 5 * around) & (new > 100) & (around > 0)
    _report(notes, is_jump, f"New {measure} jump to over five times those nearby", "they are kept")
    days = new.index.to_series()
    between = days[new.fillna(0) != 0].diff().dt.days.eq(7)
    is_weekly = between.rolling(6).sum().eq(6) & days.diff().dt.days.eq(1).reindex(between.index)
    if is_weekly.any():
        notes.append(
            f"Rows are daily, but by {is_weekly.idxmax():%Y-%m-%d} {measure} are reported once a "
            "week, with none on the days between."
        )


def _report(notes: list[str], flagged: pd.Series, finding: str, treatment: str) -> None:
    if count := int(flagged.sum()):
        dates = "one date," if count == 1 else f"{count:,} dates, first on"
        notes.append(f"{finding} on {dates} {flagged.idxmax():%Y-%m-%d}; {treatment}.")


def interval_days(dates: pd.DatetimeIndex, notes: list[str]) -> int:
    """Return the usual days between rows, and report longer gaps."""
    gaps = pd.Series(np.diff(dates.to_numpy()) // np.timedelta64(1, "D"), dates[1:])
    usual = int(gaps.mode().iloc[0]) if len(gaps) else 1
    is_monthly = 28 <= usual <= 31 and dates.day.isin([dates.day[0], 28, 29, 30, 31]).all()
    if usual > 1:
        spacing = "weekly" if usual == 7 else "monthly" if is_monthly else f"{usual} days apart"
        notes.append(f"Rows are {spacing}: each new count covers that time, not one day.")
    for days, spacing in ((7, "weekly"), (1, "daily")):
        begins = gaps.eq(days)[::-1].rolling(4).sum().eq(4)[::-1]
        if days != usual and begins.any():
            notes.append(f"Some rows are {spacing} from {begins.idxmax():%Y-%m-%d}.")
    _report(
        notes, gaps > (31 if is_monthly else usual), "Rows resume after a gap", "no row is made up"
    )
    return usual

"""Checks of the arguments that the fits share."""

import math
from numbers import Real

import pandas as pd

from abmsim.errors import InputError
from abmsim.inference.reports import DateLike, as_day, iso


def positive(value: object, name: str, *, most: float = math.inf) -> float:
    """Return a finite number above 0 and no more than `most`."""
    if isinstance(value, Real) and math.isfinite(value) and 0 < float(value) <= most:
        return float(value)
    limit = f" and at most {most:,.10g}" if most < math.inf else ""
    raise InputError(f"{name}: is {value!r}. Give a number above 0{limit}.")


def date_range(
    dates: pd.DatetimeIndex, start: DateLike | None, end: DateLike | None
) -> tuple[pd.Timestamp, pd.Timestamp]:
    """Return the part of the span of `dates` that lies from `start` to `end`."""
    first = dates[0] if start is None else as_day(start, "start (--from)")
    last = dates[-1] if end is None else as_day(end, "end (--to)")
    if max(first, dates[0]) > min(last, dates[-1]):
        raise InputError(
            f"No data from {iso(first)} to {iso(last)}. Choose --from and --to, in that order, "
            f"between {iso(dates[0])} and {iso(dates[-1])}."
        )
    return max(first, dates[0]), min(last, dates[-1])

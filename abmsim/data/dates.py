"""Dates in any usual spelling, Gregorian or Jalali. A column is read one way throughout."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import jdatetime

from abmsim.errors import InputError
from abmsim.files.numbers import ascii_digits

WEEK = re.compile(r"(\d{4})-?w(\d\d?)", re.IGNORECASE)
_TIME = re.compile(r"[T ,]+\d\d?:\d\d.*$")
_THREE_NUMBERS = re.compile(r"(\d{1,4})\s?[-/. ]\s?(\d\d?)\s?[-/. ]\s?(\d{1,4})\.?")
_JALALI_YEARS = range(1300, 1500)
_JALALI_TITLE = re.compile("persian|jalali|shamsi|hijri|[\u0600-\u06ff]", re.IGNORECASE)
_EXCEL_EPOCH = date(1899, 12, 30)
_ENGLISH = "january february march april may june july august september october november december"
_MONTHS = {
    name: number
    for names in (_ENGLISH.split(), jdatetime.date.j_months_fa, jdatetime.date.j_months_en)
    for number, month in enumerate(names, 1)
    for name in (month.casefold(), month.casefold()[:3] if month in _ENGLISH else "")
    if name
} | {"sept": 9}

Parts = tuple[int, int, int]


class Reading(NamedTuple):
    """One way to read three numbers."""

    order: str
    jalali: bool

    def __str__(self) -> str:
        first = {"dmy": "day", "mdy": "month", "ymd": "year"}[self.order]
        return f"{first} first" + " in the Jalali calendar" * self.jalali

    def date_of(self, parts: Parts) -> date:
        """Return the date, or raise ValueError."""
        year, month, day = (parts[self.order.index(letter)] for letter in "ymd")
        if year < 100:
            year += (1300 if self.jalali else 1900) + 100 * (year < (50 if self.jalali else 69))
        return _calendar_date(year, month, day, self.jalali)


def _calendar_date(year: int, month: int, day: int, jalali: bool) -> date:
    if year not in (_JALALI_YEARS if jalali else range(1700, 2200)):
        raise ValueError(year)
    return (
        date(*jdatetime.date(year, month, day).togregorian().timetuple()[:3])
        if jalali
        else date(year, month, day)
    )


@lru_cache(maxsize=2**14)
def _split(cell: str) -> date | Parts | None:
    """Return a date that can be read only one way, or else its three numbers, or None."""
    text = _TIME.sub("", ascii_digits(cell)).strip(" '").casefold()
    text = re.sub(r"^x(?=\d)", "", text)  # R puts it before a title that starts with a digit
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        text = "-".join(compact.groups())
    with suppress(ValueError):
        if week := WEEK.fullmatch(text):
            return date.fromisocalendar(int(week[1]), int(week[2]), 7)
        if numbers := _THREE_NUMBERS.fullmatch(text):
            first, second, third = map(int, numbers.groups())
            if first < 1000:
                return first, second, third
            return _calendar_date(first, second, third, first in _JALALI_YEARS)
        months = [_MONTHS[word] for word in re.findall(r"[^\W\d]+", text) if word in _MONTHS]
        figures = [int(figure) for figure in re.findall(r"\d+", text)]
        if len(months) == 1 and len(figures) == 2 and len(text) < 40:
            day, year = figures if figures[0] <= 31 else figures[::-1]
            return Reading("ymd", year in _JALALI_YEARS).date_of((year, months[0], day))
    return None


def looks_like_date(cell: str) -> bool:
    """Return whether a cell could be a date."""
    return 5 < len(cell) < 60 and (_split(cell) is not None or bool(WEEK.fullmatch(cell)))


@lru_cache(maxsize=2**12)
def month_end(cell: str) -> str:
    """Return the last day of a month such as 2022-03 or "March 2022", or else the cell itself."""
    parts = re.findall(r"[^\W\d]{2,}|\d+", ascii_digits(cell).casefold())
    parts = [parts[0][:4], parts[0][4:]] if [len(part) for part in parts] == [6] else parts
    figures = [int(part) if part.isdecimal() else _MONTHS.get(part, 0) for part in parts]
    with suppress(ValueError):
        month, year = sorted(figures)
        if 1 <= month <= 12:
            after = _calendar_date(year + month // 12, month % 12 + 1, 1, year in _JALALI_YEARS)
            return (after - timedelta(1)).isoformat()
    return cell


def from_serial(cell: str) -> str:
    """Return a spreadsheet's day number as an ISO date, and any other cell as it is."""
    is_serial = re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", cell)
    return (_EXCEL_EPOCH + timedelta(int(cell[:5]))).isoformat() if is_serial else cell


def parse_dates(
    cells: Sequence[str],
    where: str,
    *,
    title: str = "",
    order: str | None = None,
    calendar: str | None = None,
) -> tuple[dict[str, date], str | None]:
    """Return the date of each distinct cell, and how they were read if there was a choice."""
    split = {cell: _split(cell) for cell in dict.fromkeys(cells)}
    dates = {cell: day for cell, day in split.items() if isinstance(day, date)}
    loose = {cell: parts for cell, parts in split.items() if isinstance(parts, tuple)}
    for cell in split.keys() - dates.keys() - loose.keys():
        raise InputError(f"{where}: '{cell[:40]}' is not a date. Write it as 2020-03-21.")
    if not loose:
        return dates, None
    found: dict[Reading, list[date]] = {}
    for reading in (Reading(o, jalali) for jalali in (False, True) for o in ("ymd", "dmy", "mdy")):
        if order in (None, reading.order) and calendar in (
            None,
            ("gregorian", "jalali")[reading.jalali],
        ):
            with suppress(ValueError):
                found[reading] = [reading.date_of(parts) for parts in loose.values()]
    if not found:
        raise InputError(
            f"{where}: no one order of day, month and year fits all its dates, such as "
            f"'{next(iter(loose))}'. Correct the dates that differ, or check --date-order."
        )
    is_persian = bool(_JALALI_TITLE.search(title + next(iter(loose))))
    reading = _choose(found, is_persian, f"{where}: '{next(iter(loose))}'")
    _refuse_half_converted(list(dates.values()), found[reading], where)
    return dates | dict(zip(loose, found[reading], strict=True)), str(reading)


def _refuse_half_converted(clear: list[date], loose: list[date], where: str) -> None:
    """Refuse a column in which a spreadsheet has swapped day and month in some of the dates.

    One that is set to the other order converts the dates it can, and leaves the rest as text.
    """
    if not clear or any(day.day > 12 for day in clear) or any(day.day <= 12 for day in loose):
        return
    swapped = [day.replace(month=day.day, day=day.month) for day in clear]

    def steps(days: list[date]) -> int:
        return len({later - earlier for earlier, later in pairwise(sorted(days + loose))})

    if steps(swapped) < steps(clear):
        raise InputError(
            f"{where}: a spreadsheet seems to have swapped day and month in the dates it could "
            "convert, and left the others as text. Use the publisher's own file."
        )


def _choose(found: dict[Reading, list[date]], is_persian: bool, where: str) -> Reading:
    def span(reading: Reading) -> int:
        return (max(found[reading]) - min(found[reading])).days + 1

    def unevenness(reading: Reading) -> int:
        return len({later - earlier for earlier, later in pairwise(sorted(found[reading]))})

    # With two-digit years, reading the day as the year scatters a series over decades.
    readings = list(found)
    for year_first in (True, False):
        these = [reading for reading in readings if (reading.order == "ymd") == year_first]
        others = [reading for reading in readings if reading not in these]
        if these and others and min(map(span, these)) > 5 * min(map(span, others)):
            readings = others
    if len({reading.jalali for reading in readings}) > 1:
        jalali = [reading for reading in readings if reading.jalali]
        gregorian = [reading for reading in readings if not reading.jalali]
        fit = min(map(unevenness, jalali)) - min(map(unevenness, gregorian))
        if jalali[0].order == "ymd" and (is_persian or fit < 0):
            readings = jalali
        elif jalali[0].order != "ymd" or fit > 0 or min(found[gregorian[0]]).year > 2015:
            readings = gregorian
        else:
            raise InputError(f"{where} could be Gregorian or Jalali. Say which with --calendar.")
    if any(found[reading] != found[readings[0]] for reading in readings):
        ways, orders = " or ".join(map(str, readings)), " or ".join(r.order for r in readings)
        raise InputError(f"{where} could be {ways}. Say which with --date-order {orders}.")
    return readings[0]


def parse_date(text: str, where: str) -> date:
    """Return one date, which must be clear by itself. 99/09/07 and 00/01/01 are Jalali."""
    parts = _split(text.strip())
    if isinstance(parts, date):
        return parts
    if parts is not None:
        readings = [Reading("ymd", jalali=True)] if parts[0] > 31 or parts[0] == 0 else []
        if parts[2] >= 1000:
            readings = [Reading(order, parts[2] in _JALALI_YEARS) for order in ("dmy", "mdy")]
        dates = set()
        for reading in readings:
            with suppress(ValueError):
                dates.add(reading.date_of(parts))
        if len(dates) == 1:
            return dates.pop()
    raise InputError(f"{where}: '{text}' is not a clear date. Write 2020-11-27, or 1399/09/07.")

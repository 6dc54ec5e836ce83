"""Weekly rows, each dated by its last day: from a week's number, or from the date of its start."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import date, timedelta
from itertools import pairwise
from statistics import mode

from epiweeks import Week

from abmsim.data.dates import WEEK
from abmsim.errors import InputError

_SYSTEMS = {
    "iso": "ISO weeks, from Monday to Sunday",
    "cdc": "CDC (MMWR) weeks, from Sunday to Saturday",
}
_CDC_LAYOUT = re.compile(
    r"mmwr|epiweek|ilitotal|region.type|weighted.ili|total.specimens|fluview|nndss|\bcdc\b", re.I
)
_START = re.compile(r"start|begin|commenc|d[eé]but|inicio|week.?of\b|\bw/?c\b|\bfrom\b|شروع", re.I)
_END = re.compile(r"end|\bw/e\b|\bto\b|fin|پایان", re.I)


def dates_of_weeks(
    cells: Collection[str], title: str, said: str | None, around: str, where: str
) -> tuple[dict[str, date], str]:
    """Return the last day of each numbered week, and a note. `around` is the table's other text."""
    titled = "iso" if "iso" in title.casefold() else "cdc" if _CDC_LAYOUT.search(around) else None
    systems = [known] if (known := said or titled) else list(_SYSTEMS)
    for system in systems:
        dates = {cell: day for cell in cells if (day := _last_day(cell, system))}
        if len(dates) == len(cells):
            other = "" if said else f" If not, give --weeks {'cdc' if system == 'iso' else 'iso'}."
            return dates, f"Weeks are taken as {_SYSTEMS[system]}, dated by their last day.{other}"
    cell = next(cell for cell in cells if cell not in dates)
    raise InputError(f"{where}: '{cell[:40]}' is not among the {_SYSTEMS[system]}. Check --weeks.")


def _last_day(cell: str, system: str) -> date | None:
    with suppress(ValueError):
        if week := WEEK.fullmatch(cell):
            return Week(int(week[1]), int(week[2]), system).enddate()
    return None


def by_last_day(
    dates: Mapping[str, date], title: str, said: str | None, where: str
) -> tuple[Mapping[str, date], str | None]:
    """Return the dates, with the first days of weeks moved to their last days, and a note."""
    gaps = [(later - earlier).days for earlier, later in pairwise(sorted(set(dates.values())))]
    is_weekly = mode(gaps or [0]) == 7 or ("week" in title.casefold() and min(gaps or [7]) >= 7)
    if not is_weekly:
        if said:
            raise InputError(f"{where}: the rows are not weekly. Remove --week-date.")
        return dates, None
    if said == "start" or (said is None and _START.search(title)):
        ends = {cell: day + timedelta(6) for cell, day in dates.items()}
        return (
            ends,
            f"{title} is the first day of a week. Each row is dated by its last, 6 days on.",
        )
    if said or _END.search(title):
        return dates, None
    return dates, "Each date is taken as the last day of its week. If not, give --week-date start."

"""Dates given as separate columns, as weeks or months, or as a spreadsheet's day numbers."""

import re
from collections.abc import Callable
from itertools import pairwise

from abmsim.data.dates import from_serial, month_end
from abmsim.data.titles import DATES, plain
from abmsim.files.tables import Rows

MOST_TITLE_ROWS = 50
_SYSTEM = "(iso|mmwr|epi|epidemiological|current|currentmmwr|calendar|report|reporting|melde)?"
_YEAR, _MONTH, _WEEK, _DAY = (
    re.compile(_SYSTEM + names)
    for names in (
        "(year|yr|jahr|ann[eé]e|a[nñ]o|anno|سال)",
        "(month|monat|mois|mes|mese|ماه)",
        "(week|wk|woche|kw|semaine|semana|هفته)(ofyear|number|num|no|nr)?",
        "(day|tag|jour|d[ií]a|giorno|روز)",
    )
)


def spell_out_dates(rows: Rows) -> None:
    """Rewrite dates given in several columns, as weeks or months, or as day numbers in a header."""
    for start, header in enumerate(rows[:MOST_TITLE_ROWS]):
        own = [plain(title) for title in header]
        year, month, week, day = (
            [i for i, title in enumerate(own) if part.fullmatch(title)]
            for part in (_YEAR, _MONTH, _WEEK, _DAY)
        )
        if year and month and day:
            return _join(rows, start, [year[0], month[0], day[0]], "-".join)
        if year and week:
            # A table may have the season under "year", beside "MMWR year".
            year.sort(key=lambda i: own[i][:3] != own[week[0]][:3])
            return _join(rows, start, [year[0], week[0]], "-W".join)
        if year and month:
            return _join(rows, start, [year[0], month[0]], lambda parts: month_end(" ".join(parts)))
        for column, title in enumerate(own if len(header) > 1 else ()):
            is_month = "month" in title or title in (*DATES, "period")
            spell = _week if "week" in title else month_end if is_month else None
            if spell and _rewrite(rows[start + 1 :], column, spell):
                return None
        days = [int(cell[:5]) for cell in header if from_serial(cell) != cell]
        if len(days) > 2 and {abs(b - a) for a, b in pairwise(days)} in ({1}, {7}):
            header[:] = map(from_serial, header)
            return None
    return None


def _whole(cell: str) -> str:
    """Return 2024.0, as a table with blanks is often saved, as 2024."""
    return f"{float(cell):.0f}" if re.fullmatch(r"\d+\.0*|\d\.\d+[eE]\+0?\d", cell) else cell


def _week(cell: str) -> str:
    return re.sub(r"^(\d{4})[-/_ ]?(\d\d?)$", r"\1-W\2", cell)


def _rewrite(rows: Rows, column: int, spell: Callable[[str], str]) -> bool:
    """Rewrite a column, and return whether that changed it."""
    spelled = {cell: spell(cell) for cell in {row[column] for row in rows if column < len(row)}}
    for row in (row for row in rows if column < len(row)):
        row[column] = spelled[row[column]]
    return any(old != new for old, new in spelled.items())


def _join(rows: Rows, start: int, columns: list[int], join: Callable[[list[str]], str]) -> None:
    """Replace `columns` by one column of dates, which takes the title of the last of them."""
    title, shared = rows[start][columns[-1]], dict[str, str]()
    for row in rows[start:]:
        date = join([_whole(row[i]) for i in columns if i < len(row) and row[i]])
        row[:] = [
            shared.setdefault(date, date),
            *(c for i, c in enumerate(row) if i not in columns),
        ]
    rows[start][0] = title

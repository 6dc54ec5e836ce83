"""Dates that only their place in a table shows to be dates."""

import re
from itertools import pairwise

from abmsim.data.dates import from_serial
from abmsim.data.titles import plain
from abmsim.files.tables import Rows

MOST_TITLE_ROWS = 50
_PARTS = (("year", "month", "day"), ("سال", "ماه", "روز"), ("year", "week"))


def with_plain_dates(rows: Rows) -> Rows:
    """Spell out dates given in several columns, as week numbers, or as day numbers in a header."""
    for start, header in enumerate(rows[:MOST_TITLE_ROWS]):
        own, body = [plain(title) for title in header], rows[start + 1 :]
        for parts in _PARTS:
            if set(parts) <= set(own):
                columns = [own.index(part) for part in parts]
                body = [_joined(row, columns) for row in body]
                return [*rows[:start], _joined(header, columns, "date"), *body]
        if weeks := [i for i, title in enumerate(own) if "week" in title and len(header) > 1]:
            marked = [[_week(c) if i in weeks else c for i, c in enumerate(row)] for row in body]
            if marked != body:
                return [*rows[: start + 1], *marked]
        days = [int(cell[:5]) for cell in header if from_serial(cell) != cell]
        if len(days) > 2 and {abs(b - a) for a, b in pairwise(days)} in ({1}, {7}):
            return [*rows[:start], list(map(from_serial, header)), *body]
    return rows


def _week(cell: str) -> str:
    return re.sub(r"^(\d{4})[-/_ ]?(\d\d?)$", r"\1-W\2", cell)


def _joined(row: list[str], columns: list[int], title: str = "") -> list[str]:
    parts = [row[i] for i in columns if i < len(row) and row[i]]
    rest = [cell for i, cell in enumerate(row) if i not in columns]
    return [title or ("-" if len(columns) == 3 else "-W").join(parts), *rest]

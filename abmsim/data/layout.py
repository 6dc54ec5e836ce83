"""Finding the table among title rows and footers, and what its columns hold."""

import re
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, compress, islice

from abmsim.data.dates import from_serial, looks_like_date
from abmsim.data.implied_dates import MOST_TITLE_ROWS, spell_out_dates
from abmsim.data.titles import DATES, plain
from abmsim.errors import InputError, suggestion
from abmsim.files.numbers import is_blank, is_number
from abmsim.files.tables import Rows

_SAMPLE = 200
_DECORATION = re.compile(r"[-=_:]+|\(\D*\)|\[\D*\]|#[a-z+ _]+|(?i:[ymd]+[-/.][ymd]+[-/.][ymd]+)")


@dataclass
class Table:
    """A header and its rows, all of one width, with each row's line number."""

    name: str
    header: list[str]
    rows: Rows
    lines: Sequence[int]
    caption: str  # the rows above the header
    notes: list[str] = field(default_factory=list)

    def cells(self, column: int) -> list[str]:
        """Return one column."""
        return [row[column] for row in self.rows]

    def sample(self, column: int) -> list[str]:
        """Return the first cells of a column that are not blank."""
        return list(islice((r[column] for r in self.rows if not is_blank(r[column])), _SAMPLE))

    def titled(self, titles: tuple[str, ...]) -> list[int]:
        """Return the columns whose `plain` titles are in `titles`, in the order of `titles`."""
        own = [plain(title) for title in self.header]
        return [own.index(title) for title in titles if title in own]

    def named(self, title: str, flag: str) -> int:
        """Return the column that a user names."""
        found = [i for i, own in enumerate(self.header) if own == title] or self.titled(
            (plain(title),)
        )
        if len(found) != 1:
            problem = "two columns" if found else "no column"
            hint = "Rename one." if found else suggestion(title, filter(None, self.header))
            raise InputError(f"{self.name}: {flag}: there is {problem} '{title}'. {hint}")
        return found[0]

    def keep(self, wanted: list[bool]) -> None:
        """Drop the rows that are not wanted."""
        self.rows = list(compress(self.rows, wanted))
        self.lines = array("i", compress(self.lines, wanted))

    @cached_property
    def date_titles(self) -> list[int]:
        """The columns whose titles are dates, if the table is a wide one."""
        return _date_titles(self.header)

    def date_columns(self) -> list[int]:
        """Return the columns that hold dates."""
        return [i for i in range(len(self.header)) if mostly(looks_like_date, self.sample(i))]

    def number_columns(self) -> list[int]:
        """Return the titled columns that hold numbers."""
        return [
            i for i, title in enumerate(self.header) if title and mostly(is_number, self.sample(i))
        ]

    @property
    def label_columns(self) -> range:
        """The columns that do not have a date as their title."""
        return range(len(self.header) - len(self.date_titles))


def mostly(test: Callable[[str], bool], cells: list[str], share: float = 0.5) -> bool:
    """Return whether more than `share` of the cells pass a test."""
    return bool(cells) and sum(map(test, cells)) > share * len(cells)


def _date_titles(row: list[str]) -> list[int]:
    dated = [index for index, cell in enumerate(row) if looks_like_date(cell)]
    trailing = [cell for cell in row[dated[0] :] if cell] if dated else []
    return dated if len(dated) > 1 and len(dated) >= 0.8 * len(trailing) else []


def find_table(rows: Rows, name: str) -> Table:
    """Return the table below any title rows. Its header has dates, or has dates below it."""
    if (table := _dated_table(rows, name)) is None:
        spell_out_dates(rows)
        table = _dated_table(rows, name)
    if table is None:
        raise InputError(
            f"{name}: has no table with a header and dates. It needs a titled column of dates, "
            "such as 2020-03-21, and rows below the titles."
        )
    return table


def _dated_table(rows: Rows, name: str) -> Table | None:
    filled = (index for index, row in enumerate(rows) if not _is_decoration(row))
    top = list(islice(filled, MOST_TITLE_ROWS + 5))
    for start, index in enumerate(top[:MOST_TITLE_ROWS]):
        header, below = rows[index], [rows[i] for i in top[start + 1 : start + 6]]
        if below and _is_header(header, below):
            body = chain(top[start + 1 :], filled)
            lines = array("i", (i + 1 for i in body if rows[i] != header))
            caption = " ".join(cell for row in rows[:index] for cell in row)
            return _evened(Table(name, header, [rows[line - 1] for line in lines], lines, caption))
    return None


def _evened(table: Table) -> Table:
    width, dated = len(table.header), table.titled(DATES)
    for line, row in zip(table.lines, table.rows, strict=True):
        if any(row[width:]) and any(map(looks_like_date, row[:width])):
            raise InputError(
                f"{table.name}: line {line}: has more cells than the header. Quote any cell "
                "that holds the separator."
            )
        if len(row) != width:
            row[:] = (row + [""] * width)[:width]
        for column in dated:
            row[column] = from_serial(row[column])
    return table


def _is_decoration(row: list[str]) -> bool:
    """Return whether a row is empty, a rule, or the units or tags under a header."""
    return all(is_blank(cell) or _DECORATION.fullmatch(cell) for cell in row)


def _is_header(row: list[str], below: Rows) -> bool:
    if _date_titles(row):
        return not any(map(looks_like_date, below[0])) and any(map(is_number, below[0]))
    if any(map(looks_like_date, row)) or (
        sum(map(bool, row)) == 1 and row[0] and sum(map(bool, below[0])) > 1
    ):
        return False
    for column, title in enumerate(row):
        cells = [other[column] if column < len(other) else "" for other in below]
        cells = [from_serial(cell) for cell in cells] if plain(title) in DATES else cells
        if looks_like_date(cells[0]) and mostly(looks_like_date, cells, 0.3):
            return True
        if title and cells[0][:1].isdigit() and mostly(looks_like_date, cells):  # one is mistyped
            return True
    return False

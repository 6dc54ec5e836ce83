"""Finding the table among title rows and footers, and what its columns hold."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from abmsim.data.countries import is_country, place_key
from abmsim.data.dates import from_serial, looks_like_date
from abmsim.data.implied_dates import MOST_TITLE_ROWS, with_plain_dates
from abmsim.data.titles import DATES, PLACES, PROVINCES, plain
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
    lines: list[int]
    notes: list[str] = field(default_factory=list)

    def cells(self, column: int) -> list[str]:
        """Return one column."""
        return [row[column] for row in self.rows]

    def sample(self, column: int) -> list[str]:
        """Return the first cells of a column that are not blank."""
        return list(islice((r[column] for r in self.rows if not is_blank(r[column])), _SAMPLE))

    def titled(self, titles: tuple[str, ...]) -> list[int]:
        """Return the columns that have one of some plain titles, in the order of those."""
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
        self.rows = [row for row, keep in zip(self.rows, wanted, strict=True) if keep]
        self.lines = [line for line, keep in zip(self.lines, wanted, strict=True) if keep]

    @cached_property
    def date_titles(self) -> list[int]:
        """The columns whose titles are dates, if the table is a wide one."""
        return _date_titles(self.header)

    def date_columns(self) -> list[int]:
        """Return the columns that hold dates."""
        return [i for i in range(len(self.header)) if _mostly(looks_like_date, self.sample(i))]

    def number_columns(self) -> list[int]:
        """Return the titled columns that hold numbers."""
        return [
            i for i, title in enumerate(self.header) if title and _mostly(is_number, self.sample(i))
        ]

    def place_columns(self) -> list[int]:
        """Return the columns that name countries: by their titles, or else by their cells."""
        if titled := self.titled(PLACES):
            return titled
        samples = (self.sample(i) for i in range(len(self.header) - len(self.date_titles)))
        found = {
            i: cells
            for i, cells in enumerate(samples)
            if _mostly(is_country, list(set(cells)), 0.4)
        }
        return sorted(found, key=lambda i: -min(map(len, found[i])))  # names before codes

    def places(self) -> list[str]:
        """Return the places that the table covers."""
        if columns := self.place_columns():
            return sorted({cell for cell in self.cells(columns[0]) if cell})
        titles = [self.header[i] for i in self.number_columns()]
        return titles if _mostly(is_country, titles) else []

    def keep_country(self, country: str | None) -> None:
        """Keep one country's rows. Without `country`, the table must have only one."""
        columns = self.place_columns()
        if country is None:
            if columns and len(places := self.places()) > 1:
                more = ", ..." * (len(places) > 12)
                raise InputError(
                    f"{self.name}: covers {len(places)} places. Choose one with --country: "
                    f"{', '.join(places[:12])}{more}"
                )
            return None
        key = place_key(country)
        # A region's name may stand in any column, but there "NA" is a blank and not Namibia.
        others = range(len(self.header) - len(self.date_titles))
        for column in [*columns, *self.titled(PROVINCES), *(others if columns else ())]:
            cells = self.cells(column)
            names = {
                cell
                for cell in set(cells)
                if column in columns or not (is_blank(cell) or is_number(cell))
            }
            if found := {cell for cell in names if cell and place_key(cell) == key}:
                return self.keep([cell in found for cell in cells])
        if columns:
            raise InputError(
                f"{self.name}: has no country '{country}'. {suggestion(country, self.places())}"
            )
        if key not in map(place_key, self.header):
            self.notes.append(f"The file names no country, so it is taken to be {country}'s.")
        return None


def _mostly(test: Callable[[str], bool], cells: list[str], share: float = 0.5) -> bool:
    return bool(cells) and sum(map(test, cells)) > share * len(cells)


def _date_titles(row: list[str]) -> list[int]:
    dated = [index for index, cell in enumerate(row) if looks_like_date(cell)]
    trailing = [cell for cell in row[dated[0] :] if cell] if dated else []
    return dated if len(dated) > 1 and len(dated) >= 0.8 * len(trailing) else []


def find_table(rows: Rows, name: str) -> Table:
    """Return the table below any title rows. Its header has dates, or has dates below it."""
    table = _dated_table(rows, name) or _dated_table(with_plain_dates(rows), name)
    if table is None:
        raise InputError(
            f"{name}: has no table with a header and dates. It needs a titled column of dates, "
            "such as 2020-03-21, and rows below the titles."
        )
    return table


def _dated_table(rows: Rows, name: str) -> Table | None:
    filled = [(line, row) for line, row in enumerate(rows, 1) if not _is_decoration(row)]
    for start, (_, header) in enumerate(filled[:MOST_TITLE_ROWS]):
        below = [row for _, row in filled[start + 1 : start + 6]]
        if below and _is_header(header, below):
            body = [(line, row) for line, row in filled[start + 1 :] if row != header]
            width = len(header)
            table = Table(
                name, header, [(r + [""] * width)[:width] for _, r in body], [n for n, _ in body]
            )
            for line, row in body:
                if any(row[width:]) and any(map(looks_like_date, row[:width])):
                    raise InputError(
                        f"{name}: line {line}: has more cells than the header. Quote any cell "
                        "that holds the separator."
                    )
            for column in table.titled(DATES):
                for row in table.rows:
                    row[column] = from_serial(row[column])
            return table
    return None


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
        if looks_like_date(cells[0]) and _mostly(looks_like_date, cells, 0.3):
            return True
    return False

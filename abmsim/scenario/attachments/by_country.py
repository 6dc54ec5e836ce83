"""Published tables with rows for many countries: finding the header, and one country's rows."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice
from typing import Self

import numpy as np
from numpy.typing import NDArray

from abmsim.errors import InputError, suggestion
from abmsim.files.numbers import parse_numbers
from abmsim.files.tables import iter_rows
from abmsim.scenario.attachments.columns import label_of

_COUNTRY = r"(country|location)(_name|_or_area)?|name|iso_?3(c|_code)?"
_YEAR = r"year|time"


def plain_title(title: str) -> str:
    """Return a column's title in lower case, with _ between its words."""
    return "_".join(re.findall(r"[^\W_]+|\+", title.casefold()))


@dataclass(frozen=True)
class Listing:
    """The rows below a header, by line. `titles` are in lower case, with _ between words."""

    name: str
    titles: list[str]
    rows: dict[int, list[str]]

    @classmethod
    def read(
        cls, content: bytes, name: str, is_header: Callable[[Self], bool], most: int = 10**7
    ) -> Self | None:
        """Return the table below the first row that `is_header`, if there is one."""
        numbered = enumerate(iter_rows(content, name), 1)
        for _, row in numbered:
            if is_header(head := cls(name, list(map(plain_title, row)), {})):
                # A row of one cell is a remark, and a repeated header comes of joining files.
                filled = (
                    (line, cells + [""] * (len(row) - len(cells)))
                    for line, cells in numbered
                    if sum(map(bool, cells)) > 1 and cells != row
                )
                if len(rows := dict(islice(filled, most + 1))) > most:
                    raise InputError(f"{name}: has more rows than the limit of {most:,}.")
                for line in (line for line, cells in rows.items() if any(cells[len(row) :])):
                    raise InputError(f"{name}: line {line}: has more cells than the header.")
                return replace(head, rows=rows)
        return None

    def place(self, pattern: str) -> int | None:
        """Return the index of the first column whose title fits."""
        return next((i for i, it in enumerate(self.titles) if re.fullmatch(pattern, it)), None)

    def cells(self, place: int) -> list[str]:
        """Return the cells of one column."""
        return [row[place] for row in self.rows.values()]

    def amounts(
        self, place: int, *, may_be_blank: bool = False, measured: bool = True
    ) -> NDArray[np.float64]:
        """Return a column of numbers that are 0 or more. Unless `measured`, 1,234 is thousands."""
        cells = [cell.removesuffix("%").strip() for cell in self.cells(place)]
        lines, title = np.array(list(self.rows)), self.titles[place]
        values = parse_numbers(
            cells, f"{self.name}: column {title}", measured=measured, lines=lines
        )
        for index in np.flatnonzero(values < 0 if may_be_blank else ~(values >= 0)):
            raise InputError(
                f"{self.name}: line {lines[index]}: {title} is '{cells[index]}'. Give a number, "
                "0 or more."
            )
        return values

    def _with(self, place: int, label: str) -> Self:
        key = label.casefold()
        rows = {at: row for at, row in self.rows.items() if label_of(row[place]).casefold() == key}
        return replace(self, rows=rows)

    def _labels(self, place: int | None) -> list[str]:
        cells = [] if place is None else dict.fromkeys(self.cells(place))
        return list(dict.fromkeys(map(label_of, cells)))

    def of_country(self, country: str | None) -> Self:
        """Return a country's rows. A table with no such column is taken to be that country's."""
        if not self.rows:
            raise InputError(f"{self.name}: has no rows below its header. Add some.")
        names = self._labels(place := self.place(_COUNTRY))
        if place is None or (country is None and len(set(map(str.casefold, names))) == 1):
            return self
        if country is None:
            raise InputError(
                f'{self.name}: has {len(names)} countries. Choose one, as country = "{names[0]}".'
            )
        from abmsim.data.countries import place_key

        found = [name for name in names if name.casefold() == country.casefold()]
        found = found or [name for name in names if place_key(name) == place_key(country)]
        if not any(names):
            raise InputError(f"{self.name}: its column {self.titles[place]} is empty. Fill it in.")
        if not found:
            raise InputError(f"{self.name}: has no '{country}'. {suggestion(country, names)}")
        return self._with(place, min(found, key=len))  # China, and not "China, Macao SAR"

    @property
    def names_countries(self) -> bool:
        """Whether the table has a column of countries."""
        return self.place(_COUNTRY) is not None

    @property
    def years(self) -> list[str]:
        """The years for which the table has rows."""
        return self._labels(self.place(_YEAR))

    def of_year(self, year: str) -> Self:
        """Return the rows of one year."""
        if (place := self.place(_YEAR)) is None or year not in self.years:
            known = f"Choose from: {', '.join(self.years)}." if self.years else "Remove year."
            raise InputError(f"{self.name}: has no rows of the year {year}. {known}")
        return self._with(place, year)

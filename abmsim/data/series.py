"""From a table of any layout to one country's counts by date."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from abmsim.data.countries import place_key
from abmsim.data.dates import looks_like_date, parse_dates
from abmsim.data.layout import DATE_TITLES, Table, plain
from abmsim.errors import InputError
from abmsim.files.numbers import is_blank, is_number, parse_numbers

_NEW, _TOTAL = "(new|daily|weekly|incident)", "(total|cumulative|cum)"
_WORDS = {
    "cases": "(cases?|confirmed|confirmedcases|infections|positives?|casos|cas|casconfirmes)",
    "deaths": "(deaths?|deceased|fatalities|deceduti|deces|muertes)",
    "recovered": "(recovered|recoveries|dimessiguariti|gueris)",
}
_ITALIAN = {"nuovipositivi": "newcases", "totalecasi": "totalcases"}
_PERSON_TITLES = ("caseid", "id", "patientid", "age", "sex", "gender")


@dataclass(frozen=True)
class Spelling:
    """What a user has said about how a file writes things."""

    date_column: str | None
    date_order: str | None
    calendar: str | None
    decimal: str | None


class Column(NamedTuple):
    """Counts by date. `kind` is "new" or "total" if the layout or the title says so."""

    title: str
    kind: str | None
    values: pd.Series


def kind_by_title(title: str) -> str | None:
    """Return "new" or "total" if a column's title says which it is."""
    own = _ITALIAN.get(plain(title), plain(title))
    return next(
        (k for k, w in (("new", _NEW), ("total", _TOTAL)) if re.search(f"^{w}|{w}$", own)), None
    )


class Extractor:
    """Reads the measures of one table, for one country."""

    def __init__(self, table: Table, country: str | None, spelling: Spelling) -> None:
        self._table, self._country, self._spelling = table, country, spelling
        if dated := table.date_titles:
            self._drop_rows_without(lambda row: any(is_number(row[i]) for i in dated))
            self._dates = self._parsed([table.header[i] for i in dated], "the header")
        else:
            column = self._date_column = self._choose_date_column()
            self._drop_rows_without(lambda row: looks_like_date(row[column]))
            self._dates = self._parsed(table.cells(column), table.header[column])
        self._keep_country()

    def columns(self, measure: str, title: str | None, *, required: bool) -> list[Column]:
        """Return the columns of "cases", "deaths" or "recovered": at most a new and a total."""
        table, flag = self._table, f"--{measure}-column"
        if table.date_titles:
            return [self._wide()] if required else []
        chosen = self._by_title(measure) if title is None else [table.named(title, flag)]
        if not chosen and required:
            numeric = [i for i in table.number_columns() if i != self._date_column]
            key = place_key(self._country or "")
            chosen = [i for i in numeric if key and place_key(table.header[i]) == key]
            if not chosen and self._is_line_list(numeric):
                return [self._tally()]
            if (
                not chosen
                and len(numeric) == 1
                and not (self._country and table.places() and not table.place_columns())
            ):
                chosen = numeric
            if not chosen:
                titles = ", ".join(table.header[i] for i in numeric[:40])
                flag = "--country" if table.places() and not table.place_columns() else flag
                raise InputError(
                    f"{table.name}: which column has the {measure}? Choose with {flag}: {titles}"
                )
        return [self._long(column) for column in chosen]

    def _by_title(self, measure: str) -> list[int]:
        pattern = re.compile(f"({_NEW}|{_TOTAL})?{_WORDS[measure]}({_NEW}|{_TOTAL})?")
        header = self._table.header
        found = [
            i for i, t in enumerate(header) if pattern.fullmatch(_ITALIAN.get(plain(t), plain(t)))
        ]
        if len({kind_by_title(header[i]) for i in found}) < len(found):
            titles = ", ".join(header[i] for i in found)
            raise InputError(
                f"{self._table.name}: has several columns of {measure}. "
                f"Choose with --{measure}-column: {titles}"
            )
        return [i for i in found if kind_by_title(header[i])] if len(found) > 2 else found

    def _choose_date_column(self) -> int:
        table = self._table
        if self._spelling.date_column is not None:
            return table.named(self._spelling.date_column, "--date-column")
        dated = table.date_columns()
        usual = [column for column in table.titled(DATE_TITLES) if column in dated]
        if len(dated) != 1 and not usual:
            titles = ", ".join(table.header[i] for i in dated or range(len(table.header)))
            raise InputError(
                f"{table.name}: which column has the date? Choose with --date-column: {titles}"
            )
        if len(dated) > 1:
            table.notes.append(f"Dates are those of the column {table.header[usual[0]]}.")
        return (usual or dated)[0]

    def _drop_rows_without(self, has_data: Callable[[list[str]], bool]) -> None:
        """Drop footers and undated rows; but a date that is there must be readable."""
        table = self._table
        wanted = [has_data(row) for row in table.rows]
        if not any(wanted):
            raise InputError(
                f"{table.name}: has no row with a date and a count. Check --date-column."
            )
        last = len(wanted) - wanted[::-1].index(True)
        for index, (row, line) in enumerate(zip(table.rows, table.lines, strict=True)):
            cell = "" if table.date_titles else row[self._date_column]
            is_data = index < last or (cell[:1].isdigit() and any(map(is_number, row)))
            if not wanted[index] and is_data and not is_blank(cell) and sum(map(bool, row)) > 1:
                raise InputError(
                    f"{table.name}: line {line}: '{cell[:40]}' is not a date. Write 2020-03-21."
                )
        if not all(wanted):
            first = table.lines[wanted.index(False)]
            table.notes.append(
                f"Left out {wanted.count(False):,} rows with no dated count, from line {first}."
            )
        table.keep(wanted)

    def _parsed(self, cells: list[str], title: str) -> pd.DatetimeIndex:
        said, table = self._spelling, self._table
        where = f"{table.name}: {title}"
        dates, reading = parse_dates(
            cells, where, title=title, order=said.date_order, calendar=said.calendar
        )
        if reading:
            table.notes.append(f"Dates are read {reading}.")
        return pd.DatetimeIndex(np.array([dates[cell] for cell in cells], "datetime64[s]"))

    def _keep_country(self) -> None:
        """Keep one country's rows. Every row has helped to decide how dates are read."""
        table = self._table
        position = {line: index for index, line in enumerate(table.lines)}
        table.keep_country(self._country)
        if not table.date_titles:
            self._dates = self._dates[[position[line] for line in table.lines]]

    def _provinces(self) -> list[str]:
        table, key = self._table, place_key(self._country or "")
        columns = table.province_columns()
        names = ([row[i] for i in columns if not is_blank(row[i])] for row in table.rows)
        return [
            ", ".join(n for n in parts if place_key(n) not in (key, "total", "all"))
            for parts in names
        ]

    def _numbers(self, cells: list[str], title: str) -> np.ndarray:
        return parse_numbers(cells, f"{self._table.name}: {title}", decimal=self._spelling.decimal)

    def _wide(self) -> Column:
        table, dated = self._table, self._table.date_titles
        values = self._numbers([row[i] for row in table.rows for i in dated], "the counts")
        dates, provinces = (
            np.tile(self._dates, len(table.rows)),
            np.repeat(self._provinces(), len(dated)),
        )
        is_jhu = len(table.titled(("provincestate", "countryregion"))) == 2
        return Column(
            "the counts",
            "total" if is_jhu else None,
            self._combined(dates, provinces, values, "the counts"),
        )

    def _long(self, column: int) -> Column:
        title = self._table.header[column]
        values = self._numbers(self._table.cells(column), title)
        kind = "new" if plain(self._table.header[self._date_column]) == "daterep" else None
        combined = self._combined(self._dates, np.array(self._provinces()), values, title)
        return Column(title, kind_by_title(title) or kind, combined)

    def _is_line_list(self, numeric: list[int]) -> bool:
        return (
            not numeric
            or bool(self._table.titled(_PERSON_TITLES[:3]))
            or (
                self._dates.has_duplicates
                and numeric == [i for i in numeric if i in self._table.titled(_PERSON_TITLES)]
            )
        )

    def _tally(self) -> Column:
        self._table.notes.append(f"Each of the {len(self._dates):,} rows is taken as one person.")
        days = pd.date_range(self._dates.min(), self._dates.max(), unit="s")
        return Column(
            "the rows", "new", self._dates.value_counts().reindex(days, fill_value=0).astype(float)
        )

    def _combined(
        self, dates: object, provinces: np.ndarray, values: np.ndarray, title: str
    ) -> pd.Series:
        """Return one value a date: the main row's if there is one, or else the provinces' sum."""
        table = self._table
        rows = pd.DataFrame({"date": dates, "province": provinces, "value": values})
        if others := len(set(provinces) - {""}):
            has_main = "" in provinces
            rows = rows[rows["province"] == ""] if has_main else rows
            verb = (
                "Used the country's main row, and left out"
                if has_main
                else "There is no main row, so summed"
            )
            table.notes.append(f"{verb} its {others} provinces or territories.")
        by_place = rows.dropna().groupby(["date", "province"])["value"]
        conflicts = (distinct := by_place.nunique())[distinct > 1]
        if len(conflicts) > max(0.95 * len(distinct), 2):
            raise InputError(
                f"{table.name}: {title}: nearly every date has several values, so the rows are "
                "split by some other column. Keep one value of that column, or add the rows up."
            )
        if len(conflicts):
            first = conflicts.index[0]
            values_given = ", ".join(
                f"{value:,.10g}" for value in by_place.get_group(first).unique()
            )
            table.notes.append(
                f"{title}: rows conflict on {len(conflicts):,} dates, first on {first[0]:%Y-%m-%d} "
                f"({values_given}). The last row of each is used."
            )
        elif repeats := len(rows.dropna()) - len(distinct):
            table.notes.append(f"{title}: {repeats:,} rows repeat another, and count once.")
        return by_place.last().groupby("date").sum()

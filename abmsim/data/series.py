"""From a table of any layout to one country's counts by date."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from abmsim.data import titles
from abmsim.data.countries import is_country
from abmsim.data.dates import WEEK, looks_like_date, parse_dates
from abmsim.data.layout import Table
from abmsim.data.locating import columns_of, locate, place_columns, places_of
from abmsim.data.provinces import combined, province_of_rows
from abmsim.data.titles import kind_by_title, mentions, names, plain
from abmsim.data.weeks import by_last_day, dates_of_weeks
from abmsim.errors import InputError
from abmsim.files.numbers import decimal_mark, is_blank, is_number, parse_numbers


@dataclass(frozen=True)
class ReadOptions:
    """The user's options for reading a file's dates, numbers and places."""

    date_column: str | None
    date_order: str | None
    calendar: str | None
    decimal: str | None
    place_column: str | None
    weeks: str | None
    week_date: str | None


class Column(NamedTuple):
    """Counts by date. `kind` is "new" or "total" if the layout or the title says so."""

    title: str
    kind: str | None
    values: pd.Series


class Extractor:
    """Reads the measures of one table, for one country."""

    def __init__(self, table: Table, country: str | None, options: ReadOptions) -> None:
        self._table, self._country, self._options = table, country, options
        self._all_rows, self._date_column = table.rows, None
        if dated := table.date_titles:
            dropped = self._drop_rows_without(lambda row: any(is_number(row[i]) for i in dated))
            self._dates = self._parsed([table.header[i] for i in dated], "the header")
        else:
            column = self._date_column = self._choose_date_column()
            dropped = self._drop_rows_without(lambda row: looks_like_date(row[column]))
            self._dates = self._parsed(table.cells(column), table.header[column])
        self.place = locate(table, country, options.place_column, self._date_column)
        table.keep(wanted := list(map(self.place.has, table.rows)))
        self._dates = self._dates if dated else self._dates[wanted]
        if lines := [line for line, row in dropped if self.place.has(row)]:
            table.notes.append(
                f"Left out {len(lines):,} rows with no dated count, from line {lines[0]}."
            )
        self._titles = dict(enumerate(table.header)) if not self.place.titles else self.place.titles
        self._label_column = self._find_label_column()

    @property
    def descriptions(self) -> list[str]:
        """What the table says of itself: its caption, and the text that every row has."""
        table = self._table
        samples = (set(table.sample(column)) for column in table.label_columns)
        return [table.caption, *(cells.pop() for cells in samples if len(cells) == 1)]

    def columns(self, measure: str, title: str | None, *, required: bool) -> list[Column]:
        """Return the columns of "cases", "deaths" or "recovered": at most a new and a total."""
        table, flag = self._table, f"--{measure}-column"
        if self._label_column is not None:
            return self._labelled(self._label_column, measure, title)
        if table.date_titles:
            if title is not None:
                raise InputError(f"{table.name}: has a column for each date. Remove {flag}.")
            return [self._wide()] if required else []
        chosen = self._by_title(measure) if title is None else [table.named(title, flag)]
        if required and title is not None:
            self._follow(chosen[0], flag)
        if not chosen and required:
            numeric = [i for i in table.number_columns() if i in self._titles]
            numeric = [i for i in numeric if i not in (self._date_column, self.place.column)]
            if not self.place.titles and self._is_line_list(numeric):
                return [self.tally()]
            chosen = self._only_candidate(measure, numeric)
        elif not chosen and any(names(measure, it) for it in table.header):
            table.notes.append(
                f"The {measure} are left out, since they may be another place's. See {flag}."
            )
        return [self._long(column) for column in chosen]

    def _follow(self, column: int, flag: str) -> None:
        """If the column that a user names belongs to one place, read only that place's columns."""
        table, title = self._table, self._table.header[column]
        if column not in self._titles:
            raise InputError(f"{table.name}: {flag} {title}: is not a column of {self._country}.")
        if parts := titles.measure_and_place(title):
            others = [it for it in table.header if it != title]
            paired = (it[0] for it in map(titles.measure_and_place, others) if it)
            if any(names("cases", it) for it in (*others, *paired)):
                self._titles = columns_of(table, parts[1])
        elif not titles.is_about_health(title) and self._by_name("cases"):
            self._titles = columns_of(table, title)

    def tally(self) -> Column:
        """Return how many rows have each date."""
        self._table.notes.append(f"Each of the {len(self._dates):,} rows is taken as one person.")
        days = pd.date_range(self._dates.min(), self._dates.max(), unit="s")
        people = self._dates.value_counts().reindex(days, fill_value=0)
        return Column("the rows", "new", people.astype(float))

    def _only_candidate(self, measure: str, numeric: list[int]) -> list[int]:
        table = self._table
        is_by_country = not (self.place.titles or place_columns(table)) and bool(places_of(table))
        numeric = [i for i in numeric if i not in table.titled(titles.IDENTIFIERS)]
        if len(numeric) == 1 and not (self._country and is_by_country):
            return numeric
        flag = "--country" if is_by_country else f"--{measure}-column"
        choices = ", ".join(table.header[i] for i in numeric[:40]) or "none holds numbers"
        raise InputError(
            f"{table.name}: which column has the {measure}? Choose with {flag}: {choices}"
        )

    def _by_title(self, measure: str) -> list[int]:
        table, header = self._table, self._titles
        found = [i for i, title in header.items() if names(measure, title)]
        if not found and measure != "any":
            found = [i for i in table.number_columns() if mentions(measure, header.get(i, ""))]
            if len({kind_by_title(header[i]) for i in found}) < len(found) and measure != "cases":
                table.notes.append(f"Several columns could be {measure}, so none is used.")
                return []
            table.notes += [f"The column {header[i]} is taken as {measure}." for i in found]
        if len({kind_by_title(header[i]) for i in found}) < len(found):
            measure = "cases" if measure == "any" else measure
            raise InputError(
                f"{table.name}: has several columns of {measure}. "
                f"Choose with --{measure}-column: {', '.join(table.header[i] for i in found)}"
            )
        return [i for i in found if kind_by_title(header[i])] if len(found) > 2 else found

    def _find_label_column(self) -> int | None:
        """Return the column that says which measure each row is, in a table that has one."""
        table = self._table
        if not table.date_titles and not (self._by_name("cases") or self._by_name("any")):
            return None
        for column in table.label_columns:
            labels = set(table.cells(column))
            if len(labels) < 30 and all(
                any(names(measure, label) for label in labels) for measure in ("cases", "deaths")
            ):
                return column
        return None

    def _by_name(self, measure: str) -> bool:
        return any(names(measure, title) for title in self._table.header)

    def _labelled(self, column: int, measure: str, title: str | None) -> list[Column]:
        table, cells = self._table, self._table.cells(column)
        labels = [title] if title in cells else sorted(c for c in set(cells) if names(measure, c))
        if table.date_titles:
            sources = []
        elif title is None or title in cells:
            sources = self._by_title("cases") or self._by_title("any")
        else:
            sources = [table.named(title, f"--{measure}-column")]
        found = []
        for label in labels:
            wanted = np.array(cells) == label
            own = [self._long(i, wanted) for i in sources] or [self._wide(wanted)]
            found += [Column(label, kind_by_title(label) or c.kind, c.values) for c in own]
        return found

    def _choose_date_column(self) -> int:
        table = self._table
        if self._options.date_column is not None:
            return table.named(self._options.date_column, "--date-column")
        dated = table.date_columns()
        usual = [column for column in table.titled(titles.DATES) if column in dated]
        if len(dated) != 1 and not usual:
            choices = ", ".join(table.header[i] for i in dated or range(len(table.header)))
            raise InputError(
                f"{table.name}: which column has the date? Choose with --date-column: {choices}"
            )
        if len(dated) > 1:
            table.notes.append(f"Dates are those of the column {table.header[usual[0]]}.")
        return (usual or dated)[0]

    def _drop_rows_without(
        self, has_data: Callable[[list[str]], bool]
    ) -> list[tuple[int, list[str]]]:
        """Drop and return footers and undated rows. Refuse a date that cannot be read."""
        table = self._table
        wanted = [has_data(row) for row in table.rows]
        if not any(wanted):
            raise InputError(
                f"{table.name}: has no row with a date and a count. Check --date-column."
            )
        last = len(wanted) - wanted[::-1].index(True)
        for index, (row, line) in enumerate(zip(table.rows, table.lines, strict=True)):
            cell = "" if self._date_column is None else row[self._date_column]
            is_data = index < last or (cell[:1].isdigit() and any(map(is_number, row)))
            if not wanted[index] and is_data and not is_blank(cell) and sum(map(bool, row)) > 1:
                raise InputError(
                    f"{table.name}: line {line}: '{cell[:40]}' is not a date. Write 2020-03-21."
                )
        rows = zip(table.lines, table.rows, wanted, strict=True)
        dropped = [(line, row) for line, row, is_kept in rows if not is_kept]
        table.keep(wanted)
        return dropped

    def _parsed(self, cells: list[str], title: str) -> pd.DatetimeIndex:
        """Parse the dates of all places, since every row helps to decide their format."""
        said, table = self._options, self._table
        where, distinct = f"{table.name}: {title}", dict.fromkeys(cells)
        dates: Mapping[str, date]
        note: str | None
        if any(map(WEEK.fullmatch, distinct)):
            if said.week_date:
                raise InputError(
                    f"{where}: has numbers of weeks, and no dates. Remove --week-date."
                )
            around = " ".join([table.caption, *table.header])
            dates, note = dates_of_weeks(distinct, title, said.weeks, around, where)
        else:
            if said.weeks:
                raise InputError(f"{where}: has dates, and no numbers of weeks. Remove --weeks.")
            dates, reading = parse_dates(
                list(distinct), where, title=title, order=said.date_order, calendar=said.calendar
            )
            table.notes += [f"Dates are read {reading}."] * bool(reading)
            corner = table.header[0] if table.date_titles else title
            dates, note = by_last_day(dates, corner, said.week_date, where)
        table.notes += [note] if note else []
        days = {cell: (day - date(1970, 1, 1)).days for cell, day in dates.items()}
        numbers = np.fromiter(map(days.get, cells), np.int64, len(cells))
        return pd.DatetimeIndex(numbers.astype("datetime64[D]").astype("datetime64[s]"))

    def _numbers(self, cells: list[str], title: str) -> np.ndarray:
        where, said = f"{self._table.name}: {title}", self._options.decimal
        try:
            return parse_numbers(cells, where, decimal=said, option="--decimal")
        except InputError:  # the rest of the table may settle what this column leaves open
            mark = said or decimal_mark(cell for row in self._all_rows for cell in row)
            return parse_numbers(cells, where, decimal=mark, option="--decimal")

    def _wide(self, wanted: np.ndarray | None = None) -> Column:
        table, dated, title = self._table, self._table.date_titles, "the counts"
        values = self._numbers([row[i] for row in table.rows for i in dated], title)
        rows = np.repeat(np.arange(len(table.rows)), len(dated))
        dates = np.tile(self._dates, len(table.rows))
        is_jhu = len(table.titled(("provincestate", "countryregion"))) == 2
        series = self._by_date(title, rows, dates, values, wanted)
        return Column(title, "total" if is_jhu else None, series)

    def _long(self, column: int, wanted: np.ndarray | None = None) -> Column:
        table, title = self._table, self._table.header[column]
        values = self._numbers(table.cells(column), title)
        is_ecdc = plain(table.header[self._date_column or 0]) == "daterep"
        series = self._by_date(title, np.arange(len(values)), self._dates, values, wanted)
        kind = kind_by_title(self._titles.get(column, title))
        return Column(title, kind or ("new" if is_ecdc else None), series)

    def _by_date(
        self,
        title: str,
        rows: np.ndarray,
        dates: object,
        values: np.ndarray,
        wanted: np.ndarray | None,
    ) -> pd.Series:
        provinces = np.array(province_of_rows(self._table), object)[rows]
        frame = pd.DataFrame({"date": dates, "province": provinces, "value": values}, rows)
        frame = frame if wanted is None else frame[wanted[rows]]
        return combined(frame, self._table, title, self._country)

    def _is_line_list(self, numeric: list[int]) -> bool:
        table = self._table
        personal = table.titled(titles.PERSONAL)
        if any(is_country(table.header[i]) for i in numeric if i not in personal):
            return False
        if set(numeric) <= set(personal):
            return self._dates.has_duplicates or bool(personal)
        has_counts = self._by_name("any") or not self._dates.has_duplicates
        return bool(table.titled(titles.IDENTIFIERS)) and not has_counts

"""A table of [data]: values by date or by day, for everybody or for each label of a column."""

import re
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from abmsim.data.dates import parse_dates
from abmsim.data.layout import Table, find_table, mostly
from abmsim.data.titles import plain
from abmsim.errors import InputError, suggestion
from abmsim.files.numbers import is_blank, is_number, parse_numbers
from abmsim.files.tables import Rows, read_rows
from abmsim.scenario import limits
from abmsim.scenario.attachments.columns import label_of
from abmsim.scenario.sections.base import KeyProblem
from abmsim.scenario.sections.dynamics import Data

Floats = NDArray[np.float64]

_DAY_TITLES = ("day", "days", "time", "t")
_TIME_OF_DAY = re.compile(r"[T ,](\d\d?):(\d\d)(?::(\d\d))?\S*\s*(?i:([ap])m)?")
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}")
_MOST_TITLE_ROWS = 30
_LONG_GAP = 1.6  # times the usual time between rows: a month's 31 days beside 28 are no gap


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """Values at some times, with straight lines between them and level ones beyond.

    Attributes:
        days: The times since step 0, in order.
        values: [time, label], with one label if they are for everybody.
        known: The first and the last day on which every label has a value.
        notes: What was assumed in reading the table.
    """

    days: Floats
    values: Floats
    known: tuple[float, float]
    notes: tuple[str, ...]

    def at(self, day: float) -> Floats:
        """Return each label's value at a time."""
        after = int(self.days.searchsorted(day))
        if after in (0, self.days.size):
            return self.values[min(after, self.days.size - 1)]  # type: ignore[no-any-return]
        left = (self.days[after] - day) / (self.days[after] - self.days[after - 1])
        return self.values[after] + left * (self.values[after - 1] - self.values[after])  # type: ignore[no-any-return]


@lru_cache(maxsize=limits.DATA)  # every run of a sweep or a calibration loads its scenario again
def read_time_series(
    content: bytes, name: str, key: str, section: str, start: date | None, labels: tuple[str, ...]
) -> TimeSeries:
    """Read a table. `section` is its `Data` as JSON, and `labels` are those of its `each`."""
    data = Data.model_validate_json(section)
    table = _find(read_rows(content, name, sheet=data.sheet), name, data)
    if table.date_titles:
        table = _lengthened(table)
    _keep_chosen_rows(table, key, data)
    time = _time_column(table, key, data)
    _drop_rows_without_a_time(table, time)
    days, notes = _days(table, time, key, data, start)
    parts = _parts(table, key, data, time, labels)
    columns = {it: _numbers(table, it, key, data) for it in {column for _, column, _ in parts}}
    series = [
        _in_order(table, key, time, days, rows, columns[column][rows], label)
        for label, column, rows in parts
    ]
    if others := len(table.rows) - len({row for *_, rows in parts for row in rows}):
        notes.append(f"{others:,} rows name no {data.each} of the scenario, and are left out")
    times = np.unique(np.concatenate([own for own, _ in series]))
    if times.size * len(series) > limits.DATA_VALUES:
        raise InputError(f"{name}: has over {limits.DATA_VALUES:,} values. Use fewer times.")
    gaps = np.concatenate([np.diff(own) for own, _ in series])
    if gaps.size and (long := gaps > _LONG_GAP * np.median(gaps)).any():
        notes.append(
            f"straight lines bridge {long.sum():,} gap{'s' * int(long.sum() > 1)} of up to "
            f"{gaps.max():g} days"
        )
    known = max(own[0] for own, _ in series), min(own[-1] for own, _ in series)
    values = np.column_stack([np.interp(times, *it) for it in series])
    return TimeSeries(times, values, known, tuple(notes))


def _find(rows: Rows, name: str, data: Data) -> Table:
    """Return the table below any title rows: one with a column of days, or else with dates."""
    titles = (plain(data.time),) if data.time else _DAY_TITLES
    try:
        return find_table([row[:] for row in rows], name)
    except InputError:
        top = (
            at for at, row in enumerate(rows[:_MOST_TITLE_ROWS]) if {*map(plain, row)} & {*titles}
        )
        if (first := next(top, None)) is None:
            raise InputError(
                f"{name}: has no column of dates such as 2020-03-21, and none titled "
                f"{data.time or 'day'}. Add one, or name it with time."
            ) from None
    header = rows[first]
    lines = [at + 1 for at in range(first + 1, len(rows)) if any(rows[at]) and rows[at] != header]
    for line in (it for it in lines if any(rows[it - 1][len(header) :])):
        raise InputError(f"{name}: line {line}: has more cells than the header. Remove some.")
    body = [(rows[it - 1] + [""] * len(header))[: len(header)] for it in lines]
    return Table(name, header, body, lines, "")


def _lengthened(table: Table) -> Table:
    """Return a table that has a column for each date as one that has a row for each."""
    kept, dated = table.label_columns, table.date_titles
    rows = [[*row[: len(kept)], table.header[at], row[at]] for row in table.rows for at in dated]
    lines = [line for line in table.lines for _ in dated]
    return Table(table.name, [*table.header[: len(kept)], "date", "value"], rows, lines, "")


def _spelling(label: str) -> str:
    return label_of(label).casefold()


def _keep_chosen_rows(table: Table, key: str, data: Data) -> None:
    for title, wanted in data.rows.items():
        cells = table.cells(table.named(title, f"{key}.rows"))
        fits = {cell: _spelling(cell) == _spelling(wanted) for cell in set(cells)}
        if not any(fits.values()):
            hint = suggestion(wanted, sorted(fits))
            raise KeyProblem(
                f"{key}.rows.{title}", f"no row of {table.name} has '{wanted}'. {hint}"
            )
        table.keep([fits[cell] for cell in cells])


def _time_column(table: Table, key: str, data: Data) -> int:
    if data.time is not None:
        return table.named(data.time, f"{key}.time")
    found = table.date_columns() or table.titled(_DAY_TITLES)[:1]
    if len(found) != 1:
        titles = " or ".join(table.header[it] for it in found) or "which column it is"
        raise KeyProblem(f"{key}.time", f"is needed for {table.name}: say {titles}.")
    return found[0]


def _drop_rows_without_a_time(table: Table, time: int) -> None:
    """Drop the units above the first time, and the notes and totals below the last."""
    timed = [at for at, cell in enumerate(table.cells(time)) if any(map(str.isdigit, cell))]
    if not timed:
        raise InputError(f"{table.name}: has no rows below its header.")
    first = 0 if any(map(is_number, table.rows[0])) else timed[0]
    table.keep([first <= at <= timed[-1] for at in range(len(table.rows))])
    for row, line in zip(table.rows, table.lines, strict=True):
        if is_blank(row[time]):
            title = table.header[time] or "date"
            raise InputError(f"{table.name}: line {line}: has no {title}. Add it.")


def _days(
    table: Table, time: int, key: str, data: Data, start: date | None
) -> tuple[Floats, list[str]]:
    """Return each row's time in days since step 0, and how the dates were read if that was open."""
    cells, title = table.cells(time), table.header[time]
    where = f"{table.name}: column {title or time + 1}"
    if time not in table.date_columns():
        days = _numbers(table, time, key, data)
        for row in np.flatnonzero(np.diff(days) < 0) + 1 if data.decimal is None else ():
            if _THOUSANDS.fullmatch(cells[row].replace(".", ",")):  # out of order as a decimal
                raise InputError(
                    f"{where}: '{cells[row]}' may have thousands. Say, with {key}.decimal."
                )
        return days, []
    if start is None:
        raise KeyProblem(key, f"{table.name} has dates. Add start_date, the date of step 0.")
    try:
        dates, order = parse_dates(
            cells, where, title=title, order=data.date_order, calendar=data.calendar
        )
    except InputError as error:
        words = str(error).replace("--date-order", f"{key}.date_order:")
        raise InputError(words.replace("--calendar", f"{key}.calendar")) from None
    known = {cell: (day - start).days + _part_of_day(cell) for cell, day in dates.items()}
    return np.array([known[cell] for cell in cells]), [f"its dates are read {order}"] * bool(order)


def _part_of_day(cell: str) -> float:
    if (time := _TIME_OF_DAY.search(cell)) is None:
        return 0.0
    hours = int(time[1]) % 12 + 12 * (time[4] in "pP") if time[4] else int(time[1])
    return (hours + int(time[2]) / 60 + int(time[3] or 0) / 3600) / 24


def _parts(
    table: Table, key: str, data: Data, time: int, labels: tuple[str, ...]
) -> list[tuple[str, int, list[int]]]:
    """Return each label with its column and its rows. It is named in a column, or is a title."""
    everything, spellings = list(range(len(table.rows))), [*map(_spelling, labels)]
    others = [it for it in range(len(table.header)) if it != time]
    if not labels:
        return [("", _value_column(table, key, data, others), everything)]
    wanted, titles = {*spellings}, {_spelling(title): at for at, title in enumerate(table.header)}
    cells = {at: {it: _spelling(it) for it in set(table.cells(at))} for at in others}
    naming = max(others, key=lambda at: (len(wanted & {*cells[at].values()}), -len(cells[at])))
    is_titled = data.column is None and len(wanted & {*titles}) > len(
        wanted & {*cells[naming].values()}
    )
    known = titles if is_titled else dict.fromkeys(cells[naming].values())
    for label in (label for label, it in zip(labels, spellings, strict=True) if it not in known):
        raise KeyProblem(
            f"{key}.each",
            f"{table.name} has nothing for {len(wanted - {*known}):,} of the {len(labels):,} "
            f"values of {data.each}, such as '{label}'. Give each its rows, or its own column.",
        )
    if is_titled:
        return [
            (label, titles[it], everything) for label, it in zip(labels, spellings, strict=True)
        ]
    rows: dict[str, list[int]] = {it: [] for it in known}
    for at, cell in enumerate(table.cells(naming)):
        rows[cells[naming][cell]].append(at)
    column = _value_column(table, key, data, [it for it in others if it != naming])
    return [(label, column, rows[it]) for label, it in zip(labels, spellings, strict=True)]


def _value_column(table: Table, key: str, data: Data, others: list[int]) -> int:
    if data.column is not None:
        return table.named(data.column, f"{key}.column")
    found = [
        it
        for it in others
        if table.header[it] not in ("", *data.rows)
        and mostly(is_number, [cell.rstrip(" %") for cell in table.sample(it)])
    ]
    if len(found) != 1:
        titles = ", ".join(table.header[it] for it in found[:30]) or "none, since none has numbers"
        raise KeyProblem(f"{key}.column", f"is needed. Those of {table.name} are: {titles}.")
    return found[0]


def _numbers(table: Table, column: int, key: str, data: Data) -> Floats:
    """Return a column as numbers. 35% is 0.35, as it is in a spreadsheet."""
    cells, where = table.cells(column), f"{table.name}: column {table.header[column]}"
    texts = [cell.removesuffix("%").rstrip() for cell in cells]
    marked = [it for it in texts if ("," in it or "." in it) and not is_blank(it)]
    if marked and data.decimal is None and all(map(_THOUSANDS.fullmatch, marked)):
        raise InputError(
            f"{where}: '{marked[0]}' could have thousands or decimals. Say which mark is the "
            f"decimal one, with {key}.decimal."
        )
    lines, option = np.array(table.lines), f"{key}.decimal"
    numbers = parse_numbers(
        texts, where, measured=True, decimal=data.decimal, option=option, lines=lines
    )
    return np.where([cell.endswith("%") for cell in cells], numbers / 100, numbers)


def _in_order(
    table: Table, key: str, time: int, days: Floats, rows: list[int], values: Floats, label: str
) -> tuple[Floats, Floats]:
    """Return the times and values that one label has, and refuse two values at one time."""
    order = np.flatnonzero(~np.isnan(values))
    if not order.size:
        raise KeyProblem(key, f"{table.name} has no number{f' for {label}' * bool(label)}.")
    order = order[np.argsort(days[rows][order], kind="stable")]
    at, values = np.array(rows)[order], values[order]
    for clash in np.flatnonzero((np.diff(days[at]) == 0) & (np.diff(values) != 0)):
        one, other = (table.rows[it] for it in at[clash : clash + 2])
        differ = zip(table.header, one, other, strict=True)
        titles = [(title, a) for title, a, b in differ if a != b and title and not is_number(a)]
        fix = (
            'Choose, as with rows = {{ {} = "{}" }}.'.format(*titles[0]) if titles else "Keep one."
        )
        raise KeyProblem(
            key,
            f"{table.name}: lines {table.lines[at[clash]]} and {table.lines[at[clash + 1]]} have "
            f"different values for {one[time]}. {fix}",
        )
    times, first = np.unique(days[at], return_index=True)
    return times, values[first]

"""`abmsim.read_cases`: one tidy table from a file as its publisher wrote it."""

from datetime import date
from pathlib import Path

import pandas as pd

from abmsim.data import jhu
from abmsim.data.countries import place_key
from abmsim.data.counts import decide_kind, interval_days, new_and_total
from abmsim.data.dates import parse_date
from abmsim.data.layout import Table, find_table
from abmsim.data.locating import places_of
from abmsim.data.series import Column, Extractor, ReadOptions
from abmsim.data.titles import mentions, names, speaks_of_deaths
from abmsim.errors import InputError, suggestion
from abmsim.files.tables import read_rows
from abmsim.files.text import read_bytes

Source = str | Path

READ_AS_CASES = "These seem to be deaths, but are read as cases. See --deaths."

_CHOICES = {
    "--counts": ("daily", "cumulative", "level", "people"),
    "--date-order": ("dmy", "mdy", "ymd"),
    "--calendar": ("gregorian", "jalali"),
    "--decimal": (".", ","),
    "--weeks": ("iso", "cdc"),
    "--week-date": ("start", "end"),
}


def _table(source: Source, measure: str, sheet: str | None) -> Table:
    path = jhu.series_file(measure) if source == "jhu" else Path(source).expanduser()
    content = read_bytes(path, jhu.MOST_BYTES)
    return find_table(read_rows(content, str(path), sheet=sheet, limit=jhu.MOST_BYTES), str(path))


def list_countries(source: Source, *, sheet: str | None = None) -> list[str]:
    """Return the places that a file covers; none if it names no place."""
    return places_of(_table(source, "cases", sheet))


def read_cases(
    source: Source,
    country: str | None = None,
    deaths: Source | None = None,
    *,
    recovered: Source | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    date_column: str | None = None,
    cases_column: str | None = None,
    deaths_column: str | None = None,
    sheet: str | None = None,
    counts: str | None = None,
    date_order: str | None = None,
    calendar: str | None = None,
    decimal: str | None = None,
    place_column: str | None = None,
    weeks: str | None = None,
    week_date: str | None = None,
) -> pd.DataFrame:
    """Return `date`, `new_cases`, `total_cases` and, where known, the same for deaths.

    Rows are oldest first. `attrs["notes"]` says what was assumed and what looks odd,
    `attrs["interval_days"]` is 1 for daily rows and 7 for weekly ones, and `attrs["place"]` is
    the place's name or None. `attrs["running_totals"]` has the columns that are the differences
    of a file's totals.

    Args:
        source: A CSV file or a workbook, perhaps compressed; or "jhu" for JHU CSSE's series.
        country: The name or code of a country, or of any other place in the file.
        deaths: A file of deaths, if they are not in `source`.
        recovered: A file of recoveries, which may be `source`. It adds `total_recovered`.
        start: The first date to keep, Gregorian or Jalali.
        end: The last date to keep.
        date_column: The title of the column of dates, if it is not recognised.
        cases_column: The title of the column of cases, if it is not recognised.
        deaths_column: The title of the column of deaths, if it is not recognised.
        sheet: The sheet of a workbook.
        counts: What the cases are: "daily", "cumulative", a "level" such as the number ill
            (returned unchanged as `new_cases`), or "people" if each row is one.
        date_order: "dmy", "mdy" or "ymd", where the dates could be either.
        calendar: "gregorian" or "jalali", where two-digit years could be either.
        decimal: "." or ",", where a mark could be either.
        place_column: The title of the column in which `country` is looked for.
        weeks: "iso" or "cdc", for weeks that are given by their numbers.
        week_date: "start" or "end": which day of its week the date of a weekly row is.
    """
    for (flag, known), given in zip(
        _CHOICES.items(), (counts, date_order, calendar, decimal, weeks, week_date), strict=True
    ):
        if given is not None and given not in known:
            raise InputError(f"{flag}: unknown value '{given}'. {suggestion(given, known)}")
    options = ReadOptions(
        date_column, date_order, calendar, decimal, place_column, weeks, week_date
    )
    said = None if counts is None else "total" if counts == "cumulative" else "new"
    notes: list[str] = []

    def opened(file: Source, measure: str) -> Extractor:
        table = _table(file, measure, sheet if file == source else None)
        table.notes = notes
        return Extractor(table, country, options)

    if (is_list := counts == "people") and (cases_column or (deaths_column and not deaths)):
        raise InputError(
            "--counts people counts the rows, so it takes no --cases-column or --deaths-column. "
            "If the rows are of several places, give --place-column and --country."
        )
    main = opened(source, "cases")
    columns = [main.tally()] if is_list else main.columns("cases", cases_column, required=True)
    found = _by_kind(columns, said, None, source, notes)
    if counts == "level":
        notes.append("new_cases is the level on each date, so total_cases is not a head count.")
    own_titles = [column.title for column in columns]
    labels = [Path(source).stem, sheet or "", *own_titles, *main.descriptions]
    if any(map(speaks_of_deaths, labels)) and not any(
        mentions("cases", title) or names("cases", title) for title in own_titles
    ):
        notes.append(READ_AS_CASES)
    if not found:
        raise InputError(f"{source}: has no counts of cases. Check --cases-column and --country.")
    parts, like = [new_and_total("cases", found, notes)], list(found)[-1]
    totals = ["new_cases"] * ("new" not in found)
    others = [("deaths", deaths or source, deaths_column), ("recovered", recovered, None)]
    for measure, file, title in others:
        if file is None:
            continue
        is_apart = source == "jhu" or Path(file) != Path(source)
        if is_list and not is_apart:
            continue
        extractor = opened(file, measure) if is_apart else main
        places = [it.place.name for it in (main, extractor) if it.place.name]
        if country is None and len(set(map(place_key, places))) > 1:
            raise InputError(
                f"{file}: has {places[1]}'s {measure}, but the cases are {places[0]}'s."
            )
        columns = extractor.columns(measure, title, required=is_apart)
        # What is said of the cases does not overrule another column's title.
        is_untitled = all(column.kind is None for column in columns)
        own = said if is_untitled and counts in ("daily", "cumulative") else None
        if found := _by_kind(columns, own, None if is_apart else like, file, notes):
            parts.append(new_and_total(measure, found, notes))
            totals += [f"new_{measure}"] * ("new" not in found)
    table = _tidy(parts, start, end, notes, str(source))
    table.attrs |= {"place": main.place.name, "running_totals": totals}
    return table


def _by_kind(
    columns: list[Column], said: str | None, like: str | None, file: Source, notes: list[str]
) -> dict[str, pd.Series]:
    """Return the columns that have values, as "new" and "total"."""
    columns = [column for column in columns if len(column.values)]
    if len(columns) > 1:  # a column whose title gives no kind has the opposite of the other's
        said = None
        like = "total" if "new" in [column.kind for column in columns] else "new"
    return {decide_kind(c, said, like, str(file), notes): c.values for c in columns}


def _tidy(
    parts: list[pd.DataFrame],
    start: str | date | None,
    end: str | date | None,
    notes: list[str],
    name: str,
) -> pd.DataFrame:
    interval = interval_days(parts[0].index, notes)
    for part in parts[1:]:
        if interval_days(part.index, []) != interval and len(part) > len(parts[0]):
            raise InputError(
                f"{name}: has rows less often than its deaths. Give files of one kind."
            )
    table = parts[0].join(parts[1:]).drop(columns="new_recovered", errors="ignore")
    first, last = (
        pd.Timestamp(parse_date(bound, flag) if isinstance(bound, str) else bound or default)
        for bound, flag, default in (
            (start, "--from", table.index[0]),
            (end, "--to", table.index[-1]),
        )
    )
    kept = table.loc[first:last]
    if kept.empty:
        raise InputError(
            f"{name}: has no rows from {first:%Y-%m-%d} to {last:%Y-%m-%d}. Choose --from and --to "
            f"between {table.index[0]:%Y-%m-%d} and {table.index[-1]:%Y-%m-%d}."
        )
    whole = [column for column in kept if (kept[column] % 1 == 0).all()]
    tidy = kept.astype(dict.fromkeys(whole, "int64")).rename_axis("date").reset_index()
    tidy.attrs = {"notes": list(dict.fromkeys(notes)), "interval_days": interval}
    return tidy

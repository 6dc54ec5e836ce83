"""Finding a place in a table: in the cells of a column, or in the titles of columns."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple, NoReturn

from abmsim.data import titles
from abmsim.data.countries import countries_with, is_country, place_key, same_words
from abmsim.data.layout import Table, mostly
from abmsim.errors import InputError, suggestion
from abmsim.files.numbers import is_blank, is_number

_NO_PLACE = ("x", "national", "all", "total")
_MOST_LISTED = 12


class Place(NamedTuple):
    """Where a place is in a table. With neither rows nor columns of its own, it is all of it.

    Attributes:
        column: The column in which the place's rows have one of `cells`.
        titles: The place's own columns, and their titles without its name.
    """

    name: str | None
    column: int | None = None
    cells: Collection[str] = ()
    titles: dict[int, str] | None = None

    def has(self, row: list[str]) -> bool:
        """Return whether a row belongs to the place."""
        return self.column is None or row[self.column] in self.cells


def country_columns(table: Table) -> list[int]:
    """Return the columns that name countries: by their titles, or else by their cells."""
    if titled := table.titled(titles.PLACES):
        return titled
    samples = {i: set(table.sample(i)) for i in table.label_columns}
    for column in table.titled((*titles.PROVINCES, *titles.AREAS)):
        if all(len(cell) < 4 for cell in samples[column]):  # there CA is California
            del samples[column]
    found = [i for i, cells in samples.items() if mostly(is_country, list(cells), 0.4)]
    return sorted(found, key=lambda i: -min(map(len, samples[i])))  # names before codes


def place_columns(table: Table) -> list[int]:
    """Return the columns of places from which one must be chosen. Provinces are summed instead."""
    if found := country_columns(table) or table.titled(titles.AREAS):
        return found
    if table.date_titles and not table.titled(titles.PROVINCES) and len(table.rows) > 1:
        return [
            i for i in _text_columns(table) if not any(map(titles.is_about_health, table.sample(i)))
        ]
    return []


def places_of(table: Table) -> list[str]:
    """Return the places that a table covers, from which one must be chosen."""
    if columns := place_columns(table):
        return _names(table, columns[0])
    own = [table.header[i] for i in table.number_columns()]
    paired = {parts[1] for parts in map(titles.measure_and_place, own) if parts}
    countries = sorted(it for it in paired if is_country(it) and (len(it) > 3 or it.isupper()))
    return countries or (own if mostly(is_country, own) else [])


def locate(table: Table, asked: str | None, title: str | None, date_column: int | None) -> Place:
    """Return the place that was asked for, or the only one. `title` names the places' column."""
    columns = place_columns(table) if title is None else [table.named(title, "--place-column")]
    if asked is None:
        names = _names(table, columns[0]) if columns else []
        if len(names) > 1:
            raise InputError(
                f"{table.name}: covers {len(names)} places. Choose one with --country: "
                + _listed(names)
            )
        return Place(names[0] if names else None)
    countries = country_columns(table) if title is None else columns
    provinces = table.titled(titles.PROVINCES)
    others = [] if title else [*provinces, *table.label_columns]
    for column in dict.fromkeys([*columns, *others]):
        cells = {it for it in set(table.cells(column)) if _is(it, asked, column in countries)}
        is_count = is_number(asked) and column not in (*columns, *provinces)
        if cells and not (is_count and not _splits(table, column, date_column)):
            name = max(cells, key=len)
            return Place(name if len(name) > len(asked) else asked, column, cells)
    if columns:
        _refuse(table, asked, _names(table, columns[0]))
    if own := columns_of(table, asked):
        return Place(asked, titles=own)
    _check_unnamed(table, asked, date_column)
    table.notes.append(f"The file names no country, so it is taken to be {asked}'s.")
    return Place(asked)


def columns_of(table: Table, place: str) -> dict[int, str]:
    """Return the columns that have a place in their titles, each with the rest of its title."""
    found = {}
    for column in table.number_columns() if not table.date_titles else ():
        title = table.header[column]
        measure, name = titles.measure_and_place(title) or (title, title)
        if place_key(place) in (place_key(name), place_key(title)):
            found[column] = measure
    return found


def _is(cell: str, asked: str, is_a_country: bool) -> bool:
    """Return whether a cell names the place that was asked for.

    Outside a column of countries, "NA" is a blank and "CA" is not Canada.
    """
    if not cell or (is_blank(cell) and not is_a_country):
        return False
    may_be_country = is_a_country or len(cell) > 3 or (len(cell) == 3 and cell.isupper())
    return same_words(cell, asked) or (may_be_country and place_key(cell) == place_key(asked))


def _check_unnamed(table: Table, asked: str, date_column: int | None) -> None:
    """Refuse a place that is not in a table, unless all of the table could be that place's."""
    if named := places_of(table):
        _refuse(table, asked, named)
    for column in table.titled(titles.PROVINCES):
        names = [it for it in _names(table, column) if it.casefold() not in _NO_PLACE]
        if names and not is_country(asked):
            _refuse(table, asked, names)
        owners = countries_with(names) if names else set()
        if owners and (len(names) == 1 or place_key(asked) not in owners):
            _refuse(table, asked, names)
    if is_country(asked):
        return
    texts = [i for i in _text_columns(table) if i != date_column]
    names = [it for i in texts for it in _names(table, i)]
    for title in (table.header[i] for i in table.number_columns() if i in table.label_columns):
        names.append((titles.measure_and_place(title) or (title, title))[1])
    if names := [
        it for it in names if not titles.is_about_health(it) and it.casefold() not in _NO_PLACE
    ]:
        _refuse(table, asked, names, " If all of the file is that place's, leave out --country.")


def _refuse(table: Table, asked: str, names: list[str], more: str = "") -> NoReturn:
    hint = suggestion(asked, names)
    if not all(name in hint for name in names[:_MOST_LISTED]):
        hint += f" It has: {_listed(names)}"
    raise InputError(f"{table.name}: has no country or place '{asked}'. {hint}{more}")


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_MOST_LISTED]) + (", ..." if len(names) > _MOST_LISTED else ".")


def _names(table: Table, column: int) -> list[str]:
    return sorted({row[column] for row in table.rows} - {""})


def _text_columns(table: Table) -> list[int]:
    return [i for i in table.label_columns if mostly(lambda it: not is_number(it), table.sample(i))]


def _splits(table: Table, column: int, date_column: int | None) -> bool:
    """Return whether a column of numbers holds codes: each on most dates, and once on each."""
    if date_column is None:
        return True
    dates = defaultdict(list)
    for row in table.rows:
        dates[row[column]].append(row[date_column])
    is_once = all(len(set(own)) == len(own) for own in dates.values())
    return is_once and len(table.rows) / len(dates) > len(set(table.cells(date_column))) / 2 > 0.5

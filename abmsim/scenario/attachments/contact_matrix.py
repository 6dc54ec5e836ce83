"""A contact matrix in a file: a square, or a row for each pair of bands."""

import re
from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from abmsim.errors import InputError
from abmsim.files.numbers import is_blank, is_number, parse_numbers
from abmsim.files.tables import read_rows
from abmsim.scenario import limits
from abmsim.scenario.attachments.by_country import Listing
from abmsim.scenario.attachments.columns import label_of
from abmsim.scenario.attachments.regrouping import GivenMatrix
from abmsim.scenario.sections.settings import Matrix

Rows = dict[int, list[str]]
"""The cells of each row, by line number."""

_OWN, _OTHER, _CONTACTS = r"age(_from)?", r"contact_age(_from)?", r"contacts(_per_day|_a_day)?"
_FIVE_YEARS = list(range(0, 80, 5))  # the bands of Prem et al., whose squares have no header


def given_matrix(
    setting: Matrix, files: Mapping[str, tuple[str, bytes]], country: str | None
) -> GivenMatrix:
    """Return a setting's matrix with its own bands. `country` serves if the setting has none."""
    bands = setting.matrix_bands or setting.bands or []
    if not isinstance(setting.matrix, str):
        return GivenMatrix(np.array(setting.matrix, float), bands)
    name, content = files[setting.matrix]
    if (pairs := _read_pairs(content, name, setting.country or country)) is not None:
        if setting.matrix_bands not in (None, pairs.bands):
            raise InputError(f"{name}: gives its own bands. Remove matrix_bands.")
        return pairs
    if setting.country is not None:
        raise InputError(f"{name}: is one square, with no countries. Remove country.")
    square, ends = _read_square(content, name, tuple(map(str, bands)))
    if setting.matrix_bands is None and not isinstance(bands[0], str):
        if ends:
            return GivenMatrix(square, ends)
        if len(square) == len(_FIVE_YEARS) != len(bands):
            return GivenMatrix(square, _FIVE_YEARS, assumed=True)
    return GivenMatrix(square, bands)


@lru_cache(maxsize=8)  # a sweep or a change in a run checks the scenario again
def _read_pairs(content: bytes, name: str, country: str | None) -> GivenMatrix | None:
    table = Listing.read(content, name, lambda it: it.place(_OTHER) is not None)
    if table is None:
        return None
    table = table.of_country(country)
    places = [place for it in (_OWN, _OTHER, _CONTACTS) if (place := table.place(it)) is not None]
    if len(places) < 3:
        raise InputError(f"{name}: needs the columns age_from, contact_age_from, contacts_per_day.")
    own, other, contacts = map(table.amounts, places)
    bands, lines = np.union1d(own, other), list(table.rows)
    if bands.size > limits.BANDS:
        raise InputError(f"{name}: has {bands.size:,} bands, and the limit is {limits.BANDS}.")
    square = np.full((bands.size, bands.size), np.nan)
    for index, pair in enumerate(zip(*np.searchsorted(bands, [own, other]), strict=True)):
        if not np.isnan(square[pair]):
            raise InputError(f"{name}: line {lines[index]}: repeats a pair of bands. Keep one.")
        square[pair] = contacts[index]
    for one, another in bands[np.argwhere(np.isnan(square))]:
        raise InputError(f"{name}: lacks the contacts of band {one:g} with {another:g}. Add a row.")
    return GivenMatrix(square, bands.tolist())


@lru_cache(maxsize=8)
def _read_square(
    content: bytes, name: str, bands: tuple[str, ...]
) -> tuple[NDArray[np.float64], list[int]]:
    """Return a square, which may have a header and a first column; and any lower ends in those."""
    rows = {line: _filled(row) for line, row in enumerate(read_rows(content, name), 1) if any(row)}
    header, body = _split(rows)
    labels = [row[0] for row in body.values()]
    has_labels = not any(map(is_number, labels)) or (
        len(header) >= len(body) and _rise(labels) and {*map(len, body.values())} == {len(body) + 1}
    )
    ends: list[int] = []
    for given in (header[-len(body) :], labels * has_labels):
        if (named := tuple(map(label_of, given))) != bands and sorted(named) == sorted(bands):
            raise InputError(
                f"{name}: lists the bands as {', '.join(named)}. Give `bands` in that order too."
            )
        ends = ends or _lower_ends(named) * (len(named) == len(body))
    return _square({line: row[has_labels:] for line, row in body.items()}, name), ends


def _lower_ends(labels: tuple[str, ...]) -> list[int]:
    """Return the ends in labels such as 0-4 or 75+. A mere 0, 1, 2 or 1, 2, 3 is a numbering."""
    starts = [re.split(r"[-–+ ]", label)[0] for label in labels]
    ends = list(map(int, starts)) if _rise(starts) else []
    return ends * (ends not in (list(range(len(ends))), list(range(1, len(ends) + 1))))


def _filled(row: list[str]) -> list[str]:
    """Return a row without the empty cells that a spreadsheet leaves at its end."""
    return row[: max(index for index, cell in enumerate(row) if cell) + 1]


def _rise(cells: list[str]) -> bool:
    whole = [int(label) for label in map(label_of, cells) if label.isdecimal()]
    return len(whole) == len(cells) and all(low < high for low, high in pairwise(whole))


def _split(rows: Rows) -> tuple[list[str], Rows]:
    """Return the header, if any, and the rows of numbers: one of their cells may be a typo."""

    def is_of_numbers(row: list[str]) -> bool:
        words = sum(not is_number(cell) and not is_blank(cell) for cell in row[1:])
        return sum(map(is_number, row)) >= max(words, 1)

    body = {line: row for line, row in rows.items() if is_of_numbers(row)}
    first = next(iter(body), 0)
    numbers = list(filter(is_number, body.get(first, ())))
    if len(body) == len(numbers) + 1 and _rise(numbers):  # the lower ends
        return body.pop(first), body
    return next((rows[line] for line in reversed(rows) if line < first), []), body


def _square(body: Rows, name: str) -> NDArray[np.float64]:
    if not body:
        raise InputError(f"{name}: has no row of numbers. Give one for each band.")
    for line, row in body.items():
        if len(row) != len(body):
            raise InputError(
                f"{name}: line {line}: has {len(row)} numbers, and there are {len(body)} rows. "
                "Make the matrix square: a row and a column for each band."
            )
    cells, lines = [cell for row in body.values() for cell in row], np.repeat([*body], len(body))
    values = parse_numbers(cells, name, measured=True, lines=lines)
    for index in np.flatnonzero(~(values >= 0)):
        raise InputError(
            f"{name}: line {lines[index]}: entry {index % len(body) + 1} is "
            f"'{cells[index]}'. Give contacts a day: 0 or more."
        )
    return values.reshape(len(body), len(body))

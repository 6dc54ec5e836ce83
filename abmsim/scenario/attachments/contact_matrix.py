"""A contact matrix in a file."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from abmsim.errors import InputError
from abmsim.files.numbers import is_blank, is_number, parse_numbers
from abmsim.files.tables import read_rows
from abmsim.scenario.attachments.columns import label_of

Rows = dict[int, list[str]]
"""By line."""


@lru_cache(maxsize=8)  # a sweep or a change in a run checks the scenario again
def read_matrix(content: bytes, name: str, bands: tuple[str, ...]) -> NDArray[np.float64]:
    """Return a square of contacts a day. It may have a header, and a first column of names."""
    rows = {line: _filled(row) for line, row in enumerate(read_rows(content, name), 1) if any(row)}
    header, body = _split(rows, len(bands))
    labels = [row[0] for row in body.values()]
    has_labels = not any(map(is_number, labels)) or (
        len(header) >= len(bands)
        and _rise(labels)
        and {*map(len, body.values())} == {len(bands) + 1}
    )
    for given in (header[-len(bands) :], labels * has_labels):
        if (named := tuple(map(label_of, given))) != bands and sorted(named) == sorted(bands):
            raise InputError(
                f"{name}: lists the bands as {', '.join(named)}. Give `bands` in that order too."
            )
    return _square({line: row[has_labels:] for line, row in body.items()}, name)


def _filled(row: list[str]) -> list[str]:
    """Return a row without the empty cells that a spreadsheet leaves at its end."""
    return row[: max(index for index, cell in enumerate(row) if cell) + 1]


def _rise(cells: list[str]) -> bool:
    whole = [int(label) for label in map(label_of, cells) if label.isdecimal()]
    return len(whole) == len(cells) and all(low < high for low, high in pairwise(whole))


def _split(rows: Rows, bands: int) -> tuple[list[str], Rows]:
    """Return the header, if any, and the rows of numbers: one of their cells may be a slip."""

    def is_of_numbers(row: list[str]) -> bool:
        words = sum(not is_number(cell) and not is_blank(cell) for cell in row[1:])
        return sum(map(is_number, row)) >= max(words, 1)

    body = {line: row for line, row in rows.items() if is_of_numbers(row)}
    first = next(iter(body), 0)
    numbers = list(filter(is_number, body.get(first, ())))
    if len(body) == bands + 1 and len(numbers) == bands and _rise(numbers):  # the lower ends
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

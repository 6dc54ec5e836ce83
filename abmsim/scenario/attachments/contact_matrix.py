"""A contact matrix in a file."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from abmsim.errors import InputError
from abmsim.files.numbers import is_blank, is_number, parse_numbers
from abmsim.files.tables import read_rows


@lru_cache(maxsize=8)  # a sweep or a change in a run checks the scenario again
def read_matrix(content: bytes, name: str, bands: int) -> NDArray[np.float64]:
    """Return a square of contacts a day. A header, and a first column of names, are passed over."""
    rows = {line: _filled(row) for line, row in enumerate(read_rows(content, name), 1) if any(row)}
    lines = [line for line, row in rows.items() if _is_of_numbers(row, bands)]
    if len(lines) == bands + 1 and not is_number(rows[lines[0]][0]) and len(rows[lines[0]]) > bands:
        lines = lines[1:]  # a header of lower ends, after a corner
    body = [rows[line] for line in lines]
    if all(row and not is_number(row[0]) for row in body) or len(lines) < len(rows) > bands:
        body = [row[len(row) > bands or not is_number(row[0]) :] for row in body]
    for line, row in zip(lines, body, strict=True):
        if len(row) != len(body):
            raise InputError(
                f"{name}: line {line}: has {len(row)} numbers, and there are {len(body)} rows. "
                "Make the matrix square: a row and a column for each band."
            )
    if not body:
        raise InputError(f"{name}: has no row of numbers. Give one for each band.")
    cells, places = [cell for row in body for cell in row], np.repeat(lines, len(body))
    values = parse_numbers(cells, name, measured=True, lines=places)
    for index in np.flatnonzero(~(values >= 0)):
        raise InputError(
            f"{name}: line {places[index]}: entry {index % len(body) + 1} is "
            f"'{cells[index]}'. Give contacts a day: 0 or more."
        )
    return values.reshape(len(body), len(body))


def _filled(row: list[str]) -> list[str]:
    """Return a row without the empty cells that a spreadsheet leaves at its end."""
    return row[: max(index for index, cell in enumerate(row) if cell) + 1]


def _is_of_numbers(row: list[str], bands: int) -> bool:
    """Return whether a row is of the matrix, though its first cell be a name and another wrong."""
    numbers = sum(is_number(cell) for cell in row)
    words = sum(not is_number(cell) and not is_blank(cell) for cell in row[1:])
    return numbers > words and (numbers > 1 or bands <= 2)

"""A table of particles: a column for each key, and perhaps their weights."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from abmsim.errors import InputError
from abmsim.files.numbers import parse_numbers
from abmsim.files.tables import read_rows
from abmsim.scenario.sections.uncertainty import WEIGHT


@lru_cache(maxsize=4)
def read_posterior(name: str, content: bytes) -> dict[str, NDArray[np.float64]]:
    """Return each titled column. Without a column of weights, the particles weigh the same."""
    rows = {line: row for line, row in enumerate(read_rows(content, name), 1) if any(row)}
    widest = max((sum(map(bool, row)) for row in rows.values()), default=0)
    lines = [line for line, row in rows.items() if widest < 2 or sum(map(bool, row)) > 1]
    if lines and rows[lines[0]][0].isdigit():  # one title beside an index looks like a remark
        titled = [line for line, row in rows.items() if line < lines[0] and not row[0]]
        lines = [line for line in rows if line >= titled[-1]] if titled else lines
    header, body = rows[lines[0]] if lines else [], np.array(lines[1:])
    if not body.size:
        raise InputError(f"{name}: needs a header with the keys, and a row for each particle.")
    columns = {}
    for place, title in ((place, title) for place, title in enumerate(header) if title):
        if title in columns:
            raise InputError(f"{name}: has two columns '{title}'. Remove one.")
        cells = [[*rows[line], *[""] * len(header)][place] for line in body]
        columns[title] = parse_numbers(cells, f"{name}: column {title}", measured=True, lines=body)
        for line in body[np.isnan(columns[title])]:
            raise InputError(f"{name}: line {line}: has no {title}. Give a number.")
    weights = columns.setdefault(WEIGHT, np.ones(body.size))
    if weights.min() < 0 or not weights.sum() > 0:
        raise InputError(f"{name}: its weights must be 0 or more, and not all 0.")
    return columns

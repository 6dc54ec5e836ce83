"""Agents listed in a table: a state each, and perhaps a position and traits."""

from __future__ import annotations

from difflib import get_close_matches
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from abmsim.errors import InputError, suggestion

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class Roster(NamedTuple):
    """The table's columns. NaN marks a blank cell, whose value is drawn as usual."""

    states: NDArray[np.uint8]
    groups: NDArray[np.uint8] | None
    numbers: dict[str, NDArray[np.float64]]


@lru_cache(maxsize=1)  # a sweep or a change in a run checks the scenario again
def read_roster(
    content: bytes,
    name: str,
    states: tuple[str, ...],
    traits: tuple[str, ...],
    groups: tuple[str, ...],
    on_grid: bool,
    extent: tuple[float, float] | None,
) -> Roster:
    """Read and check a table of agents. `extent` is as in `Scenario.extent`."""
    import numpy as np

    from abmsim.files.numbers import parse_numbers
    from abmsim.files.tables import read_rows

    known = ["state", "x", "y", *traits, *["group"] * bool(groups)]
    lines, columns = _columns(read_rows(content, name), name, known)

    def coded(column: str, names: tuple[str, ...]) -> NDArray[np.uint8]:
        codes, cells = {text: code for code, text in enumerate(names)}, columns.pop(column)
        for line, cell in zip(lines, cells, strict=True):
            if cell not in codes:
                hint = suggestion(cell, names)
                raise InputError(f"{name}: line {line}: unknown {column} '{cell}'. {hint}")
        return np.array([codes[cell] for cell in cells], np.uint8)

    listed_groups = coded("group", groups) if "group" in columns else None
    roster = Roster(coded("state", states), listed_groups, {})
    for column, cells in columns.items():
        roster.numbers[column] = parse_numbers(cells, f"{name}: column {column}", measured=True)
    for axis, largest in zip("xy", extent or (), strict=False):
        values = roster.numbers.get(axis, np.empty(0))
        wrong = (values < 0) | (values > largest) | (on_grid & (values % 1 > 0))
        for index in np.flatnonzero(wrong):
            raise InputError(
                f"{name}: line {lines[index]}: {axis} = {values[index]:g} is not in the space. "
                f"Give a {'whole ' if on_grid else ''}number from 0 to {largest:.10g}."
            )
    return roster


def _columns(
    rows: list[list[str]], name: str, known: list[str]
) -> tuple[list[int], dict[str, list[str]]]:
    """Return the line numbers of the agents, and the cells of each known column."""
    numbered = ((line, row) for line, row in enumerate(rows, 1) if any(row))
    header = next((row for _, row in numbered if "state" in map(str.casefold, row)), None)
    if header is None:
        raise InputError(f"{name}: has no column 'state'. Add a header such as: state,x,y")
    body = list(numbered)
    spelling = {column.casefold(): column for column in known}
    columns = {}
    for index, title in enumerate(header):
        column = title if title in known else spelling.get(title.casefold())
        if column in columns:
            raise InputError(f"{name}: has two columns '{title}'. Remove one.")
        if column:
            columns[column] = [row[index] if index < len(row) else "" for _, row in body]
        elif get_close_matches(title.casefold(), spelling, cutoff=0.7):  # a slip, not a remark
            raise InputError(f"{name}: unknown column '{title}'. {suggestion(title, known)}")
    if ("x" in columns) != ("y" in columns):
        raise InputError(f"{name}: has only one of the columns x and y. Give both or neither.")
    for line, row in body:
        if any(row[len(header) :]):
            raise InputError(f"{name}: line {line}: has more cells than the header. Remove some.")
    return [line for line, _ in body], columns

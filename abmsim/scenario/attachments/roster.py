"""Agents listed in a table: their states, positions and traits, and the groups that they are in."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abmsim.errors import InputError, suggestion
from abmsim.files.numbers import parse_numbers
from abmsim.files.tables import iter_rows
from abmsim.scenario.attachments.columns import BLANK, Column, find_columns

_MOST_TITLE_ROWS = 30


class Wanted(NamedTuple):
    """What a scenario reads from its table. `extent` is as in `Scenario.extent`."""

    states: tuple[str, ...]
    needs_states: bool
    traits: tuple[str, ...]
    groups: tuple[str, ...]
    labels: tuple[str, ...]  # the columns that the scenario's keys name
    ids: bool
    on_grid: bool
    extent: tuple[float, float] | None


@dataclass(frozen=True, eq=False)
class Roster:
    """The table's columns. In `numbers`, NaN marks a blank cell, whose value is drawn as usual."""

    size: int
    states: NDArray[np.uint8] | None
    groups: NDArray[np.uint8] | None
    numbers: dict[str, NDArray[np.float64]]
    columns: dict[str, Column]

    @cached_property
    def agents_by_id(self) -> dict[str, int] | None:
        """The agent, from 0, that each value of the column `id` stands for."""
        if (ids := self.columns.get("id")) is None:
            return None
        for agent in np.flatnonzero(ids.codes != np.arange(self.size)):
            fault = "names nobody" if ids.codes[agent] == BLANK else "is on an earlier line too"
            raise ids.problem(agent, f"{fault}. Give each agent an id of its own.")
        return {label: agent for agent, label in enumerate(ids.labels)}


@lru_cache(maxsize=1)
def lists_states(content: bytes, name: str) -> bool:
    """Return whether a table of agents has the column `state`."""
    return any("state" in map(str.casefold, row) for row in iter_rows(content, name))


@lru_cache(maxsize=1)
def titles_in(content: bytes, name: str) -> set[str]:
    """Return the cells of a table's header, and of any title rows above it."""
    rows = [row for row in islice(iter_rows(content, name), _MOST_TITLE_ROWS) if any(row)]
    width = max((sum(map(bool, row)) for row in rows), default=0)
    header = next((at for at, row in enumerate(rows) if 2 * sum(map(bool, row)) > width), 0)
    return {cell for row in rows[: header + 1] for cell in row}


@lru_cache(maxsize=1)  # a sweep or a change in a run checks the scenario again
def read_roster(content: bytes, name: str, wanted: Wanted) -> Roster:
    """Read and check a table of agents."""
    lines, cells = _cells(content, name, wanted)

    def coded(column: str, names: tuple[str, ...]) -> NDArray[np.uint8] | None:
        if column not in cells or not names:
            return None
        codes = {text: code for code, text in enumerate(names)}
        for cell in (it for it in dict.fromkeys(cells[column]) if it not in codes):
            line, hint = lines[cells[column].index(cell)], suggestion(cell, names)
            raise InputError(f"{name}: line {line}: unknown {column} '{cell}'. {hint}")
        return np.fromiter(map(codes.get, cells[column]), np.uint8)

    numbers = {
        column: parse_numbers(cells[column], f"{name}: column {column}", measured=True)
        for column in ("x", "y", *wanted.traits)
        if column in cells
    }
    for axis, largest in zip("xy", wanted.extent or (), strict=False):
        values = numbers.get(axis, np.empty(0))
        wrong = (values < 0) | (values > largest) | (wanted.on_grid & (values % 1 > 0))
        for index in np.flatnonzero(wrong):
            raise InputError(
                f"{name}: line {lines[index]}: {axis} = {values[index]:g} is not in the space. "
                f"Give a {'whole ' if wanted.on_grid else ''}number from 0 to {largest:.10g}."
            )
    labelled = [*["id"] * (wanted.ids and "id" in cells), *wanted.labels]
    columns = {title: Column.read(name, title, lines, cells[title]) for title in labelled}
    states, groups = coded("state", wanted.states), coded("group", wanted.groups)
    return Roster(lines.size, states, groups, numbers, columns)


def _cells(
    content: bytes, name: str, wanted: Wanted
) -> tuple[NDArray[np.int64], dict[str, list[str]]]:
    """Return the line numbers of the agents, and the cells of each known column."""
    known = ["state", "x", "y", *wanted.traits, *wanted.labels]
    known += ["group"] * bool(wanted.groups) + ["id"] * wanted.ids
    telling = {"state"} if wanted.needs_states else {title.casefold() for title in known}
    numbered = ((line, row) for line, row in enumerate(iter_rows(content, name), 1) if any(row))
    first, header = next(
        ((line, row) for line, row in numbered if telling & {*map(str.casefold, row)}), (0, None)
    )
    if header is None:
        example = ",".join(dict.fromkeys(["state", *["id"] * wanted.ids, *wanted.labels]))
        raise InputError(
            f"{name}: has no column 'state'. Add a header such as: "
            f"{example if ',' in example else 'state,x,y'}. Or give the states in [initial]."
        )
    places = find_columns(header, name, {title: title for title in known})
    for title in (title for title in wanted.labels if title not in places):
        raise InputError(
            f"{name}: line {first}: has no column '{title}'. Add it, or name another. "
            f"{suggestion(title, filter(None, header))}"
        )
    if ("x" in places) != ("y" in places):
        raise InputError(f"{name}: has only one of the columns x and y. Give both or neither.")
    lines, cells = [], {column: list[str]() for column in places}
    for line, row in numbered:
        if any(row[len(header) :]):
            raise InputError(f"{name}: line {line}: has more cells than the header. Remove some.")
        lines.append(line)
        for column, index in places.items():
            cells[column].append(row[index] if index < len(row) else "")
    return np.array(lines, np.int64), cells

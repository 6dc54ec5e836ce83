"""The rows of an edge list, with a header or as SocioPatterns publishes them."""

import re
from collections.abc import Callable
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abmsim.errors import InputError
from abmsim.files.numbers import parse_numbers
from abmsim.files.tables import iter_rows, unpacked
from abmsim.scenario import limits
from abmsim.scenario.attachments.columns import find_columns, label_of

BADGE_SECONDS = 20
"""SocioPatterns' badges give a row for each such time that a contact lasts."""

_TITLES = {
    **dict.fromkeys(("source", "from", "i", "p1"), "source"),
    **dict.fromkeys(("target", "to", "j", "p2"), "target"),
    **dict.fromkeys(("time", "t"), "time"),
    "weight": "weight",
}
_ROWS_OF_A_SAMPLE = 1000
_ROWS_AT_ONCE = 100_000

Numbered = tuple[int, list[str]]


class EdgeList(NamedTuple):
    """A file's edges, between agents numbered from 0. `by_badges` marks SocioPatterns' layout."""

    lines: NDArray[np.int64]
    ends: NDArray[np.int32]  # [2, edge]
    weights: NDArray[np.float64] | None
    times: NDArray[np.float64] | None
    by_badges: bool


def read_edge_list(
    content: bytes,
    name: str,
    columns: tuple[str, ...] | None,
    agents: int,
    agents_by_id: dict[str, int] | None,
) -> EdgeList:
    """Read an edge list whose ends are ids, or else rows from 1."""
    content = unpacked(content, name)
    if content.count(b"\n") > limits.EDGES + _ROWS_OF_A_SAMPLE:
        raise InputError(f"{name}: has over {limits.EDGES:,} edges, the limit. Give fewer.")
    if content.startswith(b"#"):  # remarks, as in SNAP's files
        content = re.sub(rb"(?m)^#.*$", b"", content)
    numbered = ((line, row) for line, row in enumerate(iter_rows(content, name), 1) if any(row))
    places, sample, by_badges = _layout(list(islice(numbered, _ROWS_OF_A_SAMPLE)), name, columns)
    agent_of = _finder(agents, agents_by_id)
    rows = chain(sample, numbered)
    lines, ends = [np.empty(0, np.int64)], [np.empty((2, 0), np.int32)]
    amounts = {column: list[str]() for column in ("weight", "time") if column in places}
    while part := list(islice(rows, _ROWS_AT_ONCE)):
        cells = {
            column: [row[place] if place < len(row) else "" for _, row in part]
            for column, place in places.items()
        }
        lines.append(np.array([line for line, _ in part]))
        ends.append(np.array([list(map(agent_of, cells[end])) for end in ("source", "target")]))
        for edge, end in np.argwhere(ends[-1].T < 0):
            cell = cells[("source", "target")[end]][edge]
            raise InputError(
                f"{name}: line {lines[-1][edge]}: {_nobody(cell, agents, agents_by_id)}"
            )
        for column, known in amounts.items():
            spellings: dict[str, str] = {}  # so that equal cells share their memory
            known += map(spellings.setdefault, cells[column], cells[column])
    all_lines = np.concatenate(lines)
    weights, times = (
        _amounts(amounts[column], name, column, all_lines) if column in amounts else None
        for column in ("weight", "time")
    )
    return EdgeList(all_lines, np.hstack(ends).astype(np.int32), weights, times, by_badges)


def _layout(
    sample: list[Numbered], name: str, columns: tuple[str, ...] | None
) -> tuple[dict[str, int], list[Numbered], bool]:
    """Return each column's index, the rows below any header, and whether it is SocioPatterns'."""
    for index, (line, row) in enumerate(sample):
        if {"source", "target"} <= {_TITLES.get(cell.casefold()) for cell in row}:
            if columns is not None:
                raise InputError(f"{name}: line {line}: is a header. Remove the key `columns`.")
            return find_columns(row, name, _TITLES), sample[index + 1 :], False
    if not sample:
        raise InputError(f"{name}: is empty. Give a header such as source,target and the edges.")
    by_badges = columns is None and _counts_in_badge_steps([row[0] for _, row in sample])
    wide = next((line for line, row in sample if any(row[2:])), None)
    if columns is None and wide is not None and not by_badges:
        raise InputError(
            f"{name}: line {wide}: has more than two cells, and no header says what they are. Add "
            'one such as source,target,weight or give columns = ["source", "target", "weight"].'
        )
    by_badges &= wide is not None
    order = columns or (("time", "source", "target") if by_badges else ("source", "target"))
    return {column: place for place, column in enumerate(order)}, sample, by_badges


def _counts_in_badge_steps(cells: list[str]) -> bool:
    if not all(label_of(cell).isdecimal() and len(cell) < 16 for cell in cells):
        return False
    gaps = np.diff([int(label_of(cell)) for cell in cells])
    return bool(gaps.any() and not (gaps % BADGE_SECONDS).any())


def _finder(agents: int, agents_by_id: dict[str, int] | None) -> Callable[[str], int]:
    """Return the function that gives the agent that a cell names, or -1."""

    def by_row(cell: str) -> int:
        label = cell if cell.isdecimal() else label_of(cell)
        is_row = label.isdecimal() and len(label) < 12 and int(label) <= agents
        return int(label) - 1 if is_row else -1

    def by_id(cell: str) -> int:
        known: Any = agents_by_id
        return int(known[cell] if cell in known else known.get(label_of(cell), -1))

    return by_row if agents_by_id is None else by_id


def _nobody(cell: str, agents: int, agents_by_id: dict[str, int] | None) -> str:
    if not cell:
        return "an end of the edge is blank. Give both ends, or remove the line."
    if agents_by_id is not None:
        return f"no agent has the id '{cell[:40]}'. Add it to the agents table, or remove the edge."
    return (
        f"'{cell[:40]}' is nobody: the agents are numbered from 1 to {agents:,}. For other names, "
        "give an agents table with a column id."
    )


def _amounts(cells: list[str], name: str, column: str, lines: NDArray[np.int64]) -> NDArray[Any]:
    values = parse_numbers(cells, f"{name}: column {column}", measured=True, lines=lines)
    for edge in np.flatnonzero(~((values >= 0) & (values <= limits.NUMBER))):
        raise InputError(
            f"{name}: line {lines[edge]}: the {column} is '{cells[edge]}'. "
            f"Give a number from 0 to {limits.NUMBER:g}."
        )
    return values

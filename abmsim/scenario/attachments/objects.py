"""Tables and graphs from Python, written as CSV files so that a scenario can be saved."""

import csv
import io
from numbers import Integral
from typing import Any, Protocol

from abmsim.scenario.sections.base import KeyProblem


class Table(Protocol):
    """A pandas DataFrame, to a type checker that may have no types for pandas."""

    def to_csv(self, *args: Any, **kwargs: Any) -> Any: ...


class Graph(Protocol):
    """A NetworkX graph, to a type checker."""

    def is_directed(self) -> bool: ...


class Array(Protocol):
    """A NumPy array or a pandas Series, to a type checker."""

    def tolist(self) -> Any: ...


def is_table(value: object) -> bool:
    """Return whether a value is a DataFrame."""
    return hasattr(value, "to_csv") and hasattr(value, "columns")


def is_graph(value: object) -> bool:
    """Return whether a value is a NetworkX graph."""
    return hasattr(value, "is_directed")


def table_file(table: Any) -> bytes:
    """Return a DataFrame as CSV. An index with a name is one of its columns."""
    has_index = table.index.name is not None and table.index.name not in table.columns
    # A first column that is never blank, or a row of blanks would be taken for no row.
    numbered = table.reset_index(drop=not has_index).set_axis(range(1, len(table) + 1))
    return str(numbered.to_csv(lineterminator="\n")).encode()


def series_file(table: Any) -> bytes:
    """Return a DataFrame of values over time as CSV. An index of dates is one of its columns."""
    has_index = any(table.index.names) or table.index.dtype.kind not in "iu"
    is_repeated = set(table.index.names) & set(table.columns)
    return str(table.to_csv(index=has_index and not is_repeated, lineterminator="\n")).encode()


def matrix_file(table: Any) -> bytes:
    """Return a contact matrix as CSV: a square with its index, or a row for each pair."""
    is_square = len(table) == len(table.columns)
    return str(table.to_csv()).encode() if is_square else table_file(table)


def graph_file(graph: Any, key: str, agents: int, has_ids: bool) -> bytes:
    """Return a graph's edges as CSV. Without ids, its nodes stand for the agents in order."""
    if graph.is_directed():
        raise KeyProblem(key, "is a directed graph, and edges have none. Give to_undirected().")
    names: Any = {node: node for node in graph}
    if not has_ids:
        if len(graph) != agents:
            raise KeyProblem(
                key,
                f"has {len(graph):,} nodes, and there are {agents:,} agents. Make them equal, or "
                "give an agents table whose column id names the nodes.",
            )
        nodes = sorted(graph) if all(isinstance(node, Integral) for node in graph) else graph
        names = {node: row for row, node in enumerate(nodes, 1)}
    with io.StringIO() as text:
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["source", "target", "weight"])
        edges = graph.edges(data="weight", default=1)
        writer.writerows((names[one], names[other], weight) for one, other, weight in edges)
        return text.getvalue().encode()

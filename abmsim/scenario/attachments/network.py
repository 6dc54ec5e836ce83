"""A network as each person's edges, in order of time."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abmsim.errors import InputError
from abmsim.scenario.attachments.edge_list import BADGE_SECONDS, EdgeList, read_edge_list
from abmsim.scenario.attachments.roster import Roster
from abmsim.scenario.sections.settings import SECONDS_IN
from abmsim.scenario.sections.week import DAY

_MOST_DAYS_ASSUMED = 3660  # larger times are more likely seconds or dates than days

PADDING = 8


class Reading(NamedTuple):
    """The keys of a setting that say how its file is read."""

    columns: tuple[str, ...] | None
    time_unit: str | None
    lasts: float | None
    average: bool


@dataclass(frozen=True, eq=False)
class Edges:
    """Both directions of each edge. Those of agent a run from `first[a]` to `first[a + 1]`.

    Attributes:
        padded: The `neighbours`, and `PADDING` more, so that several can always be read at once.
        starts: When each contact starts, in seconds from the record's first midnight. It is empty
            if the edges always hold.
        lasts: How long each contact lasts, in seconds.
        period: The seconds after which the record repeats: whole days.
        notes: What was assumed or left out.
    """

    first: NDArray[np.int64]
    padded: NDArray[np.int32]
    weights: NDArray[np.float32]
    starts: NDArray[np.float64]
    lasts: float
    period: float
    notes: tuple[str, ...]

    @property
    def neighbours(self) -> NDArray[np.int32]:
        """The agent at the other end of each edge."""
        return self.padded[:-PADDING]

    @cached_property
    def contacts(self) -> NDArray[np.float64]:
        """The weight of each person's edges, on average over time."""
        share = self.lasts / self.period if self.starts.size else 1.0
        return np.asarray(np.bincount(self.neighbours, self.weights, self.first.size - 1) * share)

    @cached_property
    def heaviest(self) -> float:
        """The highest sum of the weights of one person's edges."""
        return float(np.bincount(self.neighbours, self.weights).max(initial=0))

    @cached_property
    def is_weighted(self) -> bool:
        """Whether any weight is not 1."""
        return bool((self.weights != 1).any())


@lru_cache(maxsize=8)  # a sweep or a change in a run checks the scenario again
def read_network(
    content: bytes, name: str, reading: Reading, agents: int, roster: Roster | None
) -> Edges:
    """Read and check an edge list."""
    ids = roster.agents_by_id if roster else None
    listed, notes = read_edge_list(content, name, reading.columns, agents, ids), list[str]()
    starts, lasts, period = _clock(listed, name, reading, notes)
    weights: NDArray[Any] = np.ones(listed.lines.size) if listed.weights is None else listed.weights
    pairs = listed.ends.min(axis=0).astype(np.int64) * agents + listed.ends.max(axis=0)
    kept = _distinct(listed, name, pairs, weights, starts, notes)
    pairs, weights, starts = pairs[kept], weights[kept], starts[kept]
    if not kept.size:
        notes.append("it has no edges, so nobody meets here.")
    if reading.average:
        pairs, which = np.unique(pairs, return_inverse=True)
        weights, starts = np.bincount(which, weights) * lasts / period, np.zeros(pairs.size)
    low, high = np.divmod(pairs, agents)
    owners, neighbours = np.append(low, high), np.append(high, low)
    weights, starts = np.tile(weights, 2), np.tile(starts, 2)
    order = np.lexsort((neighbours, starts, owners))
    is_timed = listed.times is not None and not reading.average
    return Edges(
        first=np.append(0, np.bincount(owners, minlength=agents).cumsum()),
        padded=np.pad(neighbours[order].astype(np.int32), (0, PADDING)),
        weights=weights[order].astype(np.float32),
        starts=starts[order] if is_timed else np.empty(0),
        lasts=lasts,
        period=period,
        notes=tuple(notes),
    )


def _clock(
    listed: EdgeList, name: str, reading: Reading, notes: list[str]
) -> tuple[NDArray[np.float64], float, float]:
    """Return when each contact starts, how long each lasts and the record's period, in seconds."""
    if listed.times is None or not listed.times.size:
        if listed.times is None and (reading.time_unit or reading.lasts or reading.average):
            raise InputError(
                f"{name}: has no column time, so time_unit, lasts and average mean nothing. "
                "Remove them, or add the column."
            )
        return np.zeros(listed.lines.size), float(DAY), float(DAY)
    unit = reading.time_unit or ("seconds" if listed.by_badges else "days")
    latest = listed.times.argmax()
    if unit == "days" and not reading.time_unit and listed.times[latest] > _MOST_DAYS_ASSUMED:
        raise InputError(
            f"{name}: line {listed.lines[latest]}: the time {listed.times[latest]:.15g} hardly "
            'counts days. Say what it counts, such as time_unit = "seconds" and lasts = 20.'
        )
    length = reading.lasts or (BADGE_SECONDS if listed.by_badges else 1)
    starts, lasts = listed.times * SECONDS_IN[unit], float(length * SECONDS_IN[unit])
    first_day = math.floor(starts.min() / DAY)
    starts -= first_day * DAY
    days = math.ceil((starts.max() + lasts) / DAY - 1e-9)
    if not (reading.time_unit and reading.lasts):
        notes.append(
            f"its times are taken as {unit}, and each contact to last {length:g} of them. "
            "To say so, or otherwise, give time_unit and lasts."
        )
    if first_day and not reading.average:
        notes.append(
            f"the run starts on the day of its first contact, day {first_day:,} of its times."
        )
    return starts, lasts, float(days * DAY)


def _distinct(
    listed: EdgeList,
    name: str,
    pairs: NDArray[np.int64],
    weights: NDArray[np.float64],
    starts: NDArray[np.float64],
    notes: list[str],
) -> NDArray[Any]:
    """Return the rows to keep: none from a person to themselves, and each edge once."""
    order = np.lexsort((starts, pairs))
    order = order[listed.ends[0, order] != listed.ends[1, order]]
    if loops := pairs.size - order.size:
        notes.append(f"{loops:,} of its edges join a person to themselves, and are left out.")
    earlier, later = order[:-1], order[1:]
    again = (pairs[earlier] == pairs[later]) & (starts[earlier] == starts[later])
    for index in np.flatnonzero(again & (weights[earlier] != weights[later])):
        raise InputError(
            f"{name}: line {listed.lines[later[index]]}: has the edge of line "
            f"{listed.lines[earlier[index]]} with another weight. Edges have no direction: "
            "list each once."
        )
    if again.any():
        notes.append(f"{again.sum():,} of its rows repeat an edge, which counts once.")
    return np.delete(order, np.flatnonzero(again) + 1)

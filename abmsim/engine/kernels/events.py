"""The log of what happened to whom: exposures, infections and their sources, dose requests."""

import math

import numpy as np
from numpy import int64, uint32
from numpy.typing import NDArray

from abmsim.engine.kernels.jit import inline, loop
from abmsim.engine.kernels.layout import NONE, Building, People, Records, Sources, Space
from abmsim.engine.kernels.random import UNIT, Purpose, draw, stream
from abmsim.engine.kernels.space.contacts import find_contacts


@loop
def log_events(
    people: People, rows: NDArray[np.int32], step: int, kind: int64, other: int64, events: Records
) -> int:
    """Write an event for each row at the start of `events`; return how many.

    Given plain constants, Numba would compile this once for each.
    """
    for k in range(rows.size):
        event, row = events[k], rows[k]
        event["step"], event["kind"], event["row"], event["other"] = step, kind, row, other
        event["x"], event["y"] = people.x[row], people.y[row]
    return rows.size


@inline
def _source_row(
    each: bool, key: int, ids: NDArray[uint32], entries: Records, contacts: NDArray[np.int32]
) -> int:
    """Choose whom to blame: the strongest contact, or under "each" any, by its strength."""
    best, best_rank = NONE, (-math.inf, 0.0)
    for k in range(contacts.size):
        entry = entries[contacts[k]]
        luck = draw(key, ids[entry["row"]]) * UNIT
        rank = (math.log1p(-luck) / entry["strength"] if each else entry["strength"] * 1.0, luck)
        if rank > best_rank:
            best, best_rank = entry["row"], rank
    return best


@loop
def name_sources(
    space: Space,
    building: Building | None,
    sources: Sources,
    people: People,
    each: bool,
    root: int,
    infections: Records,
    contacts: NDArray[np.int32],
) -> None:
    """Fill in the source of each logged infection by contact."""
    for k in range(infections.size):
        event = infections[k]
        row = int(int64(event["row"]))
        found = find_contacts(space, building, sources, people, row, math.inf, contacts)
        step_key = stream(root, int(int64(event["step"])), Purpose.SOURCE.value)
        key = stream(step_key, int(int64(people.ids[row])), int(int64(0)))
        event["other"] = _source_row(each, key, people.ids, sources.entries, contacts[:found])

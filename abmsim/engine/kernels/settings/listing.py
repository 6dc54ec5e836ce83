"""A step's sources as a plain list, in order of their rows."""

import numpy as np
from numpy import int32, uint32, uint64
from numpy.typing import NDArray

from abmsim.engine.kernels.blocks import pick_flagged, read_ahead
from abmsim.engine.kernels.contract import Spans
from abmsim.engine.kernels.jit import inline, loop
from abmsim.engine.kernels.layout import NONE, Records, Scene, record

LISTED = record(row="i4", pool="i4", strength="f4", channels="u4")


@loop
def list_sources(
    listed: Records, pool_of: NDArray[np.int32], scene: Scene, count: int, at: int
) -> int:
    """Do the verb `collect`. Those in no pool are left out; if `pool_of` is empty, all are in 0."""
    states, scratch = scene.people.state, scene.scratch
    cohort, pools = scratch.cohort, scratch.draws
    read_ahead(pool_of, cohort.row[:count])
    for j in range(count):
        pools[j] = pool_of[uint32(cohort.row[j])] if pool_of.size else 0
    for j in range(count):
        scratch.marks[j] = (cohort.reading[j] > 0) & (int32(pools[j]) != NONE)
    entries = listed[at : at + pick_flagged(scratch.marks, count, scratch.chosen)]
    for k in range(entries.size):
        member, entry = uint32(scratch.chosen[k]), entries[k]
        row = uint32(cohort.row[member])
        entry["row"], entry["pool"] = row, pools[member]
        entry["channels"], entry["strength"] = scratch.channels[states[row]], cohort.reading[member]
    return at + entries.size


@inline
def strength_of(listed: Records, spans: Spans, row: int, channel: int) -> float:
    """Return the strength with which a row is listed in a channel, or 0."""
    thread = 0
    while thread + 1 < spans.shape[0] and spans[thread + 1, 0] <= row:  # a span starts at its row
        thread += 1
    low, high = spans[thread, 0], spans[thread, 1]
    while low < high:
        middle = (low + high) >> 1
        entry = listed[uint64(middle)]
        if entry["row"] == row:
            return float(entry["strength"] * (entry["channels"] >> channel & 1))
        low, high = (middle + 1, high) if entry["row"] < row else (low, middle)
    return 0.0

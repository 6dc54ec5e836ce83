"""A step's sources as a plain list, in order of their rows."""

import numpy as np
from numpy import uint32, uint64
from numpy.typing import NDArray

from abmsim.engine.kernels.contract import Spans
from abmsim.engine.kernels.jit import inline, loop
from abmsim.engine.kernels.layout import NONE, Context, Records, record

LISTED = record(row="i4", pool="i4", strength="f4", channels="u4")


@loop
def list_sources(
    listed: Records, pool_of: NDArray[np.int32], context: Context, count: int, at: int
) -> int:
    """List the batch's sources who are in a pool, from `at` on. With no `pool_of`, all are in 0."""
    batch, channels = context.scratch.batch, context.scratch.channels
    pools = context.scratch.chosen
    for j in range(count):  # apart, so that the processor waits for many at once
        pools[j] = pool_of[uint32(batch.row[j])] if pool_of.size else 0
    for j in range(count):
        row, pool, entry = batch.row[j], pools[j], listed[uint64(at)]
        entry["row"], entry["pool"], entry["channels"] = row, pool, channels[batch.state[j]]
        entry["strength"] = batch.reading[j]
        at += (batch.reading[j] != 0) & (pool != NONE)
    return at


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

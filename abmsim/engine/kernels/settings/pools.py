"""Pools of people, in which sources deposit their strength: groups, or the bands of a matrix.

Deposits are whole numbers, so that taking a person's own back out leaves exactly the others'.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import int64, uint32, uint64
from numpy.typing import NDArray

from abmsim.engine.kernels.blocks import pick_flagged
from abmsim.engine.kernels.contract import Spans
from abmsim.engine.kernels.intrinsics import claim, prefetch
from abmsim.engine.kernels.jit import inline, kernel, loop
from abmsim.engine.kernels.layout import NONE, Bytes, Context, Records, Scratch
from abmsim.engine.kernels.settings.listing import list_sources, strength_of

FULL = 2.0**32  # the deposit of a source at full strength

_CHANGED, _FILLED = 1, 2  # a sum that is filled changes in the next step too, when it is emptied
_POOLS_IN_A_SHARE = 64  # so that no two threads write to one cache line


class Pools(NamedTuple):
    """The sums of strengths by pool. With a record, pool p lists its sources from `first[p]` on."""

    of: NDArray[np.int32]  # each row's pool, or NONE; empty if all are in one
    listed: Records
    keeps: bool  # its sums
    marks: Bytes  # by pool: 0 if its sums are as they were. Groups halve each mark in each step
    sums: NDArray[np.int64]  # [channel, pool]
    parts: NDArray[np.int64]  # the same of each thread's own sources, where pools are few; or empty
    first: NDArray[np.int32]
    filled: NDArray[np.int32]  # how many of its slots each pool uses
    rows: NDArray[np.int32]  # the source in each slot
    running: NDArray[np.int64]  # [channel, slot]: the pool's sum, up to and with that source


class Members(NamedTuple):
    """Who is in each pool."""

    rows: NDArray[np.int32]  # in order of pool
    firsts: NDArray[np.int32]  # where each pool starts among them, and last their end


@inline
def pool_of(pools: Any, row: int) -> int:
    """Return a row's pool, or `NONE`, from any table that has `Pools.of`."""
    return int(int64(pools.of[uint64(row)])) if pools.of.size else 0


@kernel
def sort_by_pool(of: NDArray[np.int32], ends: NDArray[np.int32], rows: NDArray[np.int32]) -> None:
    """List the rows in order of pool. `ends` goes from where each pool starts to where it ends."""
    for row in range(of.size):
        if of[row] != NONE:
            pool = uint32(of[row])
            rows[uint32(ends[pool])] = row
            ends[pool] += 1


@inline
def _amount(strength: float) -> int:
    return int(strength * FULL + math.copysign(0.5, strength))


@inline
def own_deposit(pools: Pools, spans: Spans, row: int, channel: int) -> int:
    """Return what a person has put in their pool."""
    return _amount(strength_of(pools.listed, spans, row, channel))


@inline
def share_of(pools: Pools, thread: int, threads: int) -> tuple[int, int]:
    """Return the pools that a thread writes to."""
    count = pools.sums.shape[1]
    size = -(-count // (threads * _POOLS_IN_A_SHARE)) * _POOLS_IN_A_SHARE
    return min(thread * size, count), min((thread + 1) * size, count)


@inline
def _deposit_of(entry: Any, channel: int) -> int:
    return int(_amount(entry["strength"]) * (entry["channels"] >> channel & 1))


@loop
def collect_in_pools(pools: Pools, context: Context, count: int, at: int) -> int:
    """List the batch's sources from `at` on, and return where the list ends.

    With `parts`, they are also added to this thread's own sums. Where the sums are kept, they are
    changed at once, and no list is left.
    """
    start = context.thread * context.scratch.draws.size if pools.keeps else at
    listed = pools.listed[start : list_sources(pools.listed, pools.of, context, count, start)]
    for channel in range(pools.parts.shape[1]):
        part = pools.parts[context.thread, channel]
        for k in range(listed.size):
            part[uint32(listed[k]["pool"])] += _deposit_of(listed[k], channel)
    for channel in range(len(pools.sums) if pools.keeps and not pools.parts.size else 0):
        sums = pools.sums[channel]
        for k in range(listed.size):
            prefetch(sums, listed[k]["pool"])
        for k in range(listed.size):
            claim(sums, listed[k]["pool"], _deposit_of(listed[k], channel))
        for k in range(listed.size):
            pools.marks[uint32(listed[k]["pool"])] = _CHANGED
    return at if pools.keeps else at + listed.size


@loop
def _empty_pools(pools: Pools, start: int, stop: int, scratch: Scratch) -> None:
    """Empty each pool from `start` to `stop` that had a source in the last step."""
    for k in range(pick_flagged(pools.marks[start:], stop - start, scratch.picked)):
        pool = uint64(start + scratch.picked[k])
        for channel in range(len(pools.sums)):
            pools.sums[channel, pool] = 0
        if pools.filled.size:
            pools.filled[pool] = 0


@inline
def _add_source(pools: Pools, entry: Any) -> None:
    pool = uint32(entry["pool"])
    pools.marks[pool] = _FILLED
    for channel in range(len(pools.sums)):
        pools.sums[channel, pool] += _deposit_of(entry, channel)
    if pools.rows.size:
        slot = uint32(pools.first[pool] + pools.filled[pool])
        pools.rows[slot], pools.filled[pool] = entry["row"], pools.filled[pool] + 1
        for channel in range(len(pools.sums)):
            pools.running[channel, slot] = pools.sums[channel, pool]


@loop
def fill_pools(pools: Pools, spans: Spans, context: Context) -> None:
    """Add up the deposits in this thread's pools."""
    (low, high), block = share_of(pools, context.thread, len(spans)), context.scratch.draws.size
    for start in range(low, low if pools.keeps else high, block):
        _empty_pools(pools, start, min(start + block, high), context.scratch)
    for other in range(len(spans)):
        for channel in range(pools.parts.shape[1]):
            sums, part = pools.sums[channel], pools.parts[other, channel]
            for at in range(uint64(low), uint64(high)):
                sums[at], part[at], pools.marks[at] = sums[at] + part[at], 0, _FILLED
        listed = pools.listed[spans[other, 0] : spans[other, 1]]
        for k in range(0 if pools.parts.size else listed.size):
            if low <= listed[k]["pool"] < high:
                _add_source(pools, listed[k])


@inline
def _slot_at(running: NDArray[np.int64], point: int) -> int:
    """Return the slot whose deposit covers a point of the line along which they lie."""
    low, high = 0, running.size - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if running[middle] <= point else (low, middle)
    return low


@loop
def draw_source(pools: Pools, pool: int, channel: int, row: int, own: int, uniform: float) -> int:
    """Return one of a pool's sources by its strength, but not `row`, whose deposit is `own`."""
    others = pools.sums[channel, pool] - own
    if others <= 0:
        return NONE
    start, stop = pools.first[pool], pools.first[pool] + pools.filled[pool]
    rows, running = pools.rows[start:stop], pools.running[channel][start:stop]
    point = min(int(uniform * others), others - 1)
    slot = _slot_at(running, point)
    if own and rows[slot] >= row:  # slots are in order of row: step over the person's own
        slot = _slot_at(running, point + own)
    return int(int64(rows[slot]))

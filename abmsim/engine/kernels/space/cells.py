"""A quicker form of the space, for when only people in one cell meet and all sources are alike.

A cell then needs only two bits: whether it has a source, and whether it has several. The sieve
reads the one that matters to each person, which settles their exposure.
"""

from numpy import uint32, uint64

from abmsim.engine.kernels.contract import SettingKernels, Spans, count_sources
from abmsim.engine.kernels.jit import by_address, inline
from abmsim.engine.kernels.layout import Context
from abmsim.engine.kernels.sieves import mark_near
from abmsim.engine.kernels.space.bins import WORD_SHIFT, pick_owned
from abmsim.engine.kernels.space.layout import SpaceTable


@inline
def _word_of(cell: uint32) -> uint32:
    return uint32(cell >> uint32(WORD_SHIFT))


@inline
def _bit_of(cell: uint32) -> uint64:
    return uint64(cell) * uint64(2) & uint64(63)


@by_address
def _collect(table: SpaceTable, context: Context, count: int, at: int) -> int:
    people, batch, columns = context.people, context.scratch.batch, table.space.columns
    for j in range(count):
        row = uint32(batch.row[j])
        table.sources.bins[uint64(at)] = people.y[row] * columns + people.x[row]
        at += batch.reading[j] > 0
    return at


@by_address
def _deposit(table: SpaceTable, context: Context, spans: Spans, step: int) -> None:
    words, scratch, thread, threads = table.cells.words, context.scratch, context.thread, len(spans)
    owned = words.size * thread // threads, words.size * (thread + 1) // threads
    own, block = words[owned[0] : owned[1]], scratch.draws.size
    for k in range(own.size):
        own[k] = 0
    for other in range(threads):
        for start in range(spans[other, 0], spans[other, 1], block):
            listed = table.sources.bins[start : min(start + block, spans[other, 1])]
            if threads > 1:
                count = pick_owned(listed, owned, scratch)
                for k in range(count):
                    scratch.draws[k] = listed[uint32(scratch.picked[k])]
                listed = scratch.draws[:count]
            for k in range(listed.size):
                at, bit = _word_of(listed[k]), uint64(1) << _bit_of(listed[k])
                words[at] |= (words[at] & bit) * uint64(2) + bit


@by_address
def _mix(table: SpaceTable, context: Context, spans: Spans) -> float:
    return float(min(count_sources(spans), 1))


@by_address
def _sieve(table: SpaceTable, context: Context, start: int, count: int) -> None:
    cells, scratch, columns = table.cells, context.scratch, uint32(table.space.columns)
    x, y = context.people.x[start:], context.people.y[start:]
    for k in range(count):
        i = uint32(scratch.picked[k])
        cell, state = uint32(y[i] * columns + x[i]), uint64(scratch.marks[i]) & uint64(63)
        bit = _bit_of(cell) + (cells.infectious >> state & uint64(1))
        mark_near(scratch, k, cells.words[_word_of(cell)] >> bit & uint64(1))


@by_address
def _read(
    table: SpaceTable,
    context: Context,
    spans: Spans,
    size: int,
    channel: int,
    is_source: bool,
    use: int,
) -> None:
    """Leave each reading as it is: 0 unless the sieve has found a source."""


CELLS = SettingKernels(_collect, _deposit, _mix, _read, None, _sieve)

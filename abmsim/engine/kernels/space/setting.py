"""The space as a setting: sources are deposited in bins, and a person reads those in range."""

import math
from typing import Any

from numpy import int64, uint32, uint64

from abmsim.engine.kernels.contract import (
    FOR_A_CHANCE,
    IN_FULL,
    SettingKernels,
    Spans,
    count_sources,
)
from abmsim.engine.kernels.jit import by_address, inline
from abmsim.engine.kernels.layout import Batch, Context
from abmsim.engine.kernels.random import named_purpose, source_key, subkey
from abmsim.engine.kernels.sieves import mark_near
from abmsim.engine.kernels.space.bins import bin_of, clear, index_sources, is_marked
from abmsim.engine.kernels.space.cells import CELLS
from abmsim.engine.kernels.space.contacts import choose_source, exposure_to, find_contacts
from abmsim.engine.kernels.space.layout import STILL, UNIFORM_OFFSET, WALK, SpaceTable
from abmsim.engine.kernels.space.lookout import infects_nobody
from abmsim.engine.kernels.space.movement import flag_movers, jump, move_near_or_far, walk
from abmsim.engine.kernels.space.timetable import move_in_building, steps_closed

_FIRST_TIMETABLE = named_purpose("first timetable", "")
_LEAST_STRENGTH = 2.0**-150  # up to here, 32 bits hold a 0
_FEW = 32  # to stop early pays only with so many more sources than bins
_OF_ALL, _OF_ITS_SHARE = range(2)  # columns of `SpaceTable.strongest`
_MARGIN = 1e-9  # for rounding


@by_address
def _collect(table: SpaceTable, context: Context, count: int, at: int) -> int:
    sources, people, batch = table.sources, context.people, context.scratch.batch
    kinds, space = context.scratch.channels, table.space
    for j in range(count):
        row, entry = uint32(batch.row[j]), sources.entries[uint64(at)]
        x, y = int(int64(people.x[row])), int(int64(people.y[row]))
        entry["x"], entry["y"], entry["row"], entry["strength"] = x, y, row, batch.reading[j]
        sources.bins[uint64(at)] = bin_of(space, x, y)
        if sources.channels.size:
            sources.channels[uint64(at)] = kinds[people.state[row]]
        at += batch.reading[j] > _LEAST_STRENGTH
    return at


@by_address
def _deposit(table: SpaceTable, context: Context, spans: Spans, step: int) -> None:
    thread, threads, scratch = context.thread, spans.shape[0], context.scratch
    occupied = table.sources.occupied
    owned = (occupied.size * thread // threads, occupied.size * (thread + 1) // threads)
    clear(occupied, owned)
    if table.space.reach and table.space.bins > 1:
        clear(table.sources.reached, owned)
    strongest = 0.0
    for other in range(threads):
        for start in range(spans[other, 0], spans[other, 1], scratch.draws.size):
            listed = start, min(start + scratch.draws.size, spans[other, 1])
            most = index_sources(table.space, table.sources, listed, owned, scratch)
            strongest = max(strongest, most)
    table.strongest[thread, _OF_ITS_SHARE] = strongest


@by_address
def _mix(table: SpaceTable, context: Context, spans: Spans) -> float:
    count, strongest = count_sources(spans), 0.0
    for thread in range(len(spans)):
        strongest = max(strongest, table.strongest[thread, _OF_ITS_SHARE])
    table.strongest[context.thread, _OF_ALL] = strongest
    return strongest * (count if table.each else min(count, 1))


@by_address
def _sieve(table: SpaceTable, context: Context, start: int, count: int) -> None:
    space, reached, scratch = table.space, table.sources.reached, context.scratch
    x, y = context.people.x[start:], context.people.y[start:]
    for k in range(count):
        i = uint32(scratch.picked[k])
        mark_near(scratch, k, is_marked(reached, bin_of(space, int(int64(x[i])), int(int64(y[i])))))


@inline
def _enough(batch: Batch, j: int, weight: float, use: int, each: bool) -> float:
    """Return a strength of contacts with which a member surely takes the current transition."""
    missing, share = batch.uniform[j] - batch.total[j] + _MARGIN, weight * batch.reading[j]
    if use == FOR_A_CHANCE:
        missing, share = missing / share, 1.0
    if each or use != FOR_A_CHANCE:
        missing /= math.sqrt(max(1 - missing, 0.0))  # at least -log(1 - missing), and quicker
    return float(missing / (share * batch.value[j]))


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
    space, building, sources, each = table.space, table.building, table.sources, table.each
    people, batch, contacts = (
        context.people,
        context.scratch.batch,
        context.scratch.contacts,
    )
    most, weight = (
        math.inf if each else table.strongest[context.thread, _OF_ALL],
        context.scratch.weights[0],
    )
    may_stop = table.may_stop and use != IN_FULL and count_sources(spans) > space.bins + _FEW
    for j in range(size):
        if batch.reading[j]:
            row = int(int64(batch.row[j]))
            enough = min(most, _enough(batch, j, weight, use, each)) if may_stop else most
            found = find_contacts(
                space, building, sources, people, row, channel, (enough, each), contacts
            )
            chance = batch.value[j] if use == FOR_A_CHANCE else 0.0
            batch.reading[j] *= exposure_to(sources.entries, contacts[:found], each, chance)


@by_address
def _find_infector(
    table: SpaceTable, context: Context, spans: Spans, row: int, channel: int, step: int
) -> tuple[float, int]:
    space, building, sources, each = table.space, table.building, table.sources, table.each
    people, contacts = context.people, context.scratch.contacts
    found = contacts[
        : find_contacts(space, building, sources, people, row, channel, (math.inf, each), contacts)
    ]
    key = source_key(context.root, step, int(int64(people.ids[row])))
    source = choose_source(each, key, people.ids, sources.entries, found)
    return exposure_to(sources.entries, found, each, 0.0), source


@by_address
def _walk(table: SpaceTable, context: Context, start: int, stop: int, step: int) -> None:
    people, scratch, key = context.people, context.scratch, subkey(context.root, step)
    flag_movers(table.movement, people, (start, stop), key, scratch)
    walk(int(table.movement.reach), table.space, people, (start, stop), scratch)


@by_address
def _jump(table: SpaceTable, context: Context, start: int, stop: int, step: int) -> None:
    people, scratch, key = context.people, context.scratch, subkey(context.root, step)
    flag_movers(table.movement, people, (start, stop), key, scratch)
    jump(table.movement, table.space, people, (start, stop), key, scratch)


@by_address
def _move_near_or_far(
    table: SpaceTable, context: Context, start: int, stop: int, step: int
) -> None:
    people, scratch, key = context.people, context.scratch, subkey(context.root, step)
    flag_movers(table.movement, people, (start, stop), key, scratch)
    move_near_or_far(table.movement, table.space, people, (start, stop), key, scratch)


@by_address
def _move_in_building(
    table: SpaceTable, context: Context, start: int, stop: int, step: int
) -> None:
    key = subkey(context.root, step)
    key = key if step else subkey(key, _FIRST_TIMETABLE)
    move_in_building(table.movement, table.building, context.people, step, key, context.scratch)  # type: ignore[arg-type]


@by_address
def _rest(table: Any, context: Context, step: int) -> int:
    building = table.building
    closed = steps_closed(building, step)
    if closed or not building.lookout.is_kept:
        return closed
    return int(infects_nobody(building.lookout, table.space, context, step + 1))


def kernels_of(table: SpaceTable) -> SettingKernels:
    """Return a space's kernels. Only the movement that it has is compiled."""
    sieve = _sieve if table.space.bins > 1 else None
    by_bins = SettingKernels(_collect, _deposit, _mix, _read, _find_infector, sieve)
    still = CELLS if table.cells.words.size else by_bins
    if table.building is not None:
        return still._replace(move=_move_in_building, rest=_rest)
    between_edges = {} if table.space.torus else {WALK: _walk, UNIFORM_OFFSET: _jump}
    move = between_edges.get(table.movement.kind, _move_near_or_far)
    return still if table.movement.kind == STILL else still._replace(move=move)

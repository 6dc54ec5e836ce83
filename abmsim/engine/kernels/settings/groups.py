"""Groups: a person is exposed to the other members of their own."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import int64, uint8, uint32, uint64
from numpy.typing import NDArray

from abmsim.engine.kernels.blocks import WORD, any_flagged, look_up, pick_flagged
from abmsim.engine.kernels.contract import SettingKernels, Spans
from abmsim.engine.kernels.jit import by_address, inline, loop
from abmsim.engine.kernels.layout import NONE, Bytes, Context, Scratch
from abmsim.engine.kernels.random import UNIT, draw, id_of, source_key
from abmsim.engine.kernels.settings.pools import (
    Members,
    Pools,
    collect_in_pools,
    draw_source,
    fill_pools,
    own_deposit,
    share_of,
)
from abmsim.engine.kernels.sieves import raised, rise_for


class Groups(NamedTuple):
    """The table of a setting of groups.

    To look up everybody's group in every step is slow. Where groups are in order of row, a run of
    `WORD` rows needs only a short run of the rises. Elsewhere each member is told a bound on their
    group's rise, which is loose enough to seldom change.
    """

    pools: Pools
    scale: NDArray[np.float64]  # the exposure from one unit of deposit in each group, or in all
    gain: float  # see `Conditions.gain`
    rises: Bytes  # of the ceiling of each group's members: 0 only if it has no source
    runs: NDArray[np.int32]  # the first group of each run; empty unless they are in order
    members: Members  # if they are not
    bounds: Bytes  # what each group's members were told
    by_row: Bytes  # that bound; or, in a run, how many groups after its first
    trusts_bounds: bool  # whether a bound of 0 saves looking the group up


@by_address
def _collect(table: Groups, context: Context, count: int, at: int) -> int:
    return collect_in_pools(table.pools, context, count, at)


@inline
def _rise(table: Groups, channel: int, group: Any) -> uint8:
    total, scale = table.pools.sums[channel, group], table.scale
    exposure = total * (scale[group] if scale.size > 1 else scale[0])
    return uint8(max(rise_for(exposure * table.gain), uint8(total > 0)))


@loop
def _find_rises(table: Groups, start: int, stop: int, scratch: Scratch) -> None:
    """Work out the rise in its members' ceilings for each group whose sum may have changed."""
    marks = table.pools.marks
    for k in range(pick_flagged(marks[start:], stop - start, scratch.picked)):
        group, rise = uint64(start + scratch.picked[k]), uint8(0)
        for channel in range(len(table.pools.sums)):
            rise = max(rise, _rise(table, channel, group))
        table.rises[group], marks[group] = rise, marks[group] >> 1


@loop
def _tell_members(table: Groups, start: int, stop: int, scratch: Scratch) -> None:
    """Give a new bound to the members of each group whose bound is too low, or far too high."""
    rises, bounds = table.rises[start:stop], table.bounds[start:stop]
    firsts = table.members.firsts[start:]
    for i in range(rises.size):
        scratch.flags[i] = (rises[i] > bounds[i]) | (rises[i] <= bounds[i] >> 2) & (bounds[i] > 0)
    for k in range(pick_flagged(scratch.flags, rises.size, scratch.picked)):
        group = uint32(scratch.picked[k])
        bounds[group] = bound = raised(rises[group], rises[group] >> 1)
        for at in range(uint64(firsts[group]), uint64(firsts[group + uint32(1)])):
            table.by_row[uint32(table.members.rows[at])] = bound


@by_address
def _deposit(table: Groups, context: Context, spans: Spans, step: int) -> None:
    fill_pools(table.pools, spans, context)
    low, high = share_of(table.pools, context.thread, spans.shape[0])
    block = context.scratch.draws.size
    for start in range(low, high, block):
        _find_rises(table, start, min(start + block, high), context.scratch)
        if not table.runs.size:
            _tell_members(table, start, min(start + block, high), context.scratch)


@by_address
def _mix(table: Groups, context: Context, spans: Spans) -> float:
    return math.inf if any_flagged(table.rises) else 0.0


@by_address
def _raise_bounds(table: Groups, context: Context, start: int, stop: int) -> None:
    scratch, rises, at = context.scratch, table.by_row[start:stop], start
    while at < stop and table.runs.size:
        end, first = min(at // WORD * WORD + WORD, stop), table.runs[at // WORD]
        rises = scratch.batch.near[: stop - start]
        look_up(table.rises[first : first + WORD], table.by_row[at:end], rises[at - start :])
        at = end
    for i in range(rises.size):
        scratch.flags[i] = raised(scratch.flags[i], rises[i] & scratch.codes[i])


@inline
def _group_if_exposed(table: Groups, row: uint64) -> int:
    """Return a row's group, or perhaps `NONE` if it has no source. `Pools.of` is seldom cached."""
    own = table.by_row[row]
    if table.runs.size:
        return int(int64(table.runs[row // uint64(WORD)] + own))
    is_sought = (own > 0) | (not table.trusts_bounds)
    return int(int64(table.pools.of[row * uint64(is_sought)]) | NONE * (not is_sought))


@by_address
def _read(
    table: Groups,
    context: Context,
    spans: Spans,
    size: int,
    channel: int,
    is_source: bool,
    use: int,
) -> None:
    pools, scale, batch = table.pools, table.scale, context.scratch.batch
    sums, groups = pools.sums[channel], context.scratch.chosen
    for j in range(size):  # apart, so that the processor waits for many at once
        groups[j] = _group_if_exposed(table, uint64(batch.row[j]))
    for j in range(size):
        row, group = int(int64(batch.row[j])), groups[j]
        at, own = uint64(max(group, 0)), own_deposit(pools, spans, row, channel) if is_source else 0
        batch.reading[j] *= (sums[at] - own) * scale[at * uint64(scale.size > 1)] * (group != NONE)


@by_address
def _find_infector(
    table: Groups, context: Context, spans: Spans, row: int, channel: int, step: int
) -> tuple[float, int]:
    pools, scale, agent = table.pools, table.scale, int(int64(id_of(context.people, row)))
    group = _group_if_exposed(table, uint64(row))
    if group == NONE or not table.rises[group]:
        return 0.0, int(int64(NONE))
    own = own_deposit(pools, spans, row, channel)
    uniform = draw(source_key(context.root, step, agent), agent) * UNIT
    exposure = (pools.sums[channel, group] - own) * scale[group * (scale.size > 1)]
    return exposure, draw_source(pools, group, channel, row, own, uniform)


GROUPS = SettingKernels(_collect, _deposit, _mix, _read, _find_infector, raise_bounds=_raise_bounds)

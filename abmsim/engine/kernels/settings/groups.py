"""Groups: a person is exposed to the other members of their own."""

from typing import NamedTuple

import numpy as np
from numpy import int64, uint8, uint32, uint64
from numpy.typing import NDArray

from abmsim.engine.kernels.blocks import WORD, any_flagged, look_up, pick_flagged
from abmsim.engine.kernels.contract import Spans, Verbs, any_exposure
from abmsim.engine.kernels.jit import verb
from abmsim.engine.kernels.layout import NONE, Bytes, Scene
from abmsim.engine.kernels.random import UNIT, draw, id_of, source_key
from abmsim.engine.kernels.settings.pools import (
    Pools,
    collect_in_pools,
    draw_source,
    fill_pools,
    own_deposit,
    pool_of,
    share_of,
)
from abmsim.engine.kernels.sieves import lifted, rise_for


class Groups(NamedTuple):
    """The table of a setting of groups."""

    pools: Pools
    scale: NDArray[np.float64]  # the exposure from one unit of deposit in each group, or in all
    gain: float  # see `Conditions.gain`
    rises: Bytes  # of the ceiling of those in no group, and then of each group's members
    at_risk: Bytes  # by state: whether a contact can end it
    in_order: bool  # whether everybody is in the group of the row before, or the next group


@verb
def _collect(table: Groups, scene: Scene, count: int, at: int) -> int:
    return collect_in_pools(table.pools, scene, count, at)


@verb
def _deposit(table: Groups, scene: Scene, spans: Spans, step: int) -> None:
    pools, scale, gain = table.pools, table.scale, table.gain
    fill_pools(pools, spans, scene.thread)
    low, high = share_of(pools, scene.thread, spans.shape[0])
    rises, scales = table.rises[low + 1 : high + 1], scale[low:high]
    table.rises[0] = 0
    for group in range(rises.size):
        rises[group] = 0
    for channel in range(pools.sums.shape[0]):
        sums = pools.sums[channel][low:high]
        for group in range(sums.size):
            exposure = sums[group] * (scales[group] if scale.size > 1 else scale[0])
            rises[group] = max(rises[group], rise_for(exposure * gain))


@verb
def _lift(table: Groups, scene: Scene, start: int, stop: int) -> None:
    scratch, groups = scene.scratch, table.pools.of[start:stop]
    ceilings, own, picked = scratch.flags, scratch.codes, scratch.picked
    if table.in_order:  # so each run of rows needs only a short run of the rises
        if not any_flagged(table.rises[groups[0] + 1 : groups[-1] + 2]):
            return
        for at in range(0, groups.size, WORD):
            run, places = groups[at : at + WORD], scratch.cohort.near[at : at + WORD]
            for i in range(run.size):
                places[i] = run[i] - run[0]
        for at in range(0, groups.size, WORD):
            places, first = scratch.cohort.near[at : min(at + WORD, groups.size)], groups[at] + 1
            look_up(table.rises[first : first + WORD], places, own[at:])
        for i in range(groups.size):
            ceilings[i] = lifted(ceilings[i], own[i])
        return
    look_up(table.at_risk, scene.people.state[start:stop], own)
    for i in range(groups.size):
        own[i] &= uint8(groups[i] != NONE)
    for k in range(pick_flagged(own, groups.size, picked)):
        row = uint32(picked[k])
        ceilings[row] = lifted(ceilings[row], table.rises[uint32(groups[row] + 1)])


@verb
def _read(
    table: Groups,
    scene: Scene,
    spans: Spans,
    size: int,
    channel: int,
    is_source: bool,
    use: int,
) -> None:
    pools, scale, cohort = table.pools, table.scale, scene.scratch.cohort
    sums = pools.sums[channel]
    for j in range(size):
        row = int(int64(cohort.row[j]))
        group = pool_of(pools, row)
        at, own = uint64(max(group, 0)), own_deposit(pools, spans, row, channel) if is_source else 0
        cohort.reading[j] *= (sums[at] - own) * scale[at * uint64(scale.size > 1)] * (group != NONE)


@verb
def _blame(
    table: Groups, scene: Scene, spans: Spans, row: int, channel: int, step: int
) -> tuple[float, int]:
    pools, scale, agent = table.pools, table.scale, int(int64(id_of(scene.people, row)))
    group, own = pool_of(pools, row), own_deposit(pools, spans, row, channel)
    if group == NONE:
        return 0.0, group
    luck = draw(source_key(scene.root, step, agent), agent) * UNIT
    exposure = (pools.sums[channel, group] - own) * scale[group * (scale.size > 1)]
    return exposure, draw_source(pools, group, channel, row, own, luck)


GROUPS = Verbs(_collect, _deposit, any_exposure, _read, _blame, lift=_lift)

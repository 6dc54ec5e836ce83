"""Who is in range: the infectious are binned once a step, and others look only in nearby bins."""

from typing import Any

import numpy as np
from numpy import int64, uint64
from numpy.typing import NDArray

from abmsim.engine.kernels.blocks import look_up, pick_flagged
from abmsim.engine.kernels.jit import inline, loop
from abmsim.engine.kernels.layout import (
    ABSENT,
    DIAMOND,
    DISC,
    TRANSMISSION,
    Building,
    Disease,
    Loads,
    People,
    Records,
    Scratch,
    Sources,
    Space,
    ViralLoad,
)
from abmsim.engine.kernels.space.bins import END, bin_of, chain_start, corner_bins
from abmsim.engine.kernels.space.walls import in_sight
from abmsim.engine.kernels.viral_load import membership


@loop
def list_sources(
    disease: Disease,
    load: ViralLoad,
    people: People,
    loads: Loads,
    rows: tuple[int, int],
    step: int,
    scratch: Scratch,
    entries: Records,
) -> int:
    """Copy the infectious agents of a block to the start of `entries`; return how many."""
    start, stop = rows
    look_up(disease.infectious, people.state[start:stop], scratch.flags)
    count = pick_flagged(scratch.flags, stop - start, scratch.picked)
    left_out = False
    for k in range(count):
        row = uint64(start + scratch.picked[k])
        strength = 1.0
        if load.curves.size:
            strength = membership(load, loads, int(int64(TRANSMISSION)), int(int64(row)), step)
        if disease.emission.size:
            strength *= disease.emission[row]
        entry = entries[k]
        entry["x"], entry["y"], entry["row"] = people.x[row], people.y[row], row
        entry["strength"] = strength * (people.held[row] & ABSENT == 0)
        left_out |= entry["strength"] <= 0
    if not left_out:
        return count
    kept = 0
    for k in range(count):
        entries[kept] = entries[k]
        kept += entries[k]["strength"] > 0
    return kept


@inline
def _in_range(space: Space, dx: int, dy: int) -> bool:
    if space.shape == DISC:
        return dx * dx + dy * dy <= space.reach * space.reach
    if space.shape == DIAMOND:
        return abs(dx) + abs(dy) <= space.reach
    return max(abs(dx), abs(dy)) <= space.reach


@inline
def _is_visible(building: Building | None, x: int, y: int, entry: Any) -> bool:
    if building is None:
        return True
    return in_sight(building.walls, x, y, int(int64(entry["x"])), int(int64(entry["y"])))


@inline
def find_contacts(
    space: Space,
    building: Building | None,
    sources: Sources,
    people: People,
    row: int,
    enough: float,
    found: NDArray[np.int32],
) -> int:
    """List the entries in range of an agent, up to the first whose strength is `enough`.

    The agent's own bin comes first. A source there is likely to be in range, so that a crowd costs
    a few checks for each agent, however dense it is.
    """
    x, y = int(int64(people.x[uint64(row)])), int(int64(people.y[uint64(row)]))
    own = bin_of(space, x, y)
    corners = corner_bins(space, x, y) if space.reach else (own, own, own, own)
    bins = (own, *corners)
    count, last = 0, -1
    for turn in range(5 if space.reach else 1):
        bucket = bins[turn] >> space.bucket_shift
        if turn:
            if bucket == own >> space.bucket_shift or bucket <= last:
                continue
            last = bucket
        link = chain_start(space, sources, bucket)
        while link != END:
            entry = sources.entries[uint64(link)]
            near = entry["row"] != row and _in_range(space, entry["x"] - x, entry["y"] - y)
            if near and _is_visible(building, x, y, entry):
                found[uint64(count)] = link
                count += 1
                if entry["strength"] >= enough:
                    return count
            link = entry["next"]
    return count

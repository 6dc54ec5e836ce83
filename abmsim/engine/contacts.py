"""Who is in range: the infectious are binned once a step, and others look only in nearby bins."""

from typing import Any

import numpy as np
from numpy import int64, uint32, uint64
from numpy.typing import NDArray

from abmsim.engine.blocks import look_up, pick_flagged
from abmsim.engine.jit import inline, loop
from abmsim.engine.tables import (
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
from abmsim.engine.viral_load import membership
from abmsim.engine.walls import in_sight

_END = 0  # chains hold an entry's index plus one, so that zeroed buckets are empty


@inline
def _bin(space: Space, x: int, y: int) -> int:
    return (y * space.bin_scale >> 32) * space.columns + (x * space.bin_scale >> 32)


@inline
def _corner_bins(space: Space, x: int, y: int) -> tuple[int, int, int, int]:
    """Return, in rising order, the bins that the range around a point can touch."""
    left, right = max(x - space.reach, 0), min(x + space.reach, space.width - 1)
    low, high = max(y - space.reach, 0), min(y + space.reach, space.height - 1)
    return (
        _bin(space, left, low),
        _bin(space, right, low),
        _bin(space, left, high),
        _bin(space, right, high),
    )


@inline
def _holds_source(space: Space, buckets: Records, bin_: int) -> int:
    return int(int64(buckets[uint64(bin_ >> space.bucket_shift)]["bins"]) >> (bin_ & 31) & 1)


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
    count = 0
    for k in range(pick_flagged(scratch.flags, stop - start, scratch.picked)):
        row = uint64(start + scratch.picked[k])
        strength = 1.0
        if load.curves.size:
            strength = membership(load, loads, TRANSMISSION, int(int64(row)), step)
        if disease.emission.size:
            strength *= disease.emission[row]
        entry = entries[uint64(count)]
        entry["x"], entry["y"], entry["row"] = people.x[row], people.y[row], row
        entry["strength"] = strength
        count += (entry["strength"] > 0) & (people.held[row] & ABSENT == 0)
    return count


@loop
def clear_buckets(buckets: Records) -> None:
    """Forget the last step's sources."""
    for i in range(buckets.size):
        buckets[i]["bins"] = 0
        buckets[i]["head"] = _END


@loop
def link_sources(
    space: Space, sources: Sources, listed: tuple[int, int], owned: tuple[int, int]
) -> None:
    """Chain those of the `listed` entries that fall in the `owned` buckets."""
    for index in range(listed[0], listed[1]):
        entry = sources.entries[uint64(index)]
        bin_ = _bin(space, entry["x"], entry["y"])
        if owned[0] <= bin_ >> space.bucket_shift < owned[1]:
            bucket = sources.buckets[uint64(bin_ >> space.bucket_shift)]
            entry["next"] = bucket["head"]
            bucket["head"] = index + 1
            bucket["bins"] |= uint32(1) << uint32(bin_ & 31)


@inline
def source_may_be_near(space: Space, buckets: Records, x: int, y: int) -> int:
    """Return 0 if surely nobody infectious is in range of a point, else 1."""
    if space.reach == 0:
        return _holds_source(space, buckets, _bin(space, x, y))
    first, second, third, fourth = _corner_bins(space, x, y)
    return (
        _holds_source(space, buckets, first)
        | _holds_source(space, buckets, second)
        | _holds_source(space, buckets, third)
        | _holds_source(space, buckets, fourth)
    )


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
    x: int,
    y: int,
    row: int,
    enough: float,
    found: NDArray[np.int32],
) -> int:
    """List the entries in range of an agent, up to the first whose strength is `enough`.

    The agent's own bin comes first. A source there is likely to be in range, so that a crowd costs
    a few checks for each agent, however dense it is.
    """
    own = _bin(space, x, y)
    bins = (own, *_corner_bins(space, x, y))
    count, last = 0, -1
    for turn in range(5 if space.reach else 1):
        bucket = bins[turn] >> space.bucket_shift
        if turn:
            if bucket == own >> space.bucket_shift or bucket <= last:
                continue
            last = bucket
        link = sources.buckets[uint64(bucket)]["head"]
        while link != _END:
            entry = sources.entries[uint64(link - 1)]
            near = entry["row"] != row and _in_range(space, entry["x"] - x, entry["y"] - y)
            if near and _is_visible(building, x, y, entry):
                found[uint64(count)] = link - 1
                count += 1
                if entry["strength"] >= enough:
                    return count
            link = entry["next"]
    return count

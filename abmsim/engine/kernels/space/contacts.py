"""Who is in range: the infectious are binned once a step, and others look only in nearby bins."""

import math
from typing import Any

import numpy as np
from numpy import float64, int64, uint32, uint64
from numpy.typing import NDArray

from abmsim.engine.kernels.jit import inline
from abmsim.engine.kernels.layout import NONE, People, Records
from abmsim.engine.kernels.random import UNIT, draw
from abmsim.engine.kernels.space.bins import END, bin_of, chain_start, corner_bins
from abmsim.engine.kernels.space.layout import DIAMOND, DISC, Building, Sources, Space
from abmsim.engine.kernels.space.walls import in_sight


@inline
def in_range(space: Space, dx: int, dy: int) -> bool:
    """Return whether two points that are (dx, dy) apart are in range of each other."""
    if space.torus:
        dx, dy = min(abs(dx), space.width - abs(dx)), min(abs(dy), space.height - abs(dy))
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
    channel: int,
    enough: tuple[float, bool],
    found: NDArray[np.int32],
) -> int:
    """List in `found` a channel's sources in range of an agent; return how many.

    `enough` is (threshold, whether strengths are summed). The search stops at the threshold.
    The agent's own bin comes first. A source there is likely to be in range, so that a crowd costs
    a few checks for each agent, however dense it is.
    """
    x, y = int(int64(people.x[uint64(row)])), int(int64(people.y[uint64(row)]))
    own = bin_of(space, x, y)
    has_more = space.reach > 0 and space.bins > 1
    corners = corner_bins(space, x, y) if has_more else (own, own, own, own)
    bins = (own, *corners)
    count, last, strength = 0, -1, 0.0
    for turn in range(5 if has_more else 1):
        bucket = bins[turn] >> space.bucket_shift
        if turn:
            if bucket == own >> space.bucket_shift or bucket <= last:
                continue
            last = bucket
        link = chain_start(space, sources, bucket)
        while link != END:
            entry = sources.entries[uint64(link)]
            near = entry["row"] != row and in_range(space, entry["x"] - x, entry["y"] - y)
            if near and sources.channels.size:
                near = sources.channels[uint64(link)] >> channel & 1 > 0
            if near and _is_visible(building, x, y, entry):
                found[uint64(count)] = link
                count, strength = count + 1, strength * enough[1] + entry["strength"]
                if strength >= enough[0]:
                    return count
            link = entry["next"]
    return count


@inline
def exposure_to(entries: Records, contacts: NDArray[np.int32], each: bool, chance: float) -> float:
    """Return the strongest contact's strength, or under the rule "each" the sum of strengths.

    Under "each" with a `chance` per contact, return the chance that any infects, over `chance`.
    """
    strongest, total, spared = 0.0, 0.0, 1.0
    for k in range(contacts.size):
        strength = float64(entries[uint32(contacts[k])]["strength"])
        strongest, total = max(strongest, strength), total + strength
        spared *= 1 - min(chance * strength, 1.0)
    if not each:
        return strongest
    return (1 - spared) / chance if chance else total


@inline
def choose_source(
    each: bool, key: int, ids: NDArray[uint32], entries: Records, contacts: NDArray[np.int32]
) -> int:
    """Return the infector's row: the strongest contact, or under "each" one drawn by strength."""
    best, best_rank = NONE, (-math.inf, 0.0)
    for k in range(contacts.size):
        entry = entries[contacts[k]]
        uniform = draw(key, ids[entry["row"]]) * UNIT
        rank = (
            math.log1p(-uniform) / entry["strength"] if each else entry["strength"] * 1.0,
            uniform,
        )
        if rank > best_rank:
            best, best_rank = entry["row"], rank
    return best

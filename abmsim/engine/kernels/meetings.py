"""Whom of some cases' contacts tracers find. A pair has one draw, however often it has met."""

from typing import NamedTuple

import numpy as np
from numpy import int64, uint32, uint64
from numpy.typing import NDArray

from abmsim.engine.kernels.jit import inline, kernel, loop
from abmsim.engine.kernels.layout import INFECTION, MEETING, NONE, Bytes, Records, record
from abmsim.engine.kernels.random import UNIT, below, draw, stream, subkey

Numbers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Ids = NDArray[np.uint32]

PAIR = record(key="i8", case="u4", other="u4", agent="u4")
EVERYBODY = -1.0  # in place of a number of contacts


class Circles(NamedTuple):
    """Who may meet whom in pools.

    Those of pool p meet each band of their place, as row `p % len(contacts)` says. A group is like
    a place with one band.
    """

    of: NDArray[np.int32]  # each row's pool, or NONE; empty if all are in one
    members: NDArray[np.int32]  # the rows in order of pool
    firsts: Numbers  # where each pool starts among them, and last their end
    contacts: NDArray[np.float64]  # [own, band]: so many in a step, or `EVERYBODY`
    purpose: int
    pairs: Records  # room for some of `PAIR`


@inline
def _is_found(case_key: int, agent: uint32, chance: float) -> bool:
    return bool(draw(case_key, agent) * UNIT < chance)


@kernel
def mark_found(
    key: int, chance: float, ids: Ids, found: Mask, cases: Numbers, contacts: Numbers
) -> None:
    """Mark those of some contacts who are found."""
    for k in range(cases.size):
        found[contacts[k]] |= _is_found(subkey(key, ids[cases[k]]), ids[contacts[k]], chance)


@loop
def _mark_pairs(
    pairs: Records,
    members: NDArray[np.int32],
    chance: float,
    ids: Ids,
    found: Mask,
    free: Bytes,
    bits: int,
) -> None:
    """Each look-up has a loop of its own, so that the processor waits for many at once."""
    for k in range(pairs.size):
        pairs[k]["other"] = members[pairs[k]["other"]]
    for k in range(pairs.size):
        pairs[k]["agent"] = ids[pairs[k]["other"]]
    count = uint64(0)
    for k in range(pairs.size):
        pair = pairs[k]
        is_found = _is_found(pair["key"], pair["agent"], chance) & (pair["other"] != pair["case"])
        pairs[count]["other"], count = pair["other"], count + uint64(is_found)
    for k in range(count):
        found[pairs[k]["other"]] |= free[pairs[k]["other"]] & bits == bits


@kernel
def mark_members(
    key: int,
    chance: float,
    ids: Ids,
    found: Mask,
    cases: Numbers,
    circles: Circles,
    root: int,
    pasts: Numbers,
    free: Bytes,
) -> None:
    """Do the same for whom cases met in pools. A number of contacts is rounded at random.

    A past is a step, its row of `free`, and the bits that those who were present have there.
    """
    (kinds, bands), pairs, members = circles.contacts.shape, circles.pairs, circles.members
    for past in range(pasts.shape[0]):
        step_key = stream(root, pasts[past, 0], circles.purpose)
        was_free, bits, count = free[pasts[past, 1]], pasts[past, 2], 0
        for k in range(cases.size):
            case = uint64(cases[k])
            own = int64(circles.of[case]) if circles.of.size else 0
            if own == NONE or was_free[case] & bits != bits:
                continue
            case_key = subkey(key, ids[case])
            for band in range(bands):
                pool, expected = own - own % bands + band, circles.contacts[own % kinds, band]
                first, size = circles.firsts[pool], circles.firsts[pool + 1] - circles.firsts[pool]
                own_key, is_drawn = subkey(step_key, int64(ids[case]) << 32 | pool), expected >= 0
                drawn = int(expected + draw(own_key, uint32(0)) * UNIT) * (size > 0)
                for number in range(drawn if is_drawn else size):
                    place = below(draw(own_key, uint32(number + 1)), size) if is_drawn else number
                    pair, count = pairs[uint64(count)], count + 1
                    pair["key"], pair["case"], pair["other"] = case_key, case, first + place
                    if count == pairs.size:
                        _mark_pairs(pairs, members, chance, ids, found, was_free, bits)
                        count = 0
        _mark_pairs(pairs[:count], members, chance, ids, found, was_free, bits)


@kernel
def note_sources(
    events: Records, ids: Ids, sources: Ids, steps: NDArray[np.int32], settings: NDArray[np.int8]
) -> None:
    """Write down, by row, who last infected somebody, when and where."""
    for k in range(events.size):
        event = events[k]
        if (event["kind"] == INFECTION or event["kind"] == MEETING) and event["other"] >= 0:
            row = event["row"]
            sources[row], steps[row] = ids[event["other"]], event["step"]
            settings[row] = event["setting"]

"""Finding the few agents of a block whose state may change in a step.

The top byte of a draw is held against two ceilings: the most that the agent's state allows with a
contact, and without one. Only those in between depend on whether a source may be near. Where
exposures differ widely, as between homes, a setting raises each agent's ceiling by itself.
"""

from typing import Any

import numpy as np
from numpy import float32, float64, int32, uint8, uint16, uint32
from numpy.typing import NDArray

from abmsim.engine.kernels.blocks import any_flagged, look_up, pick_flagged
from abmsim.engine.kernels.jit import inline, loop
from abmsim.engine.kernels.layout import (
    HALTS,
    NONE,
    STOPPED,
    WATCHED,
    Bytes,
    Context,
    Disease,
    People,
    Records,
    Scratch,
)
from abmsim.engine.kernels.random import UNIT, draw, id_of

# A candidate's code is its state, and its reasons to go on to the exact rule.
_STATE_BITS, NEAR, _NEEDS_NO_CONTACT = 63, 64, 128
TOP_BYTES = 256 * (1 + 1e-6)  # with room for rounding


@loop
def count_down(people: People, rows: tuple[int, int], due: Bytes) -> None:
    """Take a step off each running timer, and mark the agents with one that has run out."""
    for i in range(0 if len(people.timers) else rows[1] - rows[0]):
        due[i] = 0
    for slot in range(len(people.timers)):
        left, kept = people.timers[slot][rows[0] : rows[1]], uint8(slot > 0)
        for i in range(left.size):
            left[i] = now = uint16(left[i] - uint16((left[i] != 0) & (left[i] != STOPPED)))
            due[i] = due[i] & kept | uint8(now == 0)


@loop
def set_ceilings(
    disease: Disease, settings: Records, bounds: NDArray[float64], ceilings: Bytes
) -> None:
    """Find the most that each state's untimed transitions come to, without and with a contact."""
    for state in range(disease.alone.size):
        total = alone = disease.alone[state]
        for index in range(disease.states[state]["first"], disease.states[state]["last"]):
            transition = disease.transitions[index]
            if transition["route"] != NONE and transition["timer"] == NONE and transition["most"]:
                for setting in range(bounds.size):
                    is_on_route = disease.routes[transition["route"]]["via"] >> setting & 1
                    if is_on_route and not settings[setting]["raise_bounds"]:
                        total += transition["most"] * bounds[setting]  # no chance tops its rate
        if disease.states[state]["roles"] & (HALTS | WATCHED):
            total = 1.0
        ceilings[0, state] = rise_for(alone * TOP_BYTES)
        ceilings[1, state] = rise_for(total * TOP_BYTES)


@loop
def nothing_can_happen(disease: Disease, size: int, scratch: Scratch) -> bool:
    """Return whether nobody of a block is exposed, has a timer due, or can change state alone."""
    for setting in range(scratch.bounds.size):
        if scratch.bounds[setting]:
            return False
    for state in range(disease.alone.size):
        if disease.alone[state]:
            return False
    return not any_flagged(scratch.marks[:size])


@inline
def rise_for(top_bytes: Any) -> uint8:
    """Return by how much a ceiling must rise for a chance, given in 256ths."""
    return uint8(int32(np.ceil(min(top_bytes, float32(255)))))


@inline
def raised(ceiling: uint8, rise: uint8) -> uint8:
    """Return a ceiling plus a rise, or 255 if that is more."""
    return uint8(ceiling + min(rise, uint8(~ceiling)))


@inline
def is_under(top: uint8, ceiling: uint8) -> uint8:
    """Return whether a draw's top byte is under a ceiling. None is under 0, and all under 255."""
    return uint8(uint8(min(top, uint8(254))) < ceiling)


@loop
def sieve_by_draw(states: Bytes, scratch: Scratch) -> int:
    """List in `scratch.picked` those who are due, or under their ceilings in `scratch.flags`.

    Return how many these candidates are. All count as being near a source.
    """
    tops, flags, picked = scratch.tops, scratch.flags, scratch.picked
    for i in range(states.size):
        flags[i] = scratch.marks[i] | is_under(tops[i], flags[i])
    count = pick_flagged(flags, states.size, picked)
    for k in range(count):
        scratch.codes[k] = states[uint32(picked[k])] | NEAR
    return count


@loop
def sieve_by_need(states: Bytes, scratch: Scratch) -> int:
    """List who is due or under their ceiling, and note in the marks who needs no contact."""
    tops, flags, marks, alone = scratch.tops, scratch.flags, scratch.marks, scratch.codes
    look_up(scratch.ceilings[0], states, alone)
    for i in range(states.size):
        top, due = tops[i], marks[i]
        flags[i] = due | is_under(top, flags[i])
        marks[i] = states[i] | uint8(_NEEDS_NO_CONTACT if due | is_under(top, alone[i]) else 0)
    return pick_flagged(flags, states.size, scratch.picked)


@inline
def mark_near(scratch: Scratch, candidate: int, near: int) -> None:
    """Write a candidate's code, given whether a source may be near."""
    scratch.codes[candidate] = scratch.marks[uint32(scratch.picked[candidate])] | NEAR * near


@loop
def keep_those_with_reason(candidates: int, scratch: Scratch) -> int:
    """Drop the candidates who need a contact and have no source near; return how many are left."""
    codes, picked, chosen = scratch.codes, scratch.picked, scratch.chosen
    for k in range(candidates):
        scratch.flags[k] = codes[k] > _STATE_BITS
    count = pick_flagged(scratch.flags, candidates, chosen)
    for k in range(count):
        candidate = uint32(chosen[k])
        codes[k], picked[k] = codes[candidate], picked[candidate]
    return count


@loop
def gather_batch(state: int, start: int, candidates: int, key: int, context: Context) -> int:
    """Make a batch of the candidates in one state; return its size."""
    scratch = context.scratch
    batch, codes, agents = scratch.batch, scratch.codes, scratch.draws
    has_any = uint8(0)
    for k in range(candidates):
        scratch.flags[k] = is_in = uint8(uint8(codes[k] & _STATE_BITS) == uint8(state))
        has_any = uint8(has_any | is_in)
    size = pick_flagged(scratch.flags, candidates, scratch.chosen) if has_any else 0
    for j in range(size):
        candidate = uint32(scratch.chosen[j])
        row = uint32(start + scratch.picked[candidate])
        batch.row[j], batch.near[j] = row, codes[candidate] & NEAR > 0
        agents[j] = id_of(context.people, row)
    for j in range(size):
        batch.uniform[j], batch.total[j] = draw(key, agents[j]) * UNIT, 0.0
    return size


@loop
def choose_flagged(size: int, scratch: Scratch) -> int:
    """List the rows of the flagged members in `scratch.chosen`; return how many."""
    count = pick_flagged(scratch.flags, size, scratch.chosen)
    for k in range(count):
        scratch.chosen[k] = scratch.batch.row[uint32(scratch.chosen[k])]
    return count

"""Finding the few agents of a block whose state may change in a step.

The top byte of a draw is held against the most that the agent's state allows with a contact, and
without one. Only those in between depend on whether a source may be near.
"""

from numpy import int32, int64, uint8, uint16, uint32
from numpy.typing import NDArray

from abmsim.engine.kernels.blocks import look_up, pick_flagged
from abmsim.engine.kernels.jit import loop
from abmsim.engine.kernels.layout import STOPPED, Bytes, Disease, Scratch, Space
from abmsim.engine.kernels.random import UNIT
from abmsim.engine.kernels.space.bins import source_may_be_near

# A candidate's code is its state, and its reasons to go on to the exact rule.
_STATE_BITS, _NEAR, _NEEDS_NO_CONTACT = 63, 64, 128


@loop
def count_down(timers: NDArray[uint16], rows: tuple[int, int], due: Bytes) -> None:
    """Take a step off each running timer, and mark the agents with one that has run out."""
    for i in range(rows[1] - rows[0]):
        due[i] = 0
    for timer in range(timers.shape[0]):
        left = timers[timer][rows[0] : rows[1]]
        for i in range(left.size):
            now = uint16(left[i] - uint16((left[i] != 0) & (left[i] != STOPPED)))
            left[i] = now
            due[i] |= uint8(now == 0)


@loop
def sieve_by_draw(disease: Disease, states: Bytes, scratch: Scratch) -> int:
    """List the candidates in `scratch.picked` and count them. The marks of the due become codes."""
    draws, flags, marks, alone = scratch.draws, scratch.flags, scratch.marks, scratch.codes
    look_up(disease.ceilings[0], states, alone)
    look_up(disease.ceilings[1], states, flags)
    for i in range(states.size):
        top, due = uint8(draws[i] >> uint32(24)), marks[i]
        flags[i] = due | uint8(top <= flags[i])
        marks[i] = states[i] | uint8(_NEEDS_NO_CONTACT if due | uint8(top <= alone[i]) else 0)
    return pick_flagged(flags, states.size, scratch.picked)


@loop
def sieve_by_place(
    space: Space,
    occupied: NDArray[uint32],
    x: NDArray[int32],
    y: NDArray[int32],
    count: int,
    scratch: Scratch,
) -> None:
    """Write the code of each candidate."""
    for k in range(count):
        i = uint32(scratch.picked[k])
        near = source_may_be_near(space, occupied, int(int64(x[i])), int(int64(y[i])))
        scratch.codes[k] = scratch.marks[i] | _NEAR * near


@loop
def gather_cohort(state: int, start: int, candidates: int, scratch: Scratch) -> int:
    """Make a cohort of the candidates in one state; return its size."""
    cohort, codes = scratch.cohort, scratch.codes
    for k in range(candidates):
        scratch.flags[k] = (uint8(codes[k] & _STATE_BITS) == uint8(state)) & (
            codes[k] > _STATE_BITS
        )
    size = pick_flagged(scratch.flags, candidates, scratch.chosen)
    for j in range(size):
        candidate = uint32(scratch.chosen[j])
        i = uint32(scratch.picked[candidate])
        cohort.row[j], cohort.exposure[j] = start + i, codes[candidate] & _NEAR > 0
        cohort.luck[j], cohort.total[j] = scratch.draws[i] * UNIT, 0.0
    return size


@loop
def choose_flagged(size: int, scratch: Scratch) -> int:
    """List the rows of the flagged members in `scratch.chosen`; return how many."""
    count = pick_flagged(scratch.flags, size, scratch.chosen)
    for k in range(count):
        scratch.chosen[k] = scratch.cohort.row[uint32(scratch.chosen[k])]
    return count

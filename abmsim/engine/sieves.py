"""Finding the few agents of a block whose state may change in a step.

The top byte of a draw is held against the most that the agent's state allows with a contact, and
without one. Only those in between depend on whether a source may be near.
"""

from numpy import int32, uint8, uint16, uint32
from numpy.typing import NDArray

from abmsim.engine.bins import source_may_be_near
from abmsim.engine.blocks import look_up, pick_flagged
from abmsim.engine.jit import loop
from abmsim.engine.tables import STOPPED, Bytes, Disease, Scratch, Space

# A candidate's code is its state, and its reasons to go on to the exact rule.
STATE_BITS, NEAR, NEEDS_NO_CONTACT = 63, 64, 128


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
        marks[i] = states[i] | uint8(NEEDS_NO_CONTACT if due | uint8(top <= alone[i]) else 0)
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
        scratch.codes[k] = scratch.marks[i] | NEAR * source_may_be_near(space, occupied, x[i], y[i])

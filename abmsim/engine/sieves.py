"""Finding the few agents of a block whose state may change in a step.

The first sieve holds the top byte of a draw against the most that the agent's state allows. The
second holds the whole draw against that, given whether a source may be near.
"""

from numpy import uint8, uint16, uint32, uint64
from numpy.typing import NDArray

from abmsim.engine.bins import source_may_be_near
from abmsim.engine.blocks import look_up, pick_flagged
from abmsim.engine.jit import loop
from abmsim.engine.tables import STOPPED, Bytes, Disease, People, Scratch, Space

SIEVED_OUT = 255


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
    """List the candidates in `scratch.picked`, given their draws and who is due; count them."""
    draws, flags, due = scratch.draws, scratch.flags, scratch.marks
    look_up(disease.top_ceilings, states, flags)
    for i in range(states.size):
        flags[i] = due[i] | uint8(uint8(draws[i] >> uint32(24)) <= flags[i])
    return pick_flagged(flags, states.size, scratch.picked)


@loop
def sieve_by_place(
    disease: Disease,
    space: Space,
    occupied: NDArray[uint32],
    people: People,
    start: int,
    count: int,
    scratch: Scratch,
) -> None:
    """Note each candidate's state, or that it is sieved out, and whether a source may be near."""
    for k in range(count):
        i = uint32(scratch.picked[k])
        row = uint64(start) + i
        state = people.state[row]
        near = source_may_be_near(space, occupied, people.x[row], people.y[row])
        stays = scratch.marks[i] | (scratch.draws[i] < disease.ceilings[state, uint64(near)])
        scratch.near[k] = near
        scratch.sieved[k] = state | SIEVED_OUT * (stays ^ 1)

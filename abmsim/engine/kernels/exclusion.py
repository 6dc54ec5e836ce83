"""The start of a step: detecting the ill, and marking everybody who is kept out of a setting."""

from typing import NamedTuple

from numpy import int32, uint8

from abmsim.engine.kernels.blocks import look_up, pick_flagged
from abmsim.engine.kernels.jit import by_address, inline, loop
from abmsim.engine.kernels.layout import ANY_ISOLATION, Bytes, Context, Records, Stays
from abmsim.engine.kernels.random import UNIT, draw, stream


class Screening(NamedTuple):
    """The isolation policies, and everybody's stays at home."""

    policies: Records
    states: Bytes  # [policy, state]
    screened: Bytes  # [policy, row]: this illness has had its chance of detection
    reach: Bytes  # [policy, row]; empty if they are all for everybody
    stays: Stays


@inline
def _is_isolating(stays: Stays, row: int, step: int) -> bool:
    """Return whether a person is in isolation, or has been detected and waits for it."""
    last = int32(0)
    for line in range(len(stays.since)):
        last = max(last, stays.until[line, row])
    return bool(last >= step)


@loop
def _screen(
    screening: Screening, index: int, context: Context, rows: tuple[int, int], step: int
) -> None:
    """Give each new illness one chance of detection by a policy, which starts a stay at home."""
    people, scratch, stays, (start, stop) = context.people, context.scratch, screening.stays, rows
    policy, screened = screening.policies[index], screening.screened[index][start:stop]
    flags, is_in_force = scratch.flags, uint8(policy["is_in_force"])
    look_up(screening.states[index], people.state[start:stop], flags)
    for i in range(screened.size):
        screened[i] &= flags[i]
        flags[i] &= ~screened[i] & is_in_force
    for i in range(screened.size if screening.reach.size else 0):
        flags[i] &= screening.reach[index, start + i]
    for i in range(screened.size):
        screened[i] |= flags[i]
    key, first = stream(context.root, step, policy["purpose"]), step + policy["delay"]
    for k in range(pick_flagged(flags, screened.size, scratch.picked) * (policy["duration"] > 0)):
        row = start + scratch.picked[k]
        is_detected = draw(key, people.ids[row]) * UNIT < policy["detection"]
        if is_detected and not _is_isolating(stays, row, step):
            stays.since[policy["line"], row] = first
            stays.until[policy["line"], row] = first + policy["duration"] - 1


@loop
def _mark(stays: Stays, people_absence: Bytes, rows: tuple[int, int], step: int) -> None:
    absence, now = people_absence[rows[0] : rows[1]], int32(step)
    for i in range(absence.size):
        absence[i] &= uint8(0xFF ^ ANY_ISOLATION)
    for line in range(stays.bits.size):
        bit, until = stays.bits[line], stays.until[line][rows[0] : rows[1]]
        if line < len(stays.since):
            since = stays.since[line][rows[0] : rows[1]]
            for i in range(absence.size):
                absence[i] |= bit if (since[i] <= now) & (now <= until[i]) else uint8(0)
        else:
            for i in range(absence.size):
                absence[i] |= bit if now <= until[i] else uint8(0)


@by_address
def keep_out(screening: Screening, context: Context, start: int, stop: int, step: int) -> None:
    """Let the isolation policies detect a block's ill. Then mark all who are out in this step."""
    for index in range(screening.policies.size):
        _screen(screening, index, context, (start, stop), step)
    _mark(screening.stays, context.people.absence, (start, stop), step)

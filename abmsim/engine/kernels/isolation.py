"""Detecting and isolating the ill, at the start of a step."""

from typing import NamedTuple

from numpy import uint8, uint16

from abmsim.engine.kernels.blocks import look_up, pick_flagged
from abmsim.engine.kernels.jit import by_address
from abmsim.engine.kernels.layout import ANY_ISOLATION, Bytes, Context, Quarantine, Records
from abmsim.engine.kernels.random import UNIT, draw, stream


class Screening(NamedTuple):
    """The isolation policies, and each agent's progress through them."""

    policies: Records
    states: Bytes  # [policy, state]
    quarantine: Quarantine
    reach: Bytes  # [policy, row]; empty if they are all for everybody


@by_address
def isolate(screening: Screening, context: Context, start: int, stop: int, step: int) -> None:
    """Give each new illness one chance of detection, then mark all who are out in this step."""
    people, scratch, root, quarantine = (
        context.people,
        context.scratch,
        context.root,
        screening.quarantine,
    )
    wait, left = quarantine.wait[start:stop], quarantine.left[start:stop]
    flags, absence, reason = (
        scratch.flags,
        people.absence[start:stop],
        quarantine.reason[start:stop],
    )
    for index in range(screening.policies.size):
        policy, screened = screening.policies[index], quarantine.screened[index][start:stop]
        look_up(screening.states[index], people.state[start:stop], flags)
        is_in_force = uint8(policy["is_in_force"])
        for i in range(screened.size):
            screened[i] &= flags[i]
            flags[i] &= ~screened[i] & is_in_force
        for i in range(screened.size if screening.reach.size else 0):
            flags[i] &= screening.reach[index, start + i]
        for i in range(screened.size):
            screened[i] |= flags[i]
        key = stream(root, step, policy["purpose"])
        for k in range(pick_flagged(flags, screened.size, scratch.picked)):
            i = scratch.picked[k]
            if not left[i] and draw(key, people.ids[start + i]) * UNIT < policy["detection"]:
                wait[i], left[i], reason[i] = policy["delay"], policy["duration"], policy["reason"]
    ordered = quarantine.ordered[start:stop]
    for i in range(absence.size):
        isolated = (wait[i] == 0) & (left[i] != 0)
        left[i] -= uint16(isolated)
        wait[i] -= uint16(wait[i] != 0)
        absence[i] = (
            absence[i] & uint8(0xFF ^ ANY_ISOLATION) | uint8(isolated) * reason[i] | ordered[i]
        )

"""Who waits for a test, and what each test shows."""

from typing import NamedTuple

import numpy as np
from numpy import int64, uint8, uint64
from numpy.typing import NDArray

from abmsim.engine.kernels.blocks import look_up, pick_flagged
from abmsim.engine.kernels.jit import kernel, loop
from abmsim.engine.kernels.layout import Bytes, Context
from abmsim.engine.kernels.random import UNIT, Share, draw, id_of, is_in_share, stream

# Bits of `Tests.roles`. Those who come to have symptoms may seek a test.
CARRIES, HAS_SYMPTOMS, MAY_WAIT = 1, 2, 4
_WAITS, _IS_NEW = 1, 2


class Tests(NamedTuple):
    """One testing policy. All policies share `found`, `busy_until` and `barred_until`."""

    roles: Bytes  # by state
    reach: Bytes  # by row; empty if it is for all places
    among: Bytes  # by row; empty if it is for everybody
    seeking: Share
    purposes: tuple[int, int]  # of seeking a test, and of its result
    is_in_force: bool
    is_for_symptoms: bool  # people then keep waiting while they cannot be tested
    waiting: Bytes
    seen: Bytes  # their present symptoms have had their one chance to lead to a test
    found: Bytes  # their present infection has been detected
    busy_until: NDArray[np.int32]  # the last step of awaiting a result, or of isolation
    barred_until: NDArray[np.int32]  # `busy_until`, or the last step of isolation alone


@loop
def _flag_seekers(tests: Tests, context: Context, start: int, stop: int) -> None:
    """Flag a block's rows that still wait or have new symptoms. Forget past infections."""
    flags, roles, reach = context.scratch.flags, context.scratch.codes, tests.reach[start:stop]
    waiting, seen, found = (
        tests.waiting[start:stop],
        tests.seen[start:stop],
        tests.found[start:stop],
    )
    look_up(tests.roles, context.people.state[start:stop], roles)
    for i in range(found.size):
        found[i] &= roles[i] & uint8(CARRIES)
    for i in range(seen.size):
        is_ill = uint8(roles[i] & uint8(HAS_SYMPTOMS) != 0)
        flags[i] = uint8(is_ill > seen[i]) & uint8(tests.is_in_force)
        seen[i] &= is_ill
    for i in range(reach.size):
        flags[i] &= reach[i]
    for i in range(seen.size):
        seen[i] |= flags[i]
        flags[i] = waiting[i] | flags[i] * uint8(_IS_NEW)


@kernel
def list_seekers(tests: Tests, context: Context, step: int, queue: NDArray[np.int64]) -> int:
    """List those who want a test and may have one now, and have them wait. Return how many."""
    people, scratch, count = context.people, context.scratch, 0
    key, block = stream(context.root, step, tests.purposes[0]), scratch.draws.size
    for start in range(0, people.state.size, block):
        stop = min(start + block, people.state.size)
        _flag_seekers(tests, context, start, stop)
        for i in scratch.picked[: pick_flagged(scratch.flags, stop - start, scratch.picked)]:
            row = uint64(start + i)
            is_for_them = tests.among[row] != 0 if tests.among.size else True
            is_reached = tests.reach[row] != 0 if tests.reach.size else True
            seeks = is_for_them & is_in_share(tests.seeking, key, id_of(people, row), row)
            wants = (scratch.flags[i] & _WAITS != 0) | seeks
            wants &= (scratch.codes[i] & MAY_WAIT != 0) & (tests.found[row] == 0)
            is_served = wants & tests.is_in_force & is_reached & (tests.barred_until[row] < step)
            tests.waiting[row] = is_served | wants & tests.is_for_symptoms
            queue[count] = row
            count += is_served
    return count


@kernel
def take_samples(
    tests: Tests,
    context: Context,
    step: int,
    comes_in: int,
    rows: NDArray[int64],
    chances: NDArray[np.float64],
) -> int:
    """Test `rows`, overwrite its first entries with the ids of the positive, and count those.

    `chances` has each one's chance of a positive result.
    """
    people, key, count = context.people, stream(context.root, step, tests.purposes[1]), 0
    for k, row in enumerate(rows):
        state, agent = people.state[row], id_of(people, row)
        is_positive = draw(key, agent) * UNIT < chances[k]
        tests.waiting[row], tests.busy_until[row] = 0, max(tests.busy_until[row], comes_in)
        tests.found[row] = is_positive & (tests.roles[state] & CARRIES != 0)
        rows[count] = agent
        count += is_positive
    return count

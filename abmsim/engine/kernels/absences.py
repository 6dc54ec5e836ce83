"""Keeping people out of settings: when their stays start, and who is in one."""

from typing import NamedTuple

import numpy as np
from numpy import int32, uint8, uint32, uint64
from numpy.typing import NDArray

from abmsim.engine.kernels.jit import kernel, loop
from abmsim.engine.kernels.layout import Bytes, Context
from abmsim.engine.kernels.random import Share, id_of, is_in_share


class Stays(NamedTuple):
    """One policy's."""

    until: NDArray[np.int32]  # each row's last step
    length: int
    adherence: Share
    key: int  # of the draws that say who adheres


@kernel
def start_stays(stays: Stays, context: Context, step: int, rows: NDArray[np.int64]) -> None:
    """Have those of some rows who adhere stay away, from the next step on."""
    for row in rows:
        adheres = is_in_share(stays.adherence, stays.key, id_of(context.people, row), row)
        stays.until[uint64(row)] = max(stays.until[uint64(row)], (step + stays.length) * adheres)


@loop
def _count(flags: Bytes) -> int:
    count = uint32(0)
    for i in range(flags.size):
        count = uint32(count + flags[i])
    return int(count)


@kernel
def order_out(
    until: NDArray[np.int32], step: int, bit: int, ordered: Bytes, others: Bytes, serving: Bytes
) -> int:
    """Set a bit of the orders of those whose stay lasts to a step.

    Move those of them who are flagged in `others` to `serving`, and return how many.
    """
    for i in range(until.size):
        stays = uint8(until[i] >= int32(step))
        ordered[i] |= uint8(bit) if stays else uint8(0)
        serving[i] = is_serving = others[i] & stays
        others[i] ^= is_serving
    return _count(serving)


@kernel
def keep_absent(reasons: Bytes, absence: Bytes, away: Bytes, flags: Bytes) -> int:
    """Leave flagged only those who are `away`, or held for one of their `reasons`; count them."""
    for i in range(flags.size):
        flags[i] &= uint8(uint8(absence[i] & reasons[i]) != 0) | away[i]
    return _count(flags)

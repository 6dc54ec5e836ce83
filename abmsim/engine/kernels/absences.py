"""Keeping people out of settings: starting their stays at home, and counting who is out."""

from typing import NamedTuple

import numpy as np
from numpy import int32, uint8, uint32, uint64
from numpy.typing import NDArray

from abmsim.engine.kernels.jit import kernel, loop
from abmsim.engine.kernels.layout import Bytes, Context
from abmsim.engine.kernels.random import Share, id_of, is_in_share


class Request(NamedTuple):
    """The stays at home that one policy asks for."""

    until: NDArray[np.int32]  # each row's last step at home
    length: int  # in steps
    adherence: Share
    key: int  # of the draws that say who adheres


@kernel
def start_stays(stays: Request, context: Context, step: int, rows: NDArray[np.int64]) -> None:
    """Start a stay at home in the next step for each of the given rows who adheres."""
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
def flag_at_home(until: NDArray[np.int32], step: int, uncounted: Bytes, counted: Bytes) -> int:
    """Move to `counted` the flags of the rows whose stay covers `step`, and return how many."""
    for i in range(until.size):
        counted[i] = is_counted = uncounted[i] & uint8(until[i] >= int32(step))
        uncounted[i] ^= is_counted
    return _count(counted)


@kernel
def keep_absent(reasons: Bytes, absence: Bytes, away: Bytes, flags: Bytes) -> int:
    """Keep the flags of rows that are `away`, or absent for one of their `reasons`; count them."""
    for i in range(flags.size):
        flags[i] &= uint8(uint8(absence[i] & reasons[i]) != 0) | away[i]
    return _count(flags)

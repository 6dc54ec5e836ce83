"""Who was in range of whom in a past step, for contact tracing."""

import numpy as np
from numpy import int64
from numpy.typing import NDArray

from abmsim.engine.kernels.jit import inline, kernel
from abmsim.engine.kernels.space.bins import bin_of, corner_bins
from abmsim.engine.kernels.space.contacts import in_range
from abmsim.engine.kernels.space.layout import Space, Walls
from abmsim.engine.kernels.space.walls import in_sight

Numbers = NDArray[np.int64]
Points = NDArray[np.int32]
"""Positions, indexed by [axis, row]."""

_ROW_BITS = 30


@kernel
def place_keys(space: Space, points: Points, rows: Numbers) -> None:
    """Put each row's bin in its high bits, so that sorting `rows` brings neighbours together."""
    for i in range(rows.size):
        x, y = int(int64(points[0, rows[i]])), int(int64(points[1, rows[i]]))
        rows[i] |= bin_of(space, x, y) << _ROW_BITS


@inline
def _first_from(keys: Numbers, key: int) -> int:
    low, high = 0, keys.size
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if keys[middle] < key else (low, middle)
    return low


@kernel
def list_in_range(
    space: Space, walls: Walls, points: Points, keys: Numbers, cases: Numbers, pairs: Numbers
) -> tuple[int, int]:
    """Fill `pairs` with (case, contact) for as many cases as fit; return both counts."""
    count = 0
    for done in range(cases.size):
        case, before, last = cases[done], count, -1
        x, y = int(int64(points[0, case])), int(int64(points[1, case]))
        for bin_ in corner_bins(space, x, y):
            if bin_ <= last:
                continue
            last = bin_
            for at in range(_first_from(keys, bin_ << _ROW_BITS), keys.size):
                if keys[at] >> _ROW_BITS != bin_:
                    break
                other = keys[at] & (1 << _ROW_BITS) - 1
                to_x, to_y = int(int64(points[0, other])), int(int64(points[1, other]))
                if other == case or not in_range(space, to_x - x, to_y - y):
                    continue
                if walls.tiles.size and not in_sight(walls, x, y, to_x, to_y):
                    continue
                if count == pairs.shape[1]:
                    return done, before
                pairs[0, count], pairs[1, count] = case, other
                count += 1
    return cases.size, count

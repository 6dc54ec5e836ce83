"""The rooms of a floor plan, and the doors between them."""

from collections import Counter
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from abmsim.scenario import limits
from abmsim.scenario.sections.base import KeyProblem


class Rooms(NamedTuple):
    """A plan's rooms, each named after its largest zone. A repeated name becomes "name (2)".

    Attributes:
        tiles: The room of each tile. A door's tiles belong to the rooms beside them.
        areas: The tiles of each zone in each room, by [room, zone].
        doors: The two rooms that each door joins.
    """

    names: list[str]
    tiles: NDArray[np.uint8]
    areas: NDArray[np.int64]
    doors: list[tuple[int, int]]


def find_rooms(
    zones: NDArray[np.uint8],
    is_open: NDArray[np.bool_],
    is_door: NDArray[np.bool_],
    names: list[str],
) -> Rooms:
    """Return the rooms, in the order in which a drawing is read. `names` are those of the zones."""
    upright, count = ndimage.label((is_open & ~is_door)[::-1])
    tiles, (doorways, _) = upright[::-1].copy(), ndimage.label(is_door)
    if count > limits.ROOMS:
        raise KeyProblem("space", f"has {count:,} rooms, and the limit for air is {limits.ROOMS}.")
    doors: list[tuple[int, int]] = []
    for number, box in enumerate(ndimage.find_objects(doorways), 1):
        around = tuple(slice(max(axis.start - 1, 0), axis.stop + 1) for axis in box)
        own, near = doorways[around] == number, tiles[around]
        beside = near * (ndimage.binary_dilation(own) & ~own)
        if not beside.any():
            raise KeyProblem("space", "has a door with no floor beside it. Make it wall.")
        nearest = ndimage.distance_transform_cdt(beside == 0, "taxicab", False, True)
        near[own] = beside[tuple(nearest)][own]
        doors += combinations((np.unique(beside)[1:] - 1).tolist(), 2)
    cells = (tiles[is_open] - 1) * len(names) + zones[is_open]
    areas = np.bincount(cells, minlength=count * len(names)).reshape(count, -1)
    uses, called = Counter[str](), []
    for own in areas:
        uses[name := names[int(own[1:].argmax()) + 1 if own[1:].any() else 0]] += 1
        called.append(name + f" ({uses[name]})" * (uses[name] > 1))
    return Rooms(called, np.ascontiguousarray((tiles - 1).clip(0), np.uint8), areas, doors)

"""Parts of a step that only some runs have. They go by address, to be compiled only where used.

Each takes its own table and the `Scene` by reference, as a setting's verbs do, and three numbers.
"""

from collections.abc import Callable

from numba import types

from abmsim.engine.kernels.contract import SCENE
from abmsim.engine.kernels.layout import Part
from abmsim.engine.kernels.pointers import Box, address_of, caller

_SIGNATURE = types.none(SCENE, types.int64, types.int64, types.int64)

run_part = caller(_SIGNATURE)
"""(part.code, part.table, scene, number, number, step): call a part, which the run must have."""


def part(function: Callable[..., None], table: Box | None) -> Part:
    """Return a part, which is valid for as long as its table's box lives. Without one, none."""
    if table is None:
        return Part(0, 0)
    return Part(address_of(function, table.kind, _SIGNATURE), table.address)

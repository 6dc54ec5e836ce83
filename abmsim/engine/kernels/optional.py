"""Parts of a step that only some runs have. They go by address, to be compiled only where used.

Each takes its own table and the `Context` by reference, as a setting's verbs do.
"""

from collections.abc import Callable
from typing import Any

from numba import types

from abmsim.engine.kernels.contract import CONTEXT
from abmsim.engine.kernels.jit import kernel
from abmsim.engine.kernels.layout import Context, OptionalKernel
from abmsim.engine.kernels.pointers import Box, address_of, caller

_SIGNATURE = types.none(CONTEXT, types.int64, types.int64, types.int64)

NO_KERNEL = OptionalKernel(0, 0)

run_optional = caller(_SIGNATURE)
"""(part.code, part.table, scene, number, number, step): call a part, which the run must have."""

NAMING = types.none(CONTEXT, types.int64[:, :, ::1], *[types.int64] * 4)
run_naming = caller(NAMING)
"""(part.code, part.table, scene, ...): call `exposure.name_sources`, in a run with a record."""


@kernel
def run_once(code: int, table: int, context: Context, start: int, stop: int, step: int) -> None:
    """Call a part, or a verb of the same form, from Python."""
    run_optional(code, table, context, start, stop, step)


def part(
    function: Callable[..., None], table: Box | None, signature: Any = _SIGNATURE
) -> OptionalKernel:
    """Return a part, which is valid for as long as its table's box lives. Without one, none."""
    if table is None:
        return NO_KERNEL
    return OptionalKernel(address_of(function, table.kind, signature), table.address)

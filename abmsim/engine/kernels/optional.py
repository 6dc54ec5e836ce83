"""Kernels that only some runs have. They are called by address, so only those compile them.

Each takes its own table and the `Context` by reference, as a setting's kernels do.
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
"""(code, table, context, number, number, step): call an optional kernel that the run has."""

WITH_SPANS = types.none(CONTEXT, types.int64[:, :, ::1], *[types.int64] * 4)
run_with_spans = caller(WITH_SPANS)
"""(code, table, context, spans, and four numbers): call one that reads the step's sources."""


@kernel
def run_once(code: int, table: int, context: Context, start: int, stop: int, step: int) -> None:
    """Call an optional kernel, or a setting's `move`, from Python."""
    run_optional(code, table, context, start, stop, step)


def optional_kernel(
    function: Callable[..., None], table: Box | None, signature: Any = _SIGNATURE
) -> OptionalKernel:
    """Return the addresses of a kernel and its table, which hold while the table's box lives."""
    if table is None:
        return NO_KERNEL
    return OptionalKernel(address_of(function, table.kind, signature), table.address)

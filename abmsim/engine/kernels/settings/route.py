"""A route that is written in Python: the main loop calls back for everybody's exposure."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy import int64, uint32
from numpy.typing import NDArray

from abmsim.engine.kernels.contract import SettingKernels, Spans
from abmsim.engine.kernels.jit import by_address
from abmsim.engine.kernels.layout import NONE, Context

DONE, MISSED = range(2)  # entries of `RouteTable.progress`


class RouteTable(NamedTuple):
    """The arrays that the kernels and Python share."""

    callback: int  # the address of a C function of the step, which fills in what follows
    strengths: NDArray[np.float32]  # by row: 0, except for this step's sources
    exposure: NDArray[np.float64]  # [channel, row]
    highest: NDArray[np.float64]  # one entry
    progress: NDArray[np.int64]  # the last step that Python finished, and how many it did not


@intrinsic  # type: ignore[untyped-decorator]
def _call(_: Any, address: Any, step: Any) -> Any:
    """Call a C function of one whole number."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [ir.IntType(64)])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), [values[1]])
        return context.get_dummy_value()

    return types.none(types.int64, types.int64), emit


@by_address
def _collect(table: RouteTable, context: Context, count: int, at: int) -> int:
    batch = context.scratch.batch
    for j in range(count):
        table.strengths[uint32(batch.row[j])] = batch.reading[j]
    return at


@by_address
def _deposit(table: RouteTable, context: Context, spans: Spans, step: int) -> None:
    if context.thread == 0:
        _call(table.callback, step)
        table.progress[MISSED] += table.progress[DONE] != step


@by_address
def _mix(table: RouteTable, context: Context, spans: Spans) -> float:
    return float(table.highest[0])


@by_address
def _read(
    table: RouteTable,
    context: Context,
    spans: Spans,
    size: int,
    channel: int,
    is_source: bool,
    use: int,
) -> None:
    batch = context.scratch.batch
    for j in range(size):
        batch.reading[j] *= table.exposure[channel, uint32(batch.row[j])]


@by_address
def _find_infector(
    table: RouteTable, context: Context, spans: Spans, row: int, channel: int, step: int
) -> tuple[float, int]:
    return float(table.exposure[channel, row]), int(int64(NONE))


ROUTE = SettingKernels(_collect, _deposit, _mix, _read, _find_infector)

"""Calls by address, so that the stepping loop is compiled once for any mix of settings.

Numba would otherwise compile the loop anew for each combination of their tables' types.
"""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from abmsim.engine.kernels.jit import kernel

T = TypeVar("T")


class Ref(Generic[T]):
    """In a kernel, a pointer to a value."""


def _deref(_: Any, pointer: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.unpack_value(builder, signature.return_type, arguments[0])

    return pointer.dtype(pointer), emit


deref: Callable[[Ref[T]], T] = intrinsic(_deref)
"""(ref): the value that it points to."""


@intrinsic  # type: ignore[untyped-decorator]
def _store(_: Any, address: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = signature.args[1]
        place = builder.inttoptr(arguments[0], context.get_data_type(kind).as_pointer())
        context.pack_value(builder, kind, arguments[1], place)
        return context.get_dummy_value()

    return types.none(types.int64, value), emit


@kernel
def _pack(address: int, value: Any) -> None:
    _store(address, value)


class Box:
    """A table laid out in memory as kernels read it. It is valid for as long as the box lives."""

    def __init__(self, table: Any) -> None:
        self.table, self.kind = table, numba.typeof(table)
        context = cpu_target.target_context
        size = context.get_abi_sizeof(context.get_data_type(self.kind))
        self._memory = np.empty(size // 8 + 1, np.int64)
        self.address = int(self._memory.ctypes.data)
        _pack(self.address, table)


def address_of(function: Any, signature: Any) -> int:
    """Compile a function, or load it from the cache, and return where its code is."""
    function.compile(signature)
    compiled = function.overloads[signature.args]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _reference(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = cgutils.alloca_once(builder, context.get_data_type(signature.args[0]))
        context.pack_value(builder, signature.args[0], arguments[0], place)
        return place

    return types.CPointer(value)(value), emit


reference = intrinsic(_reference)
"""(value): a `Ref` to a copy, which lasts until the calling function returns."""


def caller(signature: Any) -> Any:
    """Return (address of code, address of a table, *arguments), which calls such a function.

    The function takes a `Ref` to the table, and then the arguments of `signature`.
    """
    kinds = (types.voidptr, *signature.args)

    def call(_: Any, code: Any, table: Any, *arguments: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
            form = context.call_conv.get_function_type(signature.return_type, kinds)
            function = builder.inttoptr(values[0], form.as_pointer())
            given = [builder.inttoptr(values[1], ir.IntType(8).as_pointer())]
            given += cgutils.unpack_tuple(builder, values[2])
            # The status is dropped: kernels raise nothing.
            return context.call_conv.call_function(
                builder, function, signature.return_type, kinds, given
            )[1]

        rest = types.StarArgTuple.from_types(signature.args)
        return signature.return_type(types.int64, types.int64, rest), emit

    return intrinsic(call)

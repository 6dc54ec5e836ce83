"""Tables by reference and calls by address: the loop is compiled once for any mix of settings.

Numba would otherwise compile the loop anew for each combination of their tables' types.
"""

import struct
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.datamodel.models import PointerModel
from numba.core.registry import cpu_target
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    register_model,
    unbox,
)


class Reference(types.CPointer):  # type: ignore[misc]
    """The type of a pointer to a named tuple. Kernels read its fields as they would the tuple's."""

    def __init__(self, target: Any) -> None:
        super().__init__(target)
        self.name = f"reference({target})"

    def __hash__(self) -> int:
        return hash(self.name)  # Numba's own goes through every field, each time


register_model(Reference)(PointerModel)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, reference: Any, name: str) -> Any:
        if name not in (fields := reference.dtype.fields):
            return None
        kind = reference.dtype[fields.index(name)]
        return Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, reference: Any, pointer: Any, name: str) -> Any:
    index = reference.dtype.fields.index(name)
    kind, place = reference.dtype[index], cgutils.gep_inbounds(builder, pointer, 0, index)
    if isinstance(kind, types.BaseNamedTuple):
        return place
    return context.data_model_manager[kind].from_data(builder, _load_fixed(builder, place))


def _load_fixed(builder: Any, place: Any) -> Any:
    """Load a value word by word, marked invariant so that LLVM hoists the loads out of loops."""
    kind = place.type.pointee
    if not isinstance(kind, ir.Aggregate):
        word = builder.load(place)
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word
    value = kind(ir.Undefined)
    for index in range(len(kind.elements)):
        word = _load_fixed(builder, cgutils.gep_inbounds(builder, place, 0, index))
        value = builder.insert_value(value, word, index)
    return value


@unbox(Reference)  # type: ignore[untyped-decorator]
def _from_box(reference: Any, box: Any, call: Any) -> Any:
    number = call.pyapi.object_getattr_string(box, "address")
    address = call.pyapi.long_as_voidptr(number)
    call.pyapi.decref(number)
    return NativeValue(call.builder.bitcast(address, call.context.get_value_type(reference)))


_LAYOUTS: dict[Any, tuple[Any, struct.Struct]] = {}


def _format(kind: Any) -> str:
    """Return how Numba lays out a type, in the terms of `struct`."""
    if isinstance(kind, types.Array):
        return "PPnnP" + "nn" * int(kind.ndim)
    if isinstance(kind, types.BaseTuple):
        return f"0q{''.join(map(_format, kind))}0q"
    return "P" if kind == types.none else str(np.dtype(kind.name).char)


def _flatten(table: Any, form: list[Any], words: list[Any]) -> None:
    """Append to `form` what decides a table's type, and to `words` its values for packing."""
    form += type(table), len(table)
    for it in table:
        if isinstance(it, np.ndarray):
            form += it.dtype, it.ndim, it.flags.num
            words += 0, 0, it.size, it.itemsize, it.ctypes.data, *it.shape, *it.strides
        elif isinstance(it, tuple):
            _flatten(it, form, words)
        else:
            form.append(type(it))
            words.append(0 if it is None else it)


def _layout_of(table: Any) -> tuple[Any, struct.Struct]:
    kind, context = numba.typeof(table), cpu_target.target_context
    layout = struct.Struct(_format(kind))
    assert layout.size == context.get_abi_sizeof(context.get_data_type(kind)), kind
    return Reference(kind), layout


class Box:
    """A table laid out in memory as kernels read it. It is valid for as long as the box lives."""

    def __init__(self, table: Any) -> None:
        form: list[Any] = []
        words: list[Any] = []
        _flatten(table, form, words)
        if (key := tuple(form)) not in _LAYOUTS:  # Numba is slow to find a type
            _LAYOUTS[key] = _layout_of(table)
        self.table, (self.kind, layout) = table, _LAYOUTS[key]
        self._memory = np.frombuffer(layout.pack(*words), np.int64).copy()
        self.address = int(self._memory.ctypes.data)
        self._numba_type_ = self.kind  # given to a kernel, it is a reference to its table

    def set_last(self, number: int) -> None:
        """Change a table's last field, which is a whole number."""
        self.table, self._memory[-1] = self.table._make([*self.table[:-1], number]), number


@cache
def address_of(function: Any, table_type: Any, signature: Any) -> int:
    """Return the address of a function's code, compiling it or loading it from the cache."""
    signature = signature.return_type(table_type, *signature.args)
    function.compile(signature)
    compiled = function.overloads[signature.args]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def caller(signature: Any) -> Any:
    """Return an intrinsic `call(code_address, table_address, *arguments)` for use in kernels.

    The function called takes a `Reference` to the table, and then the arguments of `signature`.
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

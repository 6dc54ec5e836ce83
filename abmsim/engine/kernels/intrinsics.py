"""The few machine operations that Numba lacks, in portable LLVM."""

import ctypes
import sys
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

RUN = 8

_WORD = ir.IntType(64)

if sys.platform == "win32":
    _system_yield = _system_sleep = ctypes.windll.kernel32.SwitchToThread
else:
    _system_yield, _system_sleep = ctypes.CDLL(None).sched_yield, ctypes.CDLL(None).usleep


def element_address(
    context: Any, builder: Any, signature: Any, arguments: Any, which: int = 0
) -> Any:
    """Return the address of `arguments[which][arguments[1]]`, an element of an array."""
    array = context.make_array(signature.args[which])(context, builder, arguments[which])
    return builder.gep(array.data, [arguments[1]])


def call_llvm(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """Emit a call to an LLVM intrinsic or an external function, by its name."""
    kind = ir.FunctionType(result, [it.type for it in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def splat(builder: Any, vector: Any, value: Any) -> Any:
    """Return a vector with one value in every lane."""
    first = builder.insert_element(vector(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), vector.count)(None))


def _nonzero_bits(_: Any, flags: Any, start: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.IntType(8), 64)
        address = element_address(context, builder, signature, arguments)
        loaded = builder.load(builder.bitcast(address, vector.as_pointer()), align=1)
        return builder.bitcast(builder.icmp_unsigned("!=", loaded, vector(None)), _WORD)

    return types.uint64(flags, types.intp), emit


def _lowest_bit(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.false_bit)

    return types.intp(types.uint64), emit


def _bit_count(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.uint64(types.uint64), emit


def _shuffle_in(_: Any, codes: Any, start: Any, out: Any, first: Any, low: Any, high: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        byte, lane = ir.IntType(8), ir.IntType(32)
        vector = ir.VectorType(byte, 16)
        source, target = (
            builder.bitcast(
                element_address(context, builder, signature, arguments, which), vector.as_pointer()
            )
            for which in (0, 2)
        )
        words, found = ir.VectorType(_WORD, 2)(None), vector(None)
        for k in range(2):
            words = builder.insert_element(words, arguments[4 + k], lane(k))
        firsts = splat(builder, vector, builder.trunc(arguments[3], byte))
        is_first = builder.icmp_unsigned("==", arguments[3], arguments[3].type(0))
        table = builder.bitcast(words, vector)
        places = builder.sub(builder.load(source, align=1), firsts)
        wrapped = builder.and_(places, vector([15] * 16))
        for k in range(16):  # LLVM knows this pattern as one shuffle instruction
            entry = builder.extract_element(table, builder.extract_element(wrapped, lane(k)))
            found = builder.insert_element(found, entry, lane(k))
        before = builder.select(is_first, vector(None), builder.load(target, align=1))
        found = builder.select(builder.icmp_unsigned("==", places, wrapped), found, before)
        builder.store(found, target, align=1)
        return context.get_dummy_value()

    return types.none(codes, types.intp, out, types.intp, types.uint64, types.uint64), emit


def _copy_run(_: Any, out: Any, at: Any, source: Any, start: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lane = ir.IntType(32)
        vector = ir.VectorType(lane, RUN)
        listed = context.make_array(source)(context, builder, arguments[2])
        first = builder.bitcast(builder.gep(listed.data, [arguments[3]]), vector.as_pointer())
        flips = splat(builder, vector, builder.trunc(arguments[4], lane))
        target = element_address(context, builder, signature, arguments)
        run = builder.xor(builder.load(first, align=4), flips)
        builder.store(run, builder.bitcast(target, vector.as_pointer()), align=4)
        return context.get_dummy_value()

    return types.none(out, types.intp, source, types.intp, types.int64), emit


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = element_address(context, builder, signature, arguments)
        to_read_soon = map(ir.IntType(32), (0, 3, 1))
        given = builder.bitcast(address, cgutils.voidptr_t), *to_read_soon
        call_llvm(builder, "llvm.prefetch.p0", ir.VoidType(), *given)
        return context.get_dummy_value()

    return types.none(array, types.intp), emit


def _acquire(_: Any, words: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(
            element_address(context, builder, signature, arguments), "acquire", 8
        )

    return types.int64(words, types.intp), emit


def _release(_: Any, words: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = element_address(context, builder, signature, arguments)
        builder.store_atomic(arguments[2], address, "release", 8)
        return context.get_dummy_value()

    return types.none(words, types.intp, types.int64), emit


def _claim(_: Any, words: Any, index: Any, count: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = element_address(context, builder, signature, arguments)
        return builder.atomic_rmw("add", address, arguments[2], "monotonic")

    return types.int64(words, types.intp, types.int64), emit


def _system_call(name: str, function: Any) -> Any:
    binding.add_symbol(name, ctypes.cast(function, ctypes.c_void_p).value)

    def call(_: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return call_llvm(builder, name, ir.IntType(32), ir.IntType(32)(1))

        return types.int32(), emit

    return call


nonzero_bits = intrinsic(_nonzero_bits)
"""(bytes, start): a word with a bit for each of the 64 bytes from `start` that is not zero."""
lowest_bit = intrinsic(_lowest_bit)
"""(word): the position of the lowest set bit of a word, or 64."""
bit_count = intrinsic(_bit_count)
"""(word): how many of its bits are set."""
shuffle_in = intrinsic(_shuffle_in)
"""(codes, start, out, first, low, high): look 16 codes up in the entries from `first` on, which are
the bytes of `low` and `high`, and write those found to `out`. With `first` 0, others get 0."""
copy_run = intrinsic(_copy_run)
"""(out, at, source, start, mask): copy `RUN` numbers of 32 bits, flipping the bits of `mask`."""
prefetch = intrinsic(_prefetch)
"""(array, index): start to load an element into the cache. It may be out of bounds."""
acquire = intrinsic(_acquire)
"""(words, index): read a word, and see all that was written before its `release`."""
release = intrinsic(_release)
"""(words, index, value): write a word for other threads to `acquire`."""
claim = intrinsic(_claim)
"""(words, index, count): add to a word that other threads add to as well. Return what it was."""
yield_thread = intrinsic(_system_call("abmsim_yield_thread", _system_yield))
"""(): let another thread have the core, if one waits for it."""
pause_thread = intrinsic(_system_call("abmsim_pause_thread", _system_sleep))
"""(): sleep for a moment. A virtual machine may then take milliseconds to get the core back."""

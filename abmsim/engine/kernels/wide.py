"""Operations on 64 bytes at once, for processors with AVX-512. `blocks` has the portable forms."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from abmsim.engine.kernels.intrinsics import call_llvm, element_address, splat

IS_WIDE = "+avx512vbmi2" in cpu_target.target_context.codegen().magic_tuple()[2]

_LANE, _WORD = ir.IntType(32), ir.IntType(64)
_BYTES, _MASK = ir.VectorType(ir.IntType(8), 64), ir.VectorType(ir.IntType(1), 64)
_POSITIONS = ir.VectorType(_LANE, 32)


def _first_lanes(builder: Any, count: Any) -> Any:
    some = builder.sub(builder.shl(_WORD(1), count), _WORD(1))
    bits = builder.select(builder.icmp_signed("<", count, _WORD(64)), some, _WORD(-1))
    return builder.bitcast(bits, _MASK)


def _look_up_wide(_: Any, table: Any, codes: Any, out: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        entries, listed, found = (
            context.make_array(kind)(context, builder, it)
            for kind, it in zip(signature.args, arguments, strict=True)
        )

        def address(array: Any, start: Any) -> Any:
            return builder.bitcast(builder.gep(array.data, [start]), _BYTES.as_pointer())

        def load(array: Any, start: Any, mask: Any) -> Any:
            given = address(array, start), _LANE(1), mask, _BYTES(None)
            return call_llvm(builder, "llvm.masked.load.v64i8.p0", _BYTES, *given)

        def look_up(start: Any, mask: Any) -> None:
            places = load(listed, start, mask)
            word = call_llvm(builder, "llvm.x86.avx512.permvar.qi.512", _BYTES, known, places)
            is_listed = builder.icmp_unsigned("<", places, _BYTES([64] * 64))
            given = builder.select(is_listed, word, _BYTES(None)), address(found, start)
            call_llvm(builder, "llvm.masked.store.v64i8.p0", ir.VoidType(), *given, _LANE(1), mask)

        known = load(entries, _WORD(0), _first_lanes(builder, entries.nitems))
        whole = builder.and_(listed.nitems, _WORD(-64))
        with cgutils.for_range_slice(builder, _WORD(0), whole, _WORD(64)) as (start, _):
            look_up(start, _MASK([1] * 64))
        with builder.if_then(builder.icmp_signed("<", whole, listed.nitems)):
            look_up(whole, _first_lanes(builder, builder.sub(listed.nitems, whole)))
        return context.get_dummy_value()

    return types.none(table, codes, out), emit


def _write_positions(_: Any, out: Any, at: Any, bits: Any, start: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes, mask = _BYTES([*range(64)]), builder.bitcast(arguments[2], _MASK)
        packed = call_llvm(
            builder, "llvm.x86.avx512.mask.compress.v64i8", _BYTES, lanes, lanes, mask
        )
        target = element_address(context, builder, signature, arguments)
        starts = splat(builder, _POSITIONS, builder.trunc(arguments[3], _LANE))

        def write(first: int) -> None:
            half = builder.shuffle_vector(packed, packed, _POSITIONS([*range(first, first + 32)]))
            place = builder.bitcast(builder.gep(target, [_LANE(first)]), _POSITIONS.as_pointer())
            builder.store(builder.add(builder.zext(half, _POSITIONS), starts), place, align=4)

        write(0)
        with builder.if_then(builder.icmp_unsigned(">", builder.ctpop(arguments[2]), _WORD(32))):
            write(32)
        return context.get_dummy_value()

    return types.none(out, types.uint64, types.uint64, types.intp), emit


look_up_wide = intrinsic(_look_up_wide)
"""(table, codes, out): look the codes up, in a table of up to 64 entries."""
write_positions = intrinsic(_write_positions)
"""(out, at, bits, start): write `start` plus the position of each set bit, and then padding."""

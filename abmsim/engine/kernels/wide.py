"""Operations on 64 bytes at once, for processors with AVX-512. `blocks` has the portable forms."""

from typing import Any

from llvmlite import ir
from numba import types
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


def _look_up_word(_: Any, codes: Any, start: Any, out: Any, table: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def load(address: Any, mask: Any) -> Any:
            name = "llvm.masked.load.v64i8.p0"
            address = builder.bitcast(address, _BYTES.as_pointer())
            return call_llvm(builder, name, _BYTES, address, _LANE(1), mask, _BYTES(None))

        source, target = (
            element_address(context, builder, signature, arguments, which) for which in (0, 2)
        )
        listed, entries = (
            context.make_array(signature.args[which])(context, builder, arguments[which])
            for which in (0, 3)
        )
        mask = _first_lanes(builder, builder.sub(listed.nitems, arguments[1]))
        places, table = (
            load(source, mask),
            load(entries.data, _first_lanes(builder, entries.nitems)),
        )
        found = call_llvm(builder, "llvm.x86.avx512.permvar.qi.512", _BYTES, table, places)
        is_listed = builder.icmp_unsigned("<", places, _BYTES([64] * 64))
        found = builder.select(is_listed, found, _BYTES(None))
        target = builder.bitcast(target, _BYTES.as_pointer())
        call_llvm(
            builder, "llvm.masked.store.v64i8.p0", ir.VoidType(), found, target, _LANE(1), mask
        )
        return context.get_dummy_value()

    return types.none(codes, types.intp, out, table), emit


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


look_up_word = intrinsic(_look_up_word)
"""(codes, start, out, table): look up to 64 codes up, in a table of up to 64 entries."""
write_positions = intrinsic(_write_positions)
"""(out, at, bits, start): write `start` plus the position of each set bit, and then padding."""

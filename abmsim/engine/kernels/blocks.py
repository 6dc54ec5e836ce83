"""Branch-free passes over a block of agents, which compile to vector instructions."""

import numpy as np
from numpy import uint8, uint64
from numpy.typing import NDArray

from abmsim.engine.kernels.intrinsics import bit_count, lowest_bit, nonzero_bits, shuffle_in
from abmsim.engine.kernels.jit import inline, kernel, loop
from abmsim.engine.kernels.layout import Bytes
from abmsim.engine.kernels.wide import IS_WIDE, look_up_wide, write_positions

BLOCK = 8192  # enough to fill a state's batch, while the scratch arrays stay cached
WORD = 64
_LANES = 16


@inline
def _packed(table: Bytes, start: int) -> uint64:
    """Return eight entries as one word, with zeros past the end of the table."""
    word = uint64(0)
    for k in range(start, min(start + 8, table.size)):
        word |= uint64(table[k]) << uint64(8 * (k - start))
    return word


@loop
def look_up(table: Bytes, codes: Bytes, out: Bytes) -> None:
    """Write `table[code]` for each agent, or 0 past the table's end. `out` is not `codes`."""
    if IS_WIDE:
        whole = codes.size * (table.size <= WORD)
        look_up_wide(table, codes[:whole], out)
    else:  # a pass for each 16 entries
        whole = codes.size - codes.size % _LANES
        for first in range(0, max(table.size, 1), _LANES):
            low, high = _packed(table, first), _packed(table, first + 8)
            for start in range(0, whole, _LANES):
                shuffle_in(codes, start, out, first, low, high)
    for i in range(whole, codes.size):
        out[i] = table[codes[i]] if codes[i] < table.size else 0


@kernel
def look_up_all(table: Bytes, codes: Bytes, out: Bytes) -> None:
    """Write `table[code]` for each agent. Unlike `look_up`, this can be called from Python."""
    look_up(table, codes, out)


@loop
def any_flagged(flags: Bytes) -> uint8:
    """Return the bitwise OR of the flags."""
    bits = uint8(0)
    for i in range(flags.size):
        bits = uint8(bits | flags[i])
    return bits


@loop
def pick_flagged(flags: Bytes, size: int, picked: NDArray[np.int32]) -> int:
    """List the first `size` positions whose flag is set; return how many. Both arrays are padded.

    Several are written at a time, wanted or not, so that the loop's length is predictable.
    """
    count = uint64(0)
    for start in range(0, size, WORD):
        bits = nonzero_bits(flags, start)
        if size - start < WORD:
            bits &= (uint64(1) << uint64(size - start)) - uint64(1)
        at = count
        count += bit_count(bits)
        if IS_WIDE:
            write_positions(picked, at, bits, start)
            continue
        while bits:
            for _ in range(8):
                picked[at] = start + lowest_bit(bits)
                at += uint64(1)
                bits &= bits - uint64(1)
    return int(np.int64(count))


@kernel
def _pick_all(flags: Bytes, picked: NDArray[np.int32]) -> int:
    whole = flags.size - flags.size % WORD
    count = pick_flagged(flags, whole, picked)
    for i in range(whole, flags.size):
        picked[count] = i
        count += flags[i] != 0
    return count


def rows_where(mask: NDArray[np.bool_] | Bytes) -> NDArray[np.int64]:
    """Return `np.flatnonzero(mask)`, several times as quickly for a whole population."""
    picked = np.empty(mask.size + WORD + 1, np.int32)  # pages that stay untouched cost nothing
    return picked[: _pick_all(np.ascontiguousarray(mask).view(np.uint8), picked)].astype(np.int64)

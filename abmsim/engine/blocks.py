"""Branch-free passes over a block of agents, which compile to vector instructions."""

import numpy as np
from numpy import uint8, uint64
from numpy.typing import NDArray

from abmsim.engine.intrinsics import lowest_bit, nonzero_bits
from abmsim.engine.jit import loop
from abmsim.engine.tables import Bytes

BLOCK = 2048  # its scratch arrays stay in the first-level cache
WORD = 64


@loop
def look_up(table: Bytes, states: Bytes, out: Bytes) -> None:
    """Write `table[state]` for each agent: a pass for each state beats a gather."""
    for i in range(states.size):
        out[i] = 0
    for state in range(table.size):
        code, value = uint8(state), table[state]
        if value:
            for i in range(states.size):
                out[i] |= value if states[i] == code else uint8(0)


@loop
def pick_flagged(flags: Bytes, size: int, picked: NDArray[np.int32]) -> int:
    """List the first `size` positions whose flag is set; return how many. `flags` is padded."""
    count = uint64(0)
    for start in range(0, size, WORD):
        bits = nonzero_bits(flags, start)
        if size - start < WORD:
            bits &= (uint64(1) << uint64(size - start)) - uint64(1)
        while bits:
            picked[count] = start + lowest_bit(bits)
            count += uint64(1)
            bits &= bits - uint64(1)
    return int(np.int64(count))

"""Seeing that a step can infect nobody in a small building, where the step itself costs most.

Each set of people is one word, with a bit for each row. Walls and masks are left out, since they
only lower an exposure.
"""

from numpy import int64, uint8, uint64

from abmsim.engine.kernels.blocks import WORD, look_up
from abmsim.engine.kernels.intrinsics import bit_count, lowest_bit, nonzero_bits
from abmsim.engine.kernels.jit import inline, loop
from abmsim.engine.kernels.layout import Context, People
from abmsim.engine.kernels.random import Purpose, fill_top_bytes, stream
from abmsim.engine.kernels.sieves import is_under, rise_for
from abmsim.engine.kernels.space.contacts import in_range
from abmsim.engine.kernels.space.layout import Lookout, Space


@inline
def _count_in_range(space: Space, people: People, row: int, others: uint64) -> int:
    count, x, y = 0, int(int64(people.x[uint64(row)])), int(int64(people.y[uint64(row)]))
    while others:
        other = uint64(lowest_bit(others))
        count += in_range(space, people.x[other] - x, people.y[other] - y)
        others &= others - uint64(1)
    return count


@loop
def infects_nobody(lookout: Lookout, space: Space, context: Context, step: int) -> bool:
    """Return whether everybody's draw in a step is too high for the sources in their range."""
    people, scratch, absent = context.people, context.scratch, uint8(lookout.absent)
    size, tops, is_source, at_risk = people.ids.size, scratch.tops, scratch.flags, scratch.codes
    fill_top_bytes(stream(context.root, step, Purpose.TRANSITION.value), people, (0, size), tops)
    look_up(lookout.infectious, people.state, is_source)
    look_up(lookout.at_risk, people.state, at_risk)
    for i in range(size):
        is_source[i] &= uint8(uint8(people.absence[i] & absent) == 0)
    everybody = ~uint64(0) >> uint64(WORD - size)
    sources = nonzero_bits(is_source, 0) & everybody
    ceiling = rise_for(bit_count(sources) * lookout.rise)
    for i in range(size):
        at_risk[i] &= is_under(tops[i], ceiling)
    candidates = nonzero_bits(at_risk, 0) & everybody
    while candidates:
        row = lowest_bit(candidates)
        if tops[uint64(row)] < _count_in_range(space, people, row, sources) * lookout.rise:
            return False
        candidates &= candidates - uint64(1)
    return True

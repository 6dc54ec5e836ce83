"""The index of a step's sources: bits for each bin, and a chain for each bucket of bins."""

from numpy import float32, int64, uint32, uint64
from numpy.typing import NDArray

from abmsim.engine.kernels.blocks import pick_flagged
from abmsim.engine.kernels.jit import inline, loop
from abmsim.engine.kernels.layout import Scratch
from abmsim.engine.kernels.space.layout import Sources, Space

END = -1  # of a chain
WORD_SHIFT = 5  # 32 bins share a word of `Sources.occupied`; no bucket spans two words


@inline
def bin_of(space: Space, x: int, y: int) -> int:
    """Return the bin of a point."""
    return (y * space.y_scale >> 32) * space.columns + (x * space.x_scale >> 32)


@inline
def _ends(at: int, reach: int, size: int, torus: bool) -> tuple[int, int]:
    """Return the two ends of the range along one axis, the lower first."""
    if not torus:
        return max(at - reach, 0), min(at + reach, size - 1)
    reach = min(reach, size >> 1)
    one, other = at - reach + size * (at < reach), at + reach - size * (at + reach >= size)
    return min(one, other), max(one, other)


@inline
def corner_bins(space: Space, x: int, y: int) -> tuple[int, int, int, int]:
    """Return, in rising order, the bins that the range around a point can touch."""
    left, right = _ends(x, space.reach, space.width, space.torus)
    low, high = _ends(y, space.reach, space.height, space.torus)
    return (
        bin_of(space, left, low),
        bin_of(space, right, low),
        bin_of(space, left, high),
        bin_of(space, right, high),
    )


@inline
def is_marked(bits: NDArray[uint32], bin_: int) -> int:
    """Return 1 if a bin is marked in a bit set, and else 0."""
    return int(int64(bits[uint64(bin_ >> WORD_SHIFT)]) >> (bin_ & 31) & 1)


@inline
def chain_start(space: Space, sources: Sources, bucket: int) -> int:
    """Return the first entry of a bucket. Heads are never cleared: only occupied ones count."""
    first_bin = bucket << space.bucket_shift
    bits = int64(sources.occupied[uint64(first_bin >> WORD_SHIFT)]) >> (first_bin & 31)
    in_use = bits & (1 << (1 << space.bucket_shift)) - 1
    return int(int64(sources.heads[uint64(bucket)]) | END * (in_use == 0))


@inline
def _mark(bits: NDArray[uint32], bin_: int) -> None:
    bits[uint64(bin_ >> WORD_SHIFT)] |= 1 << (bin_ & 31)


@loop
def clear(bits: NDArray[uint32], owned: tuple[int, int]) -> None:
    """Unmark the bins of the `owned` words."""
    words = bits[owned[0] : owned[1]]
    for word in range(words.size):
        words[word] = 0


@loop
def pick_owned(bins: NDArray[uint32], owned: tuple[int, int], scratch: Scratch) -> int:
    """List in `scratch.picked` which of `bins` lie in the `owned` words; return how many."""
    first, words = uint32(owned[0]), uint32(owned[1] - owned[0])
    for k in range(bins.size):
        scratch.flags[k] = uint32((bins[k] >> uint32(WORD_SHIFT)) - first) < words
    return pick_flagged(scratch.flags, bins.size, scratch.picked)


@loop
def index_sources(
    space: Space,
    sources: Sources,
    listed: tuple[int, int],
    owned: tuple[int, int],
    scratch: Scratch,
) -> float:
    """Add to the index the `listed` sources whose bins lie in this thread's `owned` words.

    Return the highest strength among the sources added.
    """
    bins, entries = sources.bins[listed[0] : listed[1]], sources.entries[listed[0] : listed[1]]
    strongest, count, has_all = float32(0), bins.size, owned[1] - owned[0] == sources.occupied.size
    if not has_all:
        count = pick_owned(bins, owned, scratch)
    for j in range(count):
        at = uint32(j if has_all else scratch.picked[j])
        bin_ = int(int64(bins[at]))
        bucket, strongest = bin_ >> space.bucket_shift, max(strongest, entries[at]["strength"])
        entries[at]["next"] = chain_start(space, sources, bucket)
        sources.heads[uint64(bucket)] = listed[0] + at
        _mark(sources.occupied, bin_)
    for k in range(entries.size if space.reach and space.bins > 1 else 0):
        for bin_ in corner_bins(space, int(int64(entries[k]["x"])), int(int64(entries[k]["y"]))):
            if owned[0] <= bin_ >> WORD_SHIFT < owned[1]:
                _mark(sources.reached, bin_)
    return float(strongest)

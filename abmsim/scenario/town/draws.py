"""The random draws from which a town is generated."""

import zlib

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Draws:
    """The draws for one purpose in one district.

    Only the generator's raw bits are used. NumPy keeps those stable, but not its distributions.
    """

    def __init__(self, seed: int, purpose: str, district: int) -> None:
        self._bits = np.random.PCG64([zlib.crc32(purpose.encode()), district, seed])

    def uniform(self, count: int) -> Floats:
        """Return draws in [0, 1)."""
        return np.asarray((self._bits.random_raw(count) >> np.uint64(11)) * 2.0**-53)

    def around_zero(self, count: int, reach: float) -> Floats:
        """Return triangular draws within ±`reach`, with their mode at 0."""
        return (self.uniform(count) - self.uniform(count)) * reach

    def evenly(self, count: int) -> Floats:
        """Return rising ranks from 0 to 1 at equal distances, so that margins are met exactly."""
        return np.asarray((np.arange(count) + self.uniform(1)) / max(count, 1))

    def order(self, count: int) -> NDArray[np.intp]:
        """Return the numbers below `count`, shuffled."""
        return np.argsort(self.uniform(count))

    def rounded(self, amount: float) -> int:
        """Round up or down, keeping the mean."""
        return int(amount + self.uniform(1)[0])

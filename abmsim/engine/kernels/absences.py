"""Passes over everybody for the responses that keep people out, in place of several of NumPy's."""

import numpy as np
from numpy import int32, uint8
from numpy.typing import NDArray

from abmsim.engine.kernels.jit import kernel
from abmsim.engine.kernels.layout import Bytes


@kernel
def order_out(
    until: NDArray[np.int32], step: int, bit: int, ordered: Bytes, serving: Bytes
) -> None:
    """Set a bit of the orders of those whose stay lasts to a step, and flag them as serving."""
    for i in range(until.size):
        stays = uint8(until[i] >= int32(step))
        ordered[i] |= uint8(bit) if stays else uint8(0)
        serving[i] |= stays

"""A thread's working memory."""

import numpy as np

from abmsim.engine.kernels.blocks import WORD
from abmsim.engine.kernels.layout import EVENT, Batch, Scratch

BYTES_PER_ROW = 70


def new_scratch(agents: int, block: int, states: int, settings: int) -> Scratch:
    """Return room for a block. Most pages of `contacts` stay untouched, and cost none."""
    return Scratch(
        draws=np.empty(block, np.uint32),
        tops=np.empty(block, np.uint8),
        flags=np.zeros(block + WORD, np.uint8),
        marks=np.empty(block, np.uint8),
        picked=np.empty(block + WORD, np.int32),
        codes=np.empty(block + WORD, np.uint8),
        batch=Batch._make(
            [
                np.empty(block, np.int32),
                *np.empty((2, block), np.uint8),
                *np.empty((6, block)),
                np.full(1, 0xFF, np.uint8),
                np.empty(1, np.int64),
            ]
        ),
        chosen=np.empty(block + WORD, np.int32),
        contacts=np.empty(agents, np.int32),
        weights=np.zeros(settings),
        bounds=np.zeros(settings),
        channels=np.zeros(states, np.uint32),
        ceilings=np.empty((2, states), np.uint8),
        events=np.empty(0, EVENT),
    )

"""What the responses carry from step to step. A checkpoint holds it whole."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Key = tuple[str | int, ...]


class PolicyState:
    """Arrays by key.

    Attributes:
        by_row: Those whose last axis is the rows of the population.
        others: The rest. Where they name agents, that is by id.
        ledger: For each policy with a daily number, what is left of today's or is still to come.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self.by_row: dict[Key, NDArray[Any]] = {}
        self.others: dict[Key, NDArray[Any]] = {}
        self.ledger: dict[str, float] = {}

    def of_each(self, key: Key, kind: DTypeLike) -> NDArray[Any]:
        """Return an array with an entry for each row, which starts as zeros."""
        if key not in self.by_row:
            self.by_row[key] = np.zeros(self._size, kind)
        return self.by_row[key]

    def forget(self, rows: NDArray[Any], agents: NDArray[Any]) -> None:
        """Drop all that is noted of some rows, and all that is booked for their agents."""
        for notes in self.by_row.values():
            notes[..., rows] = 0
        for key, booked in self.others.items():
            if isinstance(key[-1], int):  # the step of a booking
                self.others[key] = booked[~np.isin(booked, agents)]

    def book(self, key: Key, step: int, agents: NDArray[Any]) -> None:
        """Note that something is due to some agents in a step."""
        if agents.size:
            booked = self.others.get((*key, step))
            self.others[(*key, step)] = agents if booked is None else np.append(booked, agents)

    def due(self, key: Key, step: int) -> NDArray[Any]:
        """Return, once, the agents who were booked for a step."""
        return self.others.pop((*key, step), np.empty(0, np.uint32))

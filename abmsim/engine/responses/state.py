"""What the responses carry from step to step. A checkpoint holds all of it."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from abmsim.engine.tables.view import forget_people

Key = tuple[str | int, ...]


def trait_is_set(trait: str) -> Key:
    """Return the key of the mask of the rows whose value of a trait an action has set."""
    return "trait", trait, "is set"


class PolicyState:
    """The arrays that policies keep, by key.

    Attributes:
        by_row: Arrays whose last axis is the rows of the population.
        bookings: The ids of the agents to whom something is due, by a key and a step.
        memory: Each action's `step.memory`. Its arrays over people are in order of agent id.
        others: Arrays that name no person.
        ledger: For each policy with a daily number, what is left of today's or is still to come.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self.by_row: dict[Key, NDArray[Any]] = {}
        self.bookings: dict[Key, NDArray[Any]] = {}
        self.memory: dict[Key, NDArray[Any]] = {}
        self.others: dict[Key, NDArray[Any]] = {}
        self.ledger: dict[str, float] = {}

    def of_each(self, key: Key, kind: DTypeLike) -> NDArray[Any]:
        """Return an array with an entry for each row, which starts as zeros."""
        if key not in self.by_row:
            self.by_row[key] = np.zeros(self._size, kind)
        return self.by_row[key]

    def forget(self, rows: NDArray[Any], agents: NDArray[Any]) -> None:
        """Clear all that is kept or booked for some people, given by their rows and their ids."""
        for array in self.by_row.values():
            array[..., rows] = 0
        for key, booked in self.bookings.items():
            self.bookings[key] = booked[~np.isin(booked, agents)]
        forget_people(self.memory.values(), agents, self._size)

    def book(self, key: Key, step: int, agents: NDArray[Any]) -> None:
        """Note that something, such as a test result, is due to some agents in a step."""
        if agents.size:
            booked = self.bookings.get((*key, step))
            self.bookings[(*key, step)] = agents if booked is None else np.append(booked, agents)

    def due(self, key: Key, step: int) -> NDArray[Any]:
        """Remove and return the agents who were booked for a step."""
        return self.bookings.pop((*key, step), np.empty(0, np.uint32))

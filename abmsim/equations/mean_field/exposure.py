"""Whom a person may meet in a step, as a few exclusive cases with a weight each.

The one draw is made within a case, because a person's transitions share the same contacts.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from abmsim.equations.mean_field.classes import Array

_COUNTED_CONTACTS = 16  # from this many on, contacts are one case


class Hazard(NamedTuple):
    """A transition's probability, or its rate in a step, before any contact's infectiousness."""

    value: Array
    is_rate: bool

    def at(self, strengths: Array) -> Array:
        """Return the probability at each infectiousness, along a new last axis."""
        value = self.value[..., np.newaxis] * strengths
        return -np.expm1(-value) if self.is_rate else np.minimum(value, 1)


class Exposure(Protocol):
    """The cases of one step. Whatever weight they leave is that of meeting nobody infectious."""

    @property
    def weights(self) -> Array:
        """The chance of each case."""

    def chances(self, hazard: Hazard) -> Array:
        """Return the chance of each case and the transition together, along a new last axis."""


class Strongest(NamedTuple):
    """Under the rule "any": a case for each infectiousness that the strongest contact may have."""

    strengths: Array
    weights: Array

    def chances(self, hazard: Hazard) -> Array:
        """Return the chance of each case and the transition together."""
        return hazard.at(self.strengths) * self.weights


def _any_of(others: int, chance: Array) -> Array:
    return np.asarray(-np.expm1(others * np.log1p(-np.minimum(chance, 1 - 1e-16))))


def strongest(strengths: Array, meeting: Array, others: int) -> Strongest:
    """Return the cases, given the chance that one other is in range with each rising strength."""
    at_least = _any_of(others, meeting[::-1].cumsum()[::-1])
    weights = at_least.copy()
    weights[:-1] -= at_least[1:]
    return Strongest(strengths, weights)


class Counted:
    """Under the rule "each": a case for each number of contacts, which is binomial."""

    def __init__(self, strengths: Array, meeting: Array, others: int, *, in_detail: bool) -> None:
        """Without `in_detail` there is one case, which is exact for a state with one way out."""
        self._strengths, self._meeting, self._others = strengths, meeting, others
        self._numbers = np.arange(1, min(_COUNTED_CONTACTS, others) if in_detail else 0)
        self._total = min(float(meeting.sum()), 1 - 1e-16)
        self.weights = _any_of(others, meeting.sum(keepdims=True))
        if self._numbers.size:
            numbers, chance = self._numbers, self._total
            exactly = np.cumprod((others + 1 - numbers) / numbers * chance)
            exactly *= np.exp((others - numbers) * math.log1p(-chance))
            self.weights = np.append(exactly, np.maximum(self.weights - exactly.sum(), 0))

    def chances(self, hazard: Hazard) -> Array:
        """Return the chance of each case and the transition together."""
        from_one = (hazard.at(self._strengths) @ self._meeting)[..., np.newaxis]
        overall = _any_of(self._others, from_one)
        if not self._numbers.size:
            return overall
        escape = np.maximum(1 - from_one / max(self._total, 1e-300), 0)
        exactly = self.weights[:-1] * (1 - escape**self._numbers)
        rest = np.maximum(overall - exactly.sum(axis=-1, keepdims=True), 0)
        return np.concatenate([exactly, rest], axis=-1)

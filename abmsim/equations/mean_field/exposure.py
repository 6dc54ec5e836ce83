"""Whom a person may meet in the space in a step, as a few exclusive cases with a weight each.

The one draw is made within a case, because a person's transitions share the same contacts.
Strengths are by [item, kind]. An item is a case, or under "each" one type of contact. A kind of
source is a set of infectious states that trigger the same transitions.
"""

import math
from functools import reduce
from typing import Any, NamedTuple, Protocol

import numpy as np

from abmsim.equations.mean_field.strata import Array

_COUNTED_CONTACTS = 16  # from this many on, contacts are one case
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


class Hazard(NamedTuple):
    """A transition's probability, or its rate in a step: `fixed`, and `each` for a contact.

    `takes` is 1 for each kind of source that counts. Without contacts in the space, it is None.
    """

    is_rate: bool
    fixed: Array
    each: Any = 0.0
    takes: Array | None = None

    def by_contact(self, strengths: Array) -> Array:
        """Return what each row of `strengths` adds to the hazard, along a new last axis."""
        strength = (
            np.zeros(len(strengths)) if self.takes is None else (strengths * self.takes).max(axis=1)
        )
        return np.asarray(np.asarray(self.each)[..., np.newaxis] * strength)


def chances_of(hazards: list[Hazard], amounts: list[Array]) -> list[Array]:
    """Convert each hazard's probability or rate in a step to a chance. Rates compete."""
    rates: Any = sum(amount for it, amount in zip(hazards, amounts, strict=True) if it.is_rate)
    per_rate = -np.expm1(-rates) / np.maximum(rates, 1e-300)
    return [
        amount * per_rate if hazard.is_rate else np.minimum(amount, 1)
        for hazard, amount in zip(hazards, amounts, strict=True)
    ]


def in_order(wanted: list[Array], whole_draw: Any) -> list[Array]:
    """Return each transition's chance, cut to what earlier ones leave of `whole_draw`."""
    granted, left = [], whole_draw
    for chance in wanted:
        granted.append(np.minimum(chance, left))
        left = left - granted[-1]
    return granted


class Exposure(Protocol):
    """The cases of one step. Whatever weight they leave is that of meeting nobody infectious."""

    @property
    def weights(self) -> Array:
        """The chance of each case."""

    def chances(self, hazards: list[Hazard]) -> list[Array]:
        """Return the chance of each case and a transition together, along a new last axis."""


def taken(hazards: list[Hazard], exposure: Exposure | None) -> list[Array]:
    """Return the chance that a person takes each transition out of a state."""
    unmet = in_order(chances_of(hazards, [hazard.fixed for hazard in hazards]), 1.0)
    if exposure is None or all(hazard.takes is None for hazard in hazards):
        return unmet
    met, alone = in_order(exposure.chances(hazards), exposure.weights), 1 - exposure.weights.sum()
    return [alone * one + other.sum(axis=-1) for one, other in zip(unmet, met, strict=True)]


def _any_of(others: int, chance: Array) -> Array:
    return np.asarray(-np.expm1(others * np.log1p(-np.minimum(chance, 1 - 1e-16))))


class Strongest:
    """Under the rule "any": a case for each strength of each kind's strongest contact."""

    def __init__(self, levels: Array, meeting: Array, others: int) -> None:
        """`meeting` is the chance that a given other is in range, by kind and rising level."""
        at_least = _any_of(others, meeting[:, ::-1].cumsum(axis=1)[:, ::-1])
        by_kind = -np.diff(at_least, prepend=1, append=0)  # none first, and then each level
        places = np.indices([levels.size + 1] * len(meeting)).reshape(len(meeting), -1).T
        self._strengths = np.append(0, levels)[places[1:]]
        self.weights = reduce(np.multiply.outer, by_kind).ravel()[1:]

    def chances(self, hazards: list[Hazard]) -> list[Array]:
        """Return the chance of each case and a transition together."""
        amounts = [it.fixed[..., np.newaxis] + it.by_contact(self._strengths) for it in hazards]
        return [chance * self.weights for chance in chances_of(hazards, amounts)]


class Counted:
    """Under the rule "each": a case for each number of contacts, which is binomial."""

    def __init__(self, levels: Array, meeting: Array, others: int, *, in_detail: bool) -> None:
        """Without `in_detail` there is one case, which is exact if no chance is cut short."""
        self._strengths: Any = np.kron(np.eye(len(meeting)), levels[:, np.newaxis])
        self._meeting, self._others = meeting.ravel(), others
        self._numbers = np.arange(1, min(_COUNTED_CONTACTS, others) if in_detail else 0)
        self._total = min(float(meeting.sum()), 1 - 1e-16)
        numbers, chance = self._numbers, self._total
        exactly = np.cumprod((others + 1 - numbers) / numbers * chance)
        self._exactly = exactly * np.exp((others - numbers) * math.log1p(-chance))
        self.weights = self._with_rest(self._exactly, _any_of(others, np.array([meeting.sum()])))

    def _with_rest(self, exactly: Array, overall: Array) -> Array:
        rest = np.maximum(overall - exactly.sum(axis=-1, keepdims=True), 0)
        return np.concatenate([exactly, rest], axis=-1)

    def _some_contact(self, chance: Array) -> Array:
        """Return the chance of each case and that a contact succeeds, given each item's."""
        from_one = (chance @ self._meeting)[..., np.newaxis]
        escape = np.maximum(1 - from_one / max(self._total, 1e-300), 0)
        exactly = self._exactly * (1 - escape**self._numbers)
        return self._with_rest(exactly, _any_of(self._others, from_one))

    def chances(self, hazards: list[Hazard]) -> list[Array]:
        """Return the chance of each case and a transition together."""
        rates = [hazard for hazard in hazards if hazard.is_rate]
        shared = iter(self._competing(rates) if len(rates) > 1 else map(self._alone, rates))
        return [next(shared) if hazard.is_rate else self._alone(hazard) for hazard in hazards]

    def _alone(self, hazard: Hazard) -> Array:
        amounts = hazard.fixed[..., np.newaxis], hazard.by_contact(self._strengths)
        anyway, from_each = (chances_of([hazard], [amount])[0] for amount in amounts)
        if hazard.takes is None:
            return np.asarray(anyway * self.weights)
        return np.asarray(anyway * self.weights + (1 - anyway) * self._some_contact(from_each))

    def _competing(self, hazards: list[Hazard]) -> list[Array]:
        """Return the chances of competing rates, by integrating over the step."""
        added = [hazard.by_contact(self._strengths) for hazard in hazards]
        fixed: Any = sum(hazard.fixed[..., np.newaxis] for hazard in hazards)
        together: Any = sum(added)
        others, numbers, total = self._others, self._numbers, max(self._total, 1e-300)
        fastest = fixed.max() + together.max() * (1 + others * total)
        chances: list[Any] = [0.0] * len(hazards)
        for time, weight in _quadrature(fastest):
            quiet, fired = np.exp(-time * together), -np.expm1(-time * together)
            from_one = (fired @ self._meeting)[..., np.newaxis]
            escape = np.maximum(1 - from_one / total, 0)
            none_yet = self.weights - self._some_contact(fired)
            # The chance that all contacts but one have not fired, times the choices of that one.
            but_one = self._with_rest(
                self._exactly * numbers * escape ** (numbers - 1) / total,
                others * (1 - _any_of(others - 1, from_one)),
            )
            for index, hazard in enumerate(hazards):
                by_one = (added[index] * quiet @ self._meeting)[..., np.newaxis]
                rate = hazard.fixed[..., np.newaxis] * none_yet + by_one * but_one
                chances[index] = chances[index] + weight * np.exp(-time * fixed) * rate
        return chances


def _quadrature(fastest: float) -> list[tuple[float, float]]:
    """Return times from 0 to 1 and their weights, finer at first where a rate is high."""
    halvings = max(math.ceil(math.log(max(fastest, 1), 4)), 0)
    edges = np.append(0, 4.0 ** np.arange(-halvings, 1))
    half = np.diff(edges)[:, np.newaxis] / 2
    times = edges[:-1, np.newaxis] + half * (_NODES + 1)
    return list(zip(times.ravel().tolist(), (half * _WEIGHTS).ravel().tolist(), strict=True))

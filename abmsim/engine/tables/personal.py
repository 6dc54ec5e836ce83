"""The factors of a transition, or of a source's strength, that differ between people."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.layout import BY_AGE, NONE, Disease
from abmsim.engine.tables.by_age import AGES, ByAge
from abmsim.engine.tables.policy import Values
from abmsim.engine.tables.protection import Protection
from abmsim.scenario.sections.quantities import Factor, evaluate, product

_CHUNK = 2**18


class PersonalRows:
    """The distinct products of per-person factors and protection, each stored once."""

    def __init__(self, values: Values, protection: Protection | None, size: int) -> None:
        self._values, self._protection, self._size = values, protection, size
        self._numbers: dict[tuple[tuple[Factor, ...], bool], int] = {}
        self._rows: list[NDArray[np.float32]] = []
        self._by_age: list[ByAge] = []

    def split(self, quantity: float | str, *, contact: bool) -> tuple[float, int]:
        """Return a product's factor common to all, and the number of its per-person factor."""
        factors = tuple(it for it in product(quantity).factors if np.ndim(self._values[it.name]))
        shared = product(quantity)._replace(
            factors=tuple(it for it in product(quantity).factors if it not in factors)
        )
        protection = self._protection if contact else None
        if (key := (factors, protection is not None)) not in self._numbers:
            self._numbers[key] = self._add(factors, protection)
        return evaluate(shared, self._values), self._numbers[key]

    def _add(self, factors: tuple[Factor, ...], protection: Protection | None) -> int:
        def multiplied(start: Any, part: Any) -> Any:
            for name, complement in factors:
                values = part(self._values[name])
                start = start * np.maximum(1 - values if complement else values, 0)
            return start

        if protection is None and all(isinstance(self._values[it.name], ByAge) for it in factors):
            if not factors:
                return NONE
            self._by_age.append(multiplied(np.float32(1), lambda values: values))
            return BY_AGE + 1 - len(self._by_age)
        row = np.ones(self._size, np.float32) if protection is None else protection.inward.copy()
        for rows in (slice(at, at + _CHUNK) for at in range(0, self._size, _CHUNK)):
            row[rows] = multiplied(row[rows], lambda values, rows=rows: values[rows])
        self._rows.append(row)
        return len(self._rows) - 1

    def highest(self, number: int) -> float:
        """Return the highest value that the per-person factor `number` can take."""
        if number == NONE:
            return 1.0
        return float(
            (self._rows[number] if number >= 0 else self._by_age[BY_AGE - number].table).max()
        )

    def tables(self) -> dict[str, Any]:
        """Return the fields of `Disease` that hold the per-person factors."""
        rows = self._rows[0] if len(self._rows) == 1 else np.array(self._rows, np.float32)
        by_age = np.array([it.table for it in self._by_age], np.float32)
        return {
            "personal": rows.reshape(len(self._rows), self._size),
            "by_age": by_age.reshape(-1, AGES.size),
            "ages": self._by_age[0].ages if self._by_age else np.empty(0, np.int8),
        }


def factor_of(disease: Disease, number: int, row: int) -> float:
    """Return the value of the per-person factor `number` for the person in a row."""
    if number <= BY_AGE:
        return float(disease.by_age.item(BY_AGE - number, disease.ages.item(row)))
    return 1.0 if number == NONE else float(disease.personal.item(number, row))


def strongest_source(disease: Disease) -> float:
    """Return the highest strength that anybody can have."""
    highest = [1.0] * (not disease.strengths.size)
    for value, number in disease.strengths[disease.infectious > 0].tolist() if not highest else ():
        rows = disease.personal[number:] if number >= 0 else disease.by_age[BY_AGE - number :]
        highest.append(value * (1.0 if number == NONE else float(rows[0].max())))
    return max(highest, default=0.0)

"""A chance or a strength, as one value for everybody times a factor for each person."""

import math
from collections.abc import Container
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.layout import BY_AGE, NONE, Disease
from abmsim.engine.tables.by_age import AGES, ByAge
from abmsim.engine.tables.protection import Protection
from abmsim.scenario.formulas.formula import Formula, Key
from abmsim.scenario.inputs import OF_OWN_STATE, Values

_CHUNK = 2**18

Row = NDArray[np.float32]


class Split(NamedTuple):
    """A formula as the product of three, and where the tables keep the last two.

    Attributes:
        shared: The factors that are the same for everybody.
        varying: The personal factors that change from step to step, if there are any.
        number: The `personal` of the kernels' record: that of all the personal factors.
        fixed: With `varying`, the other personal factors and the masks, if there are any.
        protection: What the masks let through, if they count.
    """

    shared: Formula
    varying: Formula | None
    number: int
    fixed: Row | None = None
    protection: Row | None = None


class PersonalRows:
    """The distinct products of per-person factors and protection, each stored once."""

    def __init__(
        self, values: Values, varying: Container[Key], protection: Protection | None, size: int
    ) -> None:
        self._values, self._varying, self._protection = values, varying, protection
        self._size = size
        self._numbers: dict[tuple[Formula, bool], int] = {}
        self._rows: list[Row] = []
        self._by_age: list[ByAge] = []

    def split(self, formula: Formula, *, contact: bool, may_vary: bool) -> Split:
        """Return a formula's parts, and make room for those that differ between people."""
        keys = {it for it in formula.keys if self._is_personal(it)}
        personal, shared = formula.split(keys)
        if keys and not formula.is_plain and not self._is_usable(personal):
            personal, shared = formula, formula.split(())[0]  # two negatives may make a positive
        varying, fixed = personal.split(self._varying if may_vary else ())
        inward = self._protection.inward if contact and self._protection else None
        if varying.keys:
            self._rows.append(np.zeros(self._size, np.float32))
            others = self._row(fixed, inward) if fixed.keys or fixed.value({}) != 1 else inward
            return Split(shared, varying, len(self._rows) - 1, others, inward)
        if (key := (fixed, inward is not None)) not in self._numbers:
            self._numbers[key] = self._add(fixed, inward)
        return Split(shared, None, self._numbers[key])

    def _is_personal(self, key: Key) -> bool:
        return bool(np.ndim(self._values[key])) or getattr(key, "kind", "") in OF_OWN_STATE

    def _is_usable(self, personal: Formula) -> bool:
        """Return whether the personal factors that do not vary come to 0 or more for everybody."""
        return bool(np.min(np.asarray(personal.split(self._varying)[1].value(self._values))) >= 0)

    def _add(self, fixed: Formula, inward: Row | None) -> int:
        if inward is None and all(isinstance(self._values[it], ByAge) for it in fixed.keys):
            if not fixed.keys:
                return NONE
            by_age: Any = math.prod(
                (it.value(self._values) for it in fixed.factors), start=np.float32(1)
            )
            # An age that nobody has may give anything.
            self._by_age.append(ByAge(np.nan_to_num(by_age.table, posinf=0), by_age.codes))
            return BY_AGE + 1 - len(self._by_age)
        self._rows.append(self._row(fixed, inward))
        return len(self._rows) - 1

    def _row(self, fixed: Formula, inward: Row | None) -> Row:
        row = np.ones(self._size, np.float32) if inward is None else inward.copy()
        for rows in (slice(at, at + _CHUNK) for at in range(0, self._size, _CHUNK)):
            for factor in fixed.factors:
                row[rows] *= factor.value(self._values, rows)
        return row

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
            "ages": self._by_age[0].codes if self._by_age else np.empty(0, np.int8),
        }


def factor_of(disease: Disease, number: int, row: int) -> float:
    """Return the value of the per-person factor `number` for the person in a row."""
    if number <= BY_AGE:
        return float(disease.by_age.item(BY_AGE - number, disease.ages.item(row)))
    return 1.0 if number == NONE else float(disease.personal.item(number, row))


def strongest_source(disease: Disease) -> float:
    """Return the highest strength that anybody can have."""
    if not disease.strengths.size:
        return 1.0
    return float(disease.strengths["most"][disease.infectious > 0].max(initial=0))

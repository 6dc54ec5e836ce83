"""The value of a transition's or an infectious state's formula, kept up to date in the tables."""

from collections.abc import Container
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.blocks import rows_where
from abmsim.engine.tables.personal import PersonalRows, Row
from abmsim.engine.tables.population import Population
from abmsim.scenario.formulas.by_code import ByCode
from abmsim.scenario.formulas.formula import Formula, Key
from abmsim.scenario.inputs import Values, checked_value, is_checked_on_loading
from abmsim.scenario.schema import Scenario

_FEW = 0.25  # of all people: it is then quicker to list those in the state than to pass over all


class Amount:
    """One formula that applies to the people in one state, and must be from 0 to `most`.

    Attributes:
        varies: Whether it can change from step to step.
        number: The `personal` of its record in the tables.
    """

    def __init__(
        self,
        scenario: Scenario,
        key: str,
        formula: Formula,
        state: str,
        most: float,
        rows: PersonalRows,
        contact: bool = False,
        may_vary: bool = True,
    ) -> None:
        self._scenario, self._key, self._formula, self.most = scenario, key, formula, most
        self._state, self._split = (
            scenario.states.index(state),
            rows.split(formula, contact=contact, may_vary=may_vary),
        )
        self.number, self._highest = self._split.number, rows.highest(self._split.number)
        self.varies, self._is_checked = may_vary, is_checked_on_loading(scenario, formula)

    def start(self, values: Values, varying: Container[Key]) -> tuple[float, float]:
        """Work out all that stays as it is, and return the value for all and the highest factor.

        Those of an amount that `varies` are 0 until it is first updated.
        """
        self.varies &= any(it in varying for it in self._formula.keys)
        if self.varies:
            self._shared = self._split.shared.prepared(values, varying)
            part = self._split.varying
            self._varying = None if part is None else part.prepared(values, varying)
            return 0.0, 0.0
        if not self._is_checked:
            checked_value(self._scenario, self._key, self._formula, values, (0, self.most))
        return self._split.shared.value(values), self._highest

    def update(
        self,
        values: Values,
        personal: NDArray[Any],
        population: Population,
        counts: NDArray[Any],
        step: int,
    ) -> tuple[float, float]:
        """Write a step's factors in `Disease.personal`, and return what `start` does."""
        shared = self._shared(values)
        if self._varying is None:
            if shared >= 0 and (self._is_checked or shared * self._highest <= self.most):
                return shared, self._highest
            self._of_those_in_state(values, population, step)
            return (shared if 0 <= shared <= np.finfo(float).max else 0.0), self._highest
        row: Row = personal[self.number]
        if counts[self._state] > _FEW * row.size:
            self._fill(row, self._varying(values))
            highest = float(row.max())
            if shared >= 0 and row.min() >= 0 and shared * highest <= self.most:
                return shared, highest
        rows, whole = self._of_those_in_state(values, population, step)
        row.fill(0)
        row[rows] = (
            whole if self._split.protection is None else whole * self._split.protection[rows]
        )
        return 1.0, float(row[rows].max(initial=0))

    def _fill(self, row: Row, factor: Any) -> None:
        with np.errstate(all="ignore"):
            if isinstance(factor, ByCode):
                factor.table.astype(np.float32).take(factor.codes, out=row, mode="wrap")
            else:
                row[:] = factor
            if self._split.fixed is not None:
                row *= self._split.fixed

    def _of_those_in_state(
        self, values: Values, population: Population, step: int
    ) -> tuple[Any, Any]:
        """Return the rows in its state, and their values. Only those need make sense."""
        rows, bounds = rows_where(population.people.state == self._state), (0, self.most)
        whole = checked_value(self._scenario, self._key, self._formula, values, bounds, rows, step)
        return rows, np.asarray(whole)

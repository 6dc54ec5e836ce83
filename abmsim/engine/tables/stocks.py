"""A run's stocks: their amounts, and how those change over a step."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.errors import InputError
from abmsim.scenario import limits
from abmsim.scenario.formulas import syntax
from abmsim.scenario.formulas.formula import Key
from abmsim.scenario.formulas.syntax import Input
from abmsim.scenario.inputs import ANY_NUMBER, OF_TIME, Values, checked_value, time_input
from abmsim.scenario.schema import Scenario

Amounts = NDArray[np.float64]
Reading = Callable[[str, Key, Any], Any]
"""(stock, key, value): an input's value for each label of a stock, given that for the people."""

_TOLERANCE = 1e-7  # relative, in each step of the integration
_ROUNDING = 1e-5  # of a stock's size: so far below 0 is only the error of the integration
_EXPLICIT_STEPS, _IMPLICIT_STEPS = 60, 3_000  # in one step of the run


class Stocks:
    """The stocks of one run. In a step they follow the time and each other, but counts stand still.

    Attributes:
        amounts: Those of all stocks in one array, with an entry for each label of one with `each`.
        totals: A row for each step from 0, with the sum of each stock.
    """

    def __init__(
        self, scenario: Scenario, values: Values, reading: Reading, pooled: bool = False
    ) -> None:
        """Start at step 0. With `pooled`, one amount stands for all the labels of a stock."""
        labels = [
            len(scenario.labelled(it.each).labels) if it.each else 1
            for it in scenario.stocks.values()
        ]
        self._copies = np.array(labels if pooled else [1] * len(labels), float)
        ends = np.cumsum([0, *([1] * len(labels) if pooled else labels)])
        self._parts = {name: slice(*ends[at : at + 2]) for at, name in enumerate(scenario.stocks)}
        self._starts, self.amounts = ends[:-1], np.zeros(ends[-1])
        for name, stock in scenario.stocks.items():
            formula = scenario.formula(stock.start)
            own = {key: reading(name, key, values[key]) for key in formula.keys}
            start = checked_value(
                scenario, f"stocks.{name}.start", formula, own, (0, limits.NUMBER)
            )
            self.amounts[self._parts[name]] = start
        self.totals: list[Amounts] = []
        self.move_to(self.amounts)

    def of(self, name: str) -> Amounts:
        """Return a stock's amount for each of its labels."""
        return self.amounts[self._parts[name]]

    def recent(self, name: str, steps: int) -> float:
        """Return the sum of a stock's totals after each of the last steps."""
        index = list(self._parts).index(name)
        return float(sum([totals[index] for totals in self.totals[-steps:]]))

    def move_to(self, amounts: Amounts) -> None:
        """Take the amounts at the end of a step."""
        self.amounts = amounts
        self.totals.append(np.add.reduceat(amounts, self._starts) * self._copies)

    def use(self, name: str, amounts: Amounts) -> None:
        """Take an amount from each label of a stock, at the end of the last step."""
        left = self.amounts.copy()
        left[self._parts[name]] = np.maximum(self.of(name) - amounts, 0)
        self.totals.pop()
        self.move_to(left)

    def after(self, scenario: Scenario, step: int, values: Values, reading: Reading) -> Amounts:
        """Return the amounts at the end of a step, given the values at its start."""
        days, before = scenario.step_days, self.amounts
        changes = _Changes(scenario, self._parts, self._copies, values, reading, step)
        start, end = (step - 1) * days, step * days
        own = np.max([before, *(abs(changes(it, before)) * days for it in (start, end))], axis=0)
        size = np.where(own > 0, own, own.max() or 1)  # an empty one may fill within the step
        amounts, lowest = _integrated(changes, start, end, before, size)
        for name, part in self._parts.items():
            where = f"{scenario.name}: stocks.{name}.change: in step {step:,}"
            if not scenario.stocks[name].may_run_out and (lowest < -_ROUNDING * size)[part].any():
                raise InputError(
                    f"{where} it takes {name} below 0, to {lowest[part].min():,.6g}. Let the "
                    "outflow fall with the amount, or add may_run_out = true."
                )
            if amounts is not None and amounts[part].max() > limits.STOCK:
                raise InputError(
                    f"{where} it takes {name} above {limits.STOCK:g}. Slow its growth."
                )
        if amounts is None:
            raise InputError(
                f"{scenario.name}: stocks: in step {step:,} they change too abruptly to be "
                "followed. Look for one that grows without bound, or whose change flips back and "
                "forth at a threshold. For a stock that empties, add may_run_out = true."
            )
        return np.maximum(amounts, 0)


class _Changes:
    """The rate of change of every stock in one step, as a function of the day and the amounts."""

    def __init__(
        self,
        scenario: Scenario,
        parts: dict[str, slice],
        copies: Amounts,
        values: Values,
        reading: Reading,
        step: int,
    ) -> None:
        self._scenario, self._parts, self._reading, self._step = scenario, parts, reading, step
        self._copies = dict(zip(parts, copies.tolist(), strict=True))
        self._stocks = []
        for name, stock in scenario.stocks.items():
            formula = scenario.formula(stock.change, signed=True)
            moving = [it for it in formula.inputs if it.kind in (*OF_TIME, syntax.STOCK)]
            own = {
                key: reading(name, key, values[key]) for key in formula.keys if key not in moving
            }
            self._stocks.append((name, stock, formula, formula.prepared(own, moving), own, moving))

    def __call__(self, day: float, amounts: Amounts) -> Amounts:
        rates, amounts = np.empty(amounts.size), np.maximum(amounts, 0)
        for name, stock, formula, change, own, moving in self._stocks:
            for read in moving:
                own[read] = self._read(name, read, day, amounts)
            part = self._parts[name]
            rates[part] = change(own)
            if np.isnan(rates[part]).any() and np.isfinite(amounts).all():
                key = f"stocks.{name}.change"
                checked_value(self._scenario, key, formula, own, ANY_NUMBER, step=self._step)
            if stock.may_run_out:
                rates[part] *= (amounts[part] > 0) | (rates[part] > 0)
        return rates

    def links(self) -> Any:
        """Return which amounts each rate may depend on, so that many places need no full matrix.

        How a stock depends on the sum of another is left out. That only slows the solver.
        """
        from scipy import sparse

        sizes = [part.stop - part.start for part in self._parts.values()]

        def block(rows: int, columns: int) -> Any:
            if rows == columns:
                return sparse.identity(rows)
            return sparse.coo_matrix(np.ones((rows, 1)) if columns == 1 else (rows, columns))

        return sparse.bmat([[block(rows, columns) for columns in sizes] for rows in sizes])

    def _read(self, name: str, read: Input, day: float, amounts: Amounts) -> Any:
        if read.kind != syntax.STOCK:
            return self._reading(name, read, time_input(self._scenario, read, day))
        stocks, other = self._scenario.stocks, amounts[self._parts[read.name]]
        if stocks[name].each and stocks[read.name].each:
            return other
        return float(other.sum()) * self._copies[read.name]


def _integrated(
    changes: _Changes, start: float, end: float, amounts: Amounts, size: Amounts
) -> tuple[Amounts | None, Amounts]:
    """Return the amounts at the end, or None if they cannot be found; and the lowest on the way.

    An explicit method is tried first. If it needs many steps, the stocks are stiff.
    """
    from scipy.integrate import BDF, RK45

    lowest, time = amounts, start
    for method, most in ((RK45, _EXPLICIT_STEPS), (BDF, _IMPLICIT_STEPS)):
        options = (
            {"first_step": end - time} if method is RK45 else {"jac_sparsity": changes.links()}
        )
        with np.errstate(all="ignore"):
            solver = method(
                changes,
                time,
                amounts,
                end,
                rtol=_TOLERANCE,
                atol=_TOLERANCE * size / 100,
                **options,
            )
            for _ in range(most):
                solver.step()
                lowest = np.minimum(lowest, solver.y)
                if solver.status != "running":
                    break
        if solver.status == "finished":
            return solver.y, lowest
        time, amounts = solver.t, solver.y
    return None, lowest

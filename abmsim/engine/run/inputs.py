"""What a run's formulas read in each step, and the stocks that they drive."""

from typing import Any

import numpy as np

from abmsim.engine.tables.inputs import SharedInputs, own_inputs
from abmsim.engine.tables.policy import Recent
from abmsim.engine.tables.population import Population
from abmsim.engine.tables.stocks import Amounts, Stocks
from abmsim.scenario.attachments.columns import count_codes
from abmsim.scenario.checks.policies import uses_in_a_run
from abmsim.scenario.formulas import syntax
from abmsim.scenario.formulas.formula import Key
from abmsim.scenario.inputs import OF_OWN_STATE, Values, by_label, varying_keys
from abmsim.scenario.schema import Scenario


class Inputs:
    """The inputs of one run under one scenario.

    Attributes:
        varying: All that may change in every step, and `vary` whether any input is among that.
        uses: The formulas that only the run can hold within their ranges.
        stocks: The run's stocks, if it has any.
        values: The inputs of the step being taken, or of the last.
    """

    def __init__(self, scenario: Scenario, population: Population) -> None:
        self._scenario, self._population = scenario, population
        self._shared, self.varying = SharedInputs(scenario), varying_keys(scenario)
        self.vary = bool(scenario.stocks) or any(not isinstance(it, str) for it in self.varying)
        is_plain = all(scenario.formula(text).is_plain for _, text in scenario.written)
        has_computed_traits = any(isinstance(it, str) for it in scenario.traits.values())
        self.uses = uses_in_a_run(scenario) if has_computed_traits or not is_plain else []
        self._by_column = [
            it for it in self.varying if not isinstance(it, str) and scenario.each_of(it)
        ]
        self.stocks: Stocks | None = None
        self.values: Values = {}
        self._are_held = False

    def start_stocks(self) -> None:
        """Give the stocks their amounts at step 0."""
        if (scenario := self._scenario).stocks:
            values = scenario.constants | self._population.fixed_values(scenario)
            self.stocks = Stocks(scenario, values, self._of_labels)

    def hold_at_start(self) -> None:
        """Keep the time, data, counts and stocks as they are now, as a measurement of R0 needs."""
        self._are_held, self.stocks = True, None
        self.vary = any(it.kind in OF_OWN_STATE for it in self._scenario.inputs)

    def read(self, step: int, counts: Any, recent: Recent) -> None:
        """Read the inputs of a step, given the count of each state before it."""
        if not self._are_held:
            self.values = self._shared.at(step, counts, recent)
            for read in self._by_column:
                is_stock = self.stocks and read.kind == syntax.STOCK
                found = self.stocks.of(read.name) if self.stocks and is_stock else self.values[read]
                self.values[read] = by_label(found, self._column(read))
        self.values |= self.own(step)

    def own(self, step: int) -> Values:
        """Return people's own inputs as they stand now, within a step."""
        return own_inputs(self._scenario, self._population, step)

    def _column(self, read: syntax.Input) -> Any:
        return self._population.column(self._scenario.each_of(read) or "")

    def stocks_after(self, step: int, values: Values) -> Amounts | None:
        """Return what the stocks will be after a step that is yet to be taken."""
        if self.stocks is None:
            return None
        return self.stocks.after(self._scenario, step, values, self._of_labels)

    def _of_labels(self, stock: str, key: Key, value: Any) -> Any:
        """Return an input for each label of a stock, or as it is if the stock has no `each`."""
        scenario, population = self._scenario, self._population
        if (each := scenario.stocks[stock].each) is None:
            return value
        column, kind = population.column(each), getattr(key, "kind", "")
        if not isinstance(key, str) and kind == syntax.COUNT:
            is_in = population.in_states(np.isin(scenario.states, scenario.members(key.name)))
            return count_codes(column.codes[is_in], len(column.labels)).astype(float)
        if not isinstance(key, str) and kind == syntax.DATA and scenario.each_of(key):
            if scenario.each_of(key) == each:
                return value
            value = by_label(value, self._column(key))
        return value[column.first_rows] if np.ndim(value) else value

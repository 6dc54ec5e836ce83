"""What formulas read in the mean field, where every place is alike."""

from typing import Any

from abmsim.engine.tables.inputs import SharedInputs
from abmsim.engine.tables.policy import InForce, Recent, recent_in
from abmsim.engine.tables.stocks import Stocks
from abmsim.engine.tables.updates import check_uses, uses_in_force
from abmsim.equations.mean_field.strata import Array
from abmsim.scenario import limits
from abmsim.scenario.checks.policies import uses_in_a_run
from abmsim.scenario.formulas import syntax
from abmsim.scenario.formulas.formula import Key
from abmsim.scenario.formulas.syntax import Input
from abmsim.scenario.inputs import (
    OF_COLUMNS,
    OF_OWN_STATE,
    Values,
    checked_value,
    has_shared_inputs,
    is_checked_on_loading,
    mean_over_people,
    start_values,
)
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.disease import LOAD_FACTORS


class FieldInputs:
    """The inputs of a mean field. What goes by a column is the same for all its labels.

    Attributes:
        vary: Whether they can change from step to step.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._shared = scenario, SharedInputs(scenario)
        self._start, self._uses = start_values(scenario), uses_in_a_run(scenario)
        self.vary = has_shared_inputs(scenario)
        self.stocks: Stocks | None = None
        if scenario.stocks:
            self.stocks = Stocks(scenario, self._start, self._of_one_label, pooled=True)

    def recent(self, counts: Array, series: str, steps: int) -> float:
        """Return the sum of a series over the last steps. One that only policies count is 0."""
        if self.stocks and series in self._scenario.stocks:
            return self.stocks.recent(series, steps)
        return recent_in(self._scenario, counts, series, steps)

    def at(self, step: int, counts: Array, recent: Recent) -> Values:
        """Return the inputs of a step, given the count of each state before it."""
        values = self._start | self._shared.at(step, counts, recent)
        for read in (it for it in self._scenario.inputs if it.kind in (syntax.DATA, syntax.STOCK)):
            if self.stocks and read.kind == syntax.STOCK:
                values[read] = self.stocks.of(read.name).item()
            else:
                values[read] = mean_over_people(
                    self._scenario, self._scenario.each_of(read), values[read]
                )
        return values

    def check(self, values: Values, in_force: InForce, counts: Array, step: int) -> None:
        """Refuse a formula that is out of its range in a step, as a run of agents does."""
        scenario = self._scenario
        check_uses(
            scenario,
            uses_in_force(scenario, [it.name for it in in_force], self._uses),
            values,
            step,
        )
        for key, state, _, transition in scenario.edges:
            formula = scenario.formula(transition.quantity).split(LOAD_FACTORS)[1]
            is_own = any(it.kind in OF_OWN_STATE for it in formula.inputs)
            is_skipped = is_own or is_checked_on_loading(scenario, formula)
            if not is_skipped and counts[scenario.states.index(state)]:
                most = 1 if transition.rate is None else limits.NUMBER
                checked_value(scenario, key, formula, values, (0, most), step=step)

    def advance_stocks(self, step: int, values: Values) -> None:
        """Take the stocks through a step, given the values at its start."""
        if self.stocks:
            self.stocks.move_to(self.stocks.after(self._scenario, step, values, self._of_one_label))

    def _of_one_label(self, stock: str, key: Key, value: Any) -> Any:
        scenario, each = self._scenario, self._scenario.stocks[stock].each
        if each is None or not isinstance(key, Input):
            return value
        if key.kind == syntax.COUNT:
            return value / len(scenario.labelled(each).labels)
        if key.kind == syntax.DATA:
            return mean_over_people(scenario, scenario.each_of(key), value)
        return self._start[key] if key.kind in OF_COLUMNS else value

"""Checks of the names in formulas; of data and stocks; and of traits and starts by formula."""

from graphlib import CycleError

from abmsim.errors import suggestion
from abmsim.scenario import limits
from abmsim.scenario.attachments.columns import label_of
from abmsim.scenario.checks.population import check_numeric
from abmsim.scenario.checks.reach import is_of_places
from abmsim.scenario.checks.values import StatedValues
from abmsim.scenario.formulas import syntax
from abmsim.scenario.formulas.syntax import FormulaError, Input, Span
from abmsim.scenario.inputs import OF_OWN_STATE, traits_in_order
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.base import KeyProblem
from abmsim.scenario.sections.dynamics import Stock
from abmsim.scenario.sections.places import PLACE
from abmsim.scenario.sections.quantities import evaluate


def check_formula_names(scenario: Scenario) -> None:
    """Check that every formula names only what is declared, and does not go round in a circle."""
    for path, text in sorted(scenario.written, key=lambda it: it[0][0] != "formulas"):
        try:
            scenario.formula(path[1] if path[0] == "formulas" else text)
        except FormulaError as error:
            raise KeyProblem(".".join(path), str(error)) from None
    try:
        traits_in_order(scenario)
    except CycleError as cycle:
        names = cycle.args[1][::-1]
        span = scenario.formula(str(scenario.traits[names[0]])).keys[names[1]]
        raise KeyProblem(
            f"traits.{names[0]}", f"goes round in a circle: {' → '.join(names)}.{span}"
        ) from None
    if sum(it.kind == syntax.SINCE for it in scenario.inputs) > limits.SINCE:
        raise KeyProblem("formulas", f"since can follow {limits.SINCE} states. Use fewer.")


def check_inputs(scenario: Scenario) -> None:
    """Check the columns, the data and the stocks that formulas read, once the people are known."""
    for path, text in scenario.written:
        for read, span in scenario.formula(text).keys.items():
            if isinstance(read, Input):
                _check_input(scenario, ".".join(path), read, span)
    for section in ("data", "stocks"):
        for name, it in getattr(scenario, section).items():
            if it.each and scenario.town and it.each in scenario.town.titles:
                raise KeyProblem(
                    f"{section}.{name}.each",
                    f"{it.each} is drawn with the town. Name place, or a column of the places.",
                )
    for name in scenario.data:
        scenario.time_series(name)
    fixed = StatedValues.declared(scenario)
    for name, trait in scenario.traits.items():
        if isinstance(trait, str):
            fixed.read(f"traits.{name}", trait, personal=True)
    for state, text in scenario.initial_formulas.items():
        if state == scenario.states[0]:
            raise KeyProblem(f"initial.{state}", "takes the rest. Give the other states' formulas.")
        fixed.check(f"initial.{state}", text, share=True, personal=True)
    for name, stock in scenario.stocks.items():
        fixed.check(f"stocks.{name}.start", stock.start, local=_is_by_place(scenario, stock))
        _check_change(scenario, f"stocks.{name}.change", stock)


def _check_input(scenario: Scenario, key: str, read: Input, span: Span) -> None:
    is_drawn = scenario.town is not None and read.name in scenario.town.titles
    if read.kind == syntax.COLUMN and not is_drawn:
        try:
            check_numeric(scenario, key, read.name)
        except KeyProblem as problem:
            raise KeyProblem(key, f'{problem} Or compare it: {read.name} == "X".{span}') from None
    if read.kind == syntax.LABEL:
        if is_drawn:
            raise KeyProblem(key, f"{read.name} has only numbers. Remove the quotes.{span}")
        if label_of(read.detail) not in (labels := scenario.labelled(read.name).labels):
            hint = suggestion(read.detail, labels)
            raise KeyProblem(key, f"unknown {read.name} '{read.detail}'. {hint}{span}")
    if read.kind == syntax.RECENT:
        StatedValues.declared(scenario).check(key, read.detail)
        if not evaluate(read.detail, scenario.constants):
            raise KeyProblem(key, f"recent needs more than 0 days.{span}")


def _is_by_place(scenario: Scenario, stock: Stock) -> bool:
    return stock.each == PLACE and is_of_places(scenario, stock.each)


def _check_change(scenario: Scenario, key: str, stock: Stock) -> None:
    """Check that a stock's change reads only what is the same for all who share the stock."""
    for read, span in scenario.formula(stock.change).keys.items():
        if isinstance(read, str):
            StatedValues.declared(scenario).read(key, read, local=_is_by_place(scenario, stock))
        elif read.kind == syntax.RECENT and stock.each:
            raise KeyProblem(
                key, f"recent is of all people, and not of each {stock.each}. Use count.{span}"
            )
        elif read.kind in OF_OWN_STATE:
            raise KeyProblem(key, f"is shared, so it cannot follow a person. Use count.{span}")
        elif (each := scenario.each_of(read)) not in (None, stock.each):
            is_summed = read.kind == syntax.STOCK and stock.each is None
            is_finer = _is_by_place(scenario, stock) and read.kind != syntax.STOCK
            if not (is_summed or (is_finer and is_of_places(scenario, str(each)))):
                raise KeyProblem(
                    key, f'is shared, so it cannot go by {each}. Give it each = "{each}".{span}'
                )

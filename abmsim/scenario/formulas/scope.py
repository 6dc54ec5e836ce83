"""What the names in a scenario's formulas stand for."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from abmsim.errors import suggestion
from abmsim.scenario import limits
from abmsim.scenario.formulas import syntax
from abmsim.scenario.formulas.formula import Formula, factors_of, plain_factor
from abmsim.scenario.formulas.functions import argument_count
from abmsim.scenario.formulas.operations import FUNCTIONS, NOT_BELOW_ZERO, OF_SEVERAL
from abmsim.scenario.formulas.syntax import (
    CALL,
    COLUMN,
    INPUT,
    NAME,
    NUMBER,
    TEXT,
    FormulaError,
    Input,
    Node,
    parse,
)

_BUILT_IN = {
    "pi": (NUMBER, math.pi),
    **{it: (INPUT, Input(it)) for it in (syntax.DAY, syntax.DAY_OF_YEAR)},
}
_MOST_KEPT = 10_000
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


@dataclass(frozen=True)
class Scope:
    """The names of one scenario. Those that it declares hide the built-in ones.

    Attributes:
        parameters: With `traits`, the names whose values are looked up as they are.
        formulas: The text of each named formula.
        inputs: What each name of data, a stock or a column reads.
        functions: The `Code` of each function that is written in Python.
        counts: The states and totals, and `series` all else that `recent` can add up.
    """

    parameters: Collection[str] = ()
    traits: Collection[str] = ()
    formulas: Mapping[str, str] = field(default_factory=dict)
    inputs: Mapping[str, Input] = field(default_factory=dict)
    functions: Mapping[str, Any] = field(default_factory=dict)
    counts: Collection[str] = ()
    series: Collection[str] = ()
    _formulas: dict[Any, Formula] = field(default_factory=dict, compare=False, repr=False)
    _named: dict[str, Node] = field(default_factory=dict, compare=False, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_formulas": {}, "_named": {}}

    def formula(self, quantity: float | str, *, signed: bool = False) -> Formula:
        """Return a number or a text as a formula, or raise `FormulaError`.

        Unless it is `signed`, a trait or one minus a trait counts as 0 where it is a negative
        factor of the whole: a distribution's tail must not make a rate negative.
        """
        if (known := self._formulas.get((quantity, signed))) is None:
            if isinstance(quantity, str):
                tree = self._resolved(parse(quantity), ())
            else:
                tree = Node(NUMBER, syntax.Span("", 0, 0), value=float(quantity))
            known = Formula(tree if signed else self._as_product(tree))
            if len(self._formulas) > _MOST_KEPT:  # every number that is drawn would add one
                self._formulas.clear()
            self._formulas[quantity, signed] = known
        return known

    def _as_product(self, tree: Node) -> Node:
        """Multiply the numbers first, and then the rest in order: a seed's counts depend on it."""
        numbers = [it.value for it in factors_of(tree) if it.operator == NUMBER]
        others = [it for it in factors_of(tree) if it.operator != NUMBER]
        is_plain = all(map(plain_factor, others))
        for index, node in enumerate(others):
            if (factor := plain_factor(node)) and (is_plain or factor.name in self.traits):
                others[index] = Node(NOT_BELOW_ZERO, node.span, (node,))
        factors = [Node(NUMBER, tree.span, value=math.prod(numbers))] * bool(numbers) + others
        return Node("*", tree.span, tuple(factors)) if factors[1:] else factors[0]

    def _resolved(self, node: Node, within: tuple[str, ...]) -> Node:
        """Return a tree with its names resolved. `within` has the formulas being written out."""
        if node.operator == NAME:
            return self._name(node, within)
        if node.operator == TEXT:
            raise FormulaError(
                'has a text, which must be compared with a column: place == "X".', node.span
            )
        if node.operator == CALL:
            return self._call(node, within)
        if node.operator in syntax.COMPARISONS:
            return self._comparison(node, within)
        return replace(node, operands=self._operands(node, within)) if node.operands else node

    def _operands(self, node: Node, within: tuple[str, ...]) -> tuple[Node, ...]:
        return tuple([self._resolved(it, within) for it in node.operands])

    def _name(self, node: Node, within: tuple[str, ...]) -> Node:
        name = node.value
        if name in self.parameters or name in self.traits:
            return node
        if name in self.formulas:
            return self._written_out(name, node.span, within)
        if name in self.inputs:
            return Node(INPUT, node.span, value=self.inputs[name])
        if name in _BUILT_IN:
            return Node(_BUILT_IN[name][0], node.span, value=_BUILT_IN[name][1])
        hint = suggestion(name, [*self.parameters, *self.traits, *self.formulas, *self.inputs])
        if name in self.counts:
            hint = f"Write count({name}) for how many are in it, or in_state({name})."
        elif name in self.series:
            hint = f"Write recent({name}, 7) for its sum over the last 7 days."
        raise FormulaError(f"unknown name '{name}'. {hint}", node.span)

    def _written_out(self, name: str, span: syntax.Span, within: tuple[str, ...]) -> Node:
        if name in within:
            circle = " → ".join([*within[within.index(name) :], name])
            raise FormulaError(f"goes round in a circle: {circle}. For that, use a stock.", span)
        if name not in self._named:
            tree = parse(self.formulas[name])
            if (
                tree.depth + sum(parse(self.formulas[it]).depth for it in within)
                > 2 * limits.FORMULA_DEPTH
            ):
                raise FormulaError("names formulas that are nested too deep. Simplify them.", span)
            self._named[name] = self._resolved(tree, (*within, name))
        return self._named[name]

    def _comparison(self, node: Node, within: tuple[str, ...]) -> Node:
        sign, (left, right) = node.operator, node.operands
        if self._column(right) and not self._column(left):
            sign, left, right = _MIRRORED[sign], right, left
        if (column := self._column(left)) is None:
            return replace(node, operands=self._operands(node, within))
        if right.operator != TEXT or sign not in ("==", "!="):
            operands = self._resolved(left, within), self._resolved(right, within)
            return Node(f"column {sign}", node.span, operands)
        label = Node(INPUT, node.span, value=Input(syntax.LABEL, column, right.value))
        return label if sign == "==" else Node("not", node.span, (label,))

    def _column(self, node: Node) -> str | None:
        found = self.inputs.get(node.value) if node.operator == NAME else None
        return found.name if found and found.kind == COLUMN else None

    def _call(self, node: Node, within: tuple[str, ...]) -> Node:
        name, given = node.value, len(node.operands)
        if name in self.functions:
            if hasattr(code := self.functions[name], "extension"):
                _require_arguments(node, argument_count(code.extension))
            return Node(CALL, node.span, self._operands(node, within), code)
        if name in syntax.OF_STATES:
            return self._of_states(node, within)
        if name not in FUNCTIONS:
            hint = suggestion(name, [*FUNCTIONS, *syntax.OF_STATES, *self.functions])
            raise FormulaError(f"unknown function '{name}'. {hint}", node.span)
        _require_arguments(node, max(given, 2) if name in OF_SEVERAL else 1)
        return Node(name, node.span, self._operands(node, within))

    def _of_states(self, node: Node, within: tuple[str, ...]) -> Node:
        is_recent, what = node.value == syntax.RECENT, node.operands[0]
        _require_arguments(node, 1 + is_recent)
        known = [*self.counts, *(self.series if is_recent else ())]
        if what.operator not in (NAME, TEXT) or what.value not in known:
            written = what.span.text[what.span.start : what.span.end]
            noun = "series" if is_recent else "state or total"
            raise FormulaError(
                f"unknown {noun} '{written}'. {suggestion(written, known)}", what.span
            )
        days = ""
        if is_recent:
            span, length = node.operands[1].span, Formula(self._resolved(node.operands[1], within))
            if length.inputs or length.names & {*self.traits}:
                raise FormulaError("the days of recent must be a number or a parameter.", span)
            days = span.text[span.start : span.end]
        return Node(INPUT, node.span, value=Input(node.value, what.value, days))


def shared(scope: Scope) -> Scope:
    """Return an equal scope that has been used before, if there is one, with its formulas.

    A sweep or a calibration loads one scenario thousands of times, with only other numbers.
    """
    functions = [getattr(it, "extension", None) for it in scope.functions.values()]
    return _scopes(repr(scope), *functions).setdefault("first", scope)


@lru_cache(maxsize=32)
def _scopes(*_: object) -> dict[str, Scope]:
    return {}


def _require_arguments(call: Node, count: int) -> None:
    if len(call.operands) != count:
        plural = "s" * (count > 1)
        raise FormulaError(
            f"{call.value} takes {count} argument{plural}, not {len(call.operands)}.", call.span
        )

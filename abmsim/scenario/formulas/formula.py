"""`Formula`: a formula whose names are resolved, with its value, its bounds and its factors."""

import math
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from abmsim.scenario.formulas.by_code import apply
from abmsim.scenario.formulas.functions import call
from abmsim.scenario.formulas.operations import NOT_BELOW_ZERO, OPERATIONS, UNKNOWN, Bounds
from abmsim.scenario.formulas.syntax import CALL, INPUT, NAME, NUMBER, Input, Node, Span

Key = str | Input
"""What a formula reads: a parameter or a trait by name, or an `Input`."""
Values = Mapping[Any, Any]
Evaluator = Callable[[Values], Any]


class Factor(NamedTuple):
    """A parameter or trait in a product, or one minus it."""

    name: str
    complement: bool


def plain_factor(node: Node) -> Factor | None:
    """Return a node as a `Factor`, if it is a name or one minus a name."""
    node = node.operands[0] if node.operator == NOT_BELOW_ZERO else node
    if node.operator == NAME:
        return Factor(node.value, complement=False)
    if node.operator == "-" and node.operands[0].value == 1 and node.operands[1].operator == NAME:
        return Factor(node.operands[1].value, complement=True)
    return None


def factors_of(node: Node) -> Iterator[Node]:
    """Yield what a node is the product of. A divisor comes as one over it."""
    if node.operator == "*":
        for operand in node.operands:
            yield from factors_of(operand)
    elif node.operator == "/" and node.operands[0].operator == "*":
        yield from factors_of(node.operands[0])
        yield Node("/", node.span, (Node(NUMBER, node.span, value=1.0), node.operands[1]))
    else:
        yield node


def _nodes(node: Node) -> Iterator[Node]:
    yield node
    for operand in node.operands:
        yield from _nodes(operand)


def _leaves(node: Node) -> Iterator[Node]:
    return (it for it in _nodes(node) if it.operator in (NAME, INPUT))


def _function(node: Node) -> Callable[..., Any]:
    if node.operator != CALL:
        return OPERATIONS[node.operator].value
    return partial(call, node.value)


def _value(node: Node, values: Values) -> Any:
    if node.operands:
        return apply(_function(node), *[_value(it, values) for it in node.operands])
    return node.value if node.operator == NUMBER else values[node.value]


def _product_value(node: Node, values: Values) -> Any:
    """Return `_value` of a plain product more quickly. Its operators need no help with tables."""
    if not node.operands:
        return node.value if node.operator == NUMBER else values[node.value]
    return OPERATIONS[node.operator].value(*[_product_value(it, values) for it in node.operands])


def _prepared(node: Node, values: Values, varying: Container[Key]) -> Evaluator:
    if not any(it.value in varying for it in _leaves(node)):
        fixed = _value(node, values)
        return lambda _: fixed
    if not node.operands:
        return lambda values: values[node.value]
    function, parts = _function(node), [_prepared(it, values, varying) for it in node.operands]
    return lambda values: apply(function, *[part(values) for part in parts])


def _quietly(evaluator: Evaluator, values: Values) -> Any:
    with np.errstate(all="ignore"):  # the caller looks for NaN, and says where it came from
        result = evaluator(values)
    return result if getattr(result, "ndim", 0) else float(result)


def _bounds(node: Node, of: Callable[[Key], Bounds]) -> Bounds:
    if not node.operands:
        return (node.value, node.value) if node.operator == NUMBER else of(node.value)
    if node.operator == CALL:
        return UNKNOWN
    return OPERATIONS[node.operator].bounds(*[_bounds(it, of) for it in node.operands])


def _first_undefined(node: Node, values: Values) -> tuple[Node, list[float]]:
    """Return the innermost node that makes the result NaN, with the values of its operands."""
    given = [float(_value(it, values)) for it in node.operands]
    used = list(range(len(given)))
    if node.operator == "if":
        used = [1, 0 if given[1] else 2]
    undefined = (node.operands[it] for it in used if math.isnan(given[it]))
    return next((_first_undefined(it, values) for it in undefined), (node, given))


@dataclass(frozen=True)
class Formula:
    """A formula in which named formulas are written out. `Scope.formula` makes one."""

    _tree: Node

    @cached_property
    def keys(self) -> dict[Key, Span]:
        """All that it reads, each with the place where it first does."""
        return {it.value: it.span for it in [*_leaves(self._tree)][::-1]}

    @cached_property
    def names(self) -> frozenset[str]:
        """The parameters and traits that it reads."""
        return frozenset(it for it in self.keys if isinstance(it, str))

    @cached_property
    def inputs(self) -> frozenset[Input]:
        """What else it reads."""
        return frozenset(it for it in self.keys if isinstance(it, Input))

    @cached_property
    def factors(self) -> tuple["Formula", ...]:
        """What it is the product of, in the order of multiplication."""
        return tuple(map(Formula, factors_of(self._tree)))

    @cached_property
    def plain_factors(self) -> list[Factor]:
        """Its factors that are a parameter or a trait, or one minus that."""
        return [it for it in map(plain_factor, factors_of(self._tree)) if it]

    @cached_property
    def is_plain(self) -> bool:
        """Whether it is a product of nothing but numbers and `plain_factors`."""
        return all(it.operator == NUMBER or plain_factor(it) for it in factors_of(self._tree))

    @cached_property
    def calls_python(self) -> bool:
        """Whether it calls a user's function, which is compiled only once a run needs it."""
        return any(it.operator == CALL for it in _nodes(self._tree))

    def times_read(self, name: str) -> int:
        """Return in how many places it reads a parameter or a trait."""
        return sum(it.value == name for it in _leaves(self._tree))

    def split(self, keys: Container[Key]) -> tuple["Formula", "Formula"]:
        """Return the product of the factors that read any of `keys`, and that of the others."""
        read = frozenset(it for it in self.keys if it in keys)
        if read not in self._splits:
            parts: tuple[list[Node], list[Node]] = [], []
            for factor in self.factors:
                parts[read.isdisjoint(factor.keys)].append(factor._tree)  # noqa: SLF001
            self._splits[read] = self._product(parts[0]), self._product(parts[1])
        return self._splits[read]

    @cached_property
    def _splits(self) -> dict[frozenset[Key], tuple["Formula", "Formula"]]:
        return {}

    def _product(self, factors: list[Node]) -> "Formula":
        if not factors:
            return Formula(Node(NUMBER, self._tree.span, value=1.0))
        return Formula(Node("*", self._tree.span, tuple(factors)) if factors[1:] else factors[0])

    def value(self, values: Values, rows: Any = None) -> Any:
        """Return a float, or an array if it reads one. With `rows`, only those are worked out."""
        own = self._of_rows(values, rows)
        if not self.is_plain:
            return _quietly(partial(_value, self._tree), own)
        result = _product_value(self._tree, own)
        return result if getattr(result, "ndim", 0) else float(result)

    def _of_rows(self, values: Values, rows: Any) -> Values:
        if rows is None:
            return values
        return {
            it: values[it][rows] if getattr(values[it], "ndim", 0) else values[it]
            for it in self.keys
        }

    def prepared(self, values: Values, varying: Container[Key]) -> Evaluator:
        """Return `value` as a function, with all that reads nothing `varying` worked out now."""
        with np.errstate(all="ignore"):
            return partial(_quietly, _prepared(self._tree, values, varying))

    def bounds(self, of: Callable[[Key], Bounds]) -> Bounds:
        """Return bounds on its value, given those of what it reads. They may be far from tight."""
        with np.errstate(all="ignore"):
            return _bounds(self._tree, of)

    def fault(self, values: Values, bounds: Bounds, row: int | None = None) -> str:
        """Return why one person's value is no number within `bounds`, pointing at the place."""
        own = self._of_rows(values, row)
        if math.isnan(value := self.value(own)):
            with np.errstate(all="ignore"):
                node, given = _first_undefined(self._tree, own)
            if not given:
                return f"reads a blank.{node.span}"
            if node.operator == "/" and not given[1]:
                return f'divides by zero. Guard it, as in "a / b if b > 0 else 0".{node.span}'
            return f"is not a number, from {' and '.join(f'{it:g}' for it in given)}.{node.span}"
        negative = (it for it in self.factors if value < 0 and it.value(own) < 0)
        low, high = bounds
        return (
            f"is {value:,.6g}, but must be from {low:,.10g} to {high:,.10g}."
            f"{next(negative, self)._tree.span}"  # noqa: SLF001
        )

"""A formula's syntax tree, and the parser that makes it. Nothing in a formula is ever executed."""

import math
import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from abmsim.scenario import limits

NUMBER, NAME, INPUT, CALL, TEXT = "number", "name", "input", "call", "text"
"""The operators of nodes that carry a `value`. Any other is one of `operations.OPERATIONS`."""
DAY, DAY_OF_YEAR, DATA, STOCK, COLUMN, LABEL = "day", "day_of_year", "data", "stock", "column", "=="
COUNT, RECENT, IN_STATE, SINCE = OF_STATES = "count", "recent", "in_state", "since"
"""The kinds of `Input`."""
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")

NAME_PATTERN = r"[^\W\d]\w*"
NUMBER_PATTERN = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TOKEN = re.compile(
    rf"(?P<number>{NUMBER_PATTERN})|(?P<name>{NAME_PATTERN}(?:\.\w+)*)"
    r"""|(?P<text>"[^"]*"|'[^']*')|(?P<sign>\*\*|[<>=!]=|\S)"""
)
_INSTEAD = {"^": "**", "=": "==", "&": "and", "|": "or", "!": "not", "×": "*", "−": "-", "÷": "/"}
_IF, _OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER = range(1, 10)
_PRECEDENCE = {
    **{"if": _IF, "or": _OR, "and": _AND, **dict.fromkeys(COMPARISONS, _COMPARISON)},
    **{"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "**": _POWER},
}
_SHOWN = 60  # characters on each side of a mistake


class Input(NamedTuple):
    """Something that a formula reads, other than a parameter or a trait. It is a key of `Values`.

    `detail` is the label that a column is compared with, or the days of `recent`.
    """

    kind: str
    name: str = ""
    detail: str = ""


class Span(NamedTuple):
    """A part of a formula's text."""

    text: str
    start: int
    end: int

    def to(self, last: "Span") -> "Span":
        """Return the span from the start of this one to the end of another."""
        return self._replace(end=last.end)

    def __str__(self) -> str:
        """Return the end of a message, which shows the text with this part of it marked."""
        text, part = re.sub(r"[\s\x00-\x1f\x7f]", " ", self.text), slice(self.start, self.end)
        before, marked, after = text[: self.start], text[part], text[self.end :]
        before = "…" * (len(before) > _SHOWN) + before[-_SHOWN:]
        marked, after = (it[:_SHOWN] + "…" * (len(it) > _SHOWN) for it in (marked, after))
        return f" See character {self.start + 1} of: {before}»{marked}«{after}"


class FormulaError(ValueError):
    """A mistake in a formula. Its message ends by pointing at the place."""

    def __init__(self, message: str, span: Span) -> None:
        super().__init__(f"{message}{span}")


@dataclass(frozen=True)
class Node:
    """An operator with its operands, or a leaf with its `value`."""

    operator: str
    span: Span = field(compare=False)
    operands: tuple["Node", ...] = ()
    value: Any = None
    size: int = field(init=False, compare=False)
    depth: int = field(init=False, compare=False)

    def __hash__(self) -> int:
        return hash((self.operator, self.size, self.value))  # the whole tree would be slow

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", 1 + sum(it.size for it in self.operands))
        object.__setattr__(self, "depth", 1 + max((it.depth for it in self.operands), default=0))
        if self.depth > limits.FORMULA_DEPTH:
            raise _too_deep(self.span)
        if self.size > limits.FORMULA_TERMS:
            raise FormulaError(
                f"has over {limits.FORMULA_TERMS:,} terms, with the formulas that it names written "
                "out. Simplify it.",
                self.span,
            )


def _too_deep(span: Span) -> FormulaError:
    return FormulaError(f"is nested over {limits.FORMULA_DEPTH} deep. Simplify it.", span)


class _Token(NamedTuple):
    kind: str
    text: str
    span: Span


class _Parser:
    """Reads by precedence climbing, with the precedence of Python."""

    def __init__(self, text: str) -> None:
        found = _TOKEN.finditer(text)
        tokens = [_Token(it.lastgroup or "", it[0], Span(text, *it.span())) for it in found]
        self._tokens = [_Token("end", "", Span(text, len(text), len(text))), *tokens[::-1]]
        self._depth = 0

    def whole(self) -> Node:
        tree = self._expression(_IF)
        if self._next.kind != "end":
            raise self._unexpected("an operator such as *")
        return tree

    @property
    def _next(self) -> _Token:
        return self._tokens[-1]

    def _take(self, text: str) -> _Token:
        if self._next.text != text:
            raise self._unexpected(f"'{text}'")
        return self._tokens.pop()

    def _unexpected(self, wanted: str) -> FormulaError:
        kind, text, span = self._next
        if kind == "end":
            return FormulaError(f"cannot read it: it ends where {wanted} should follow.", span)
        fix = f"Write {_INSTEAD[text]}." if text in _INSTEAD else f"Expected {wanted}."
        return FormulaError(f"cannot read {text[:40]!r}. {fix}", span)

    def _expression(self, least: int) -> Node:
        """Read an operand, and all the operators after it that bind at least so tightly."""
        self._depth += 1
        if self._depth > limits.FORMULA_DEPTH:
            raise _too_deep(self._next.span)
        left, last = self._operand(least), ""
        while (precedence := _PRECEDENCE.get(self._next.text, 0)) >= least:
            if precedence == _COMPARISON:
                left, last = self._comparisons(left), ""
                continue
            operator = self._tokens.pop().text
            right = self._expression({_POWER: _SIGN}.get(precedence, precedence + 1))
            operands = (*left.operands, right) if operator == last == "*" else (left, right)
            if operator == "if":
                self._take("else")
                operands = (left, right, self._expression(_IF))
            left, last = Node(operator, left.span.to(operands[-1].span), operands), operator
        self._depth -= 1
        return left

    def _comparisons(self, left: Node) -> Node:
        """Read a chain such as 18 <= age < 65, in which every link must hold."""
        chain = None
        while self._next.text in COMPARISONS:
            operator, right = self._tokens.pop().text, self._expression(_SUM)
            link = Node(operator, left.span.to(right.span), (left, right))
            chain = link if chain is None else Node("and", chain.span.to(link.span), (chain, link))
            left = right
        assert chain is not None
        return chain

    def _operand(self, least: int) -> Node:
        if self._next.kind == "end" or (self._next.kind == "sign" and self._next.text not in "(-+"):
            raise self._unexpected("a number or a name")
        kind, text, span = self._tokens.pop()
        if kind == NUMBER:
            if not math.isfinite(float(text)):
                raise FormulaError("has a number that is too large.", span)
            return Node(NUMBER, span, value=float(text))
        if kind == TEXT:
            return Node(TEXT, span, value=text[1:-1])
        if text == "(":
            inner = self._expression(_IF)
            return Node(inner.operator, span.to(self._take(")").span), inner.operands, inner.value)
        if text in "-+":
            inner = self._expression(_SIGN)
            return inner if text == "+" else Node("negative", span.to(inner.span), (inner,))
        # Python's words are names wherever an operator cannot stand: a parameter may be `not`.
        if text == "not" and least <= _NOT and self._next.text not in ("", "*", ")"):
            inner = self._expression(_NOT)
            return Node("not", span.to(inner.span), (inner,))
        return self._call(text, span) if self._next.text == "(" else Node(NAME, span, value=text)

    def _call(self, function: str, span: Span) -> Node:
        self._take("(")
        arguments = [self._expression(_IF)]
        while self._next.text == ",":
            self._take(",")
            arguments.append(self._expression(_IF))
        return Node(CALL, span.to(self._take(")").span), tuple(arguments), function)


@lru_cache(maxsize=4096)
def parse(text: str) -> Node:
    """Return a formula's tree, with its names as they are written. Raise `FormulaError`."""
    if len(text) > limits.FORMULA_LENGTH:
        raise ValueError(
            f"is longer than {limits.FORMULA_LENGTH:,} characters. Name parts of it in [formulas]."
        )
    return _Parser(text).whole()


def names_written(text: str) -> set[str]:
    """Return every word of a formula that may be a name."""
    return {it[0] for it in _TOKEN.finditer(text) if it.lastgroup == NAME}

"""What each operator and built-in function does to numbers or arrays, and to their bounds.

A division by zero gives NaN, and NaN spreads through every operation but an unchosen branch. So
whatever Python would raise an error for shows in the result.
"""

import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np

Bounds = tuple[float, float]
"""The lowest and the highest that a value can be, if it is a number at all."""

UNKNOWN: Bounds = (-math.inf, math.inf)
TRUTH: Bounds = (0.0, 1.0)


class Operation(NamedTuple):
    """An operation's result from its operands, and its bounds from theirs."""

    value: Callable[..., Any]
    bounds: Callable[..., Bounds]


def _choose(chosen: Any, condition: Any, otherwise: Any) -> Any:
    if not getattr(condition, "ndim", 0):
        return math.nan if condition != condition else chosen if condition else otherwise
    return np.where(condition == 0, otherwise, np.where(np.isnan(condition), np.nan, chosen))


def _divide(top: Any, bottom: Any) -> Any:
    if not getattr(bottom, "ndim", 0):
        return top / bottom if bottom else top * math.nan
    return top / np.where(bottom == 0, np.nan, bottom)


def _power(base: Any, exponent: Any) -> Any:
    is_undefined = (base != base) | (exponent != exponent) | (base == 0) & (exponent < 0)
    return _choose(math.nan, is_undefined, np.float_power(base, exponent))


def _compare(holds: Callable[[Any, Any], Any], left: Any, right: Any) -> Any:
    return _choose(math.nan, (left != left) | (right != right), holds(left, right) * 1.0)


def _at_ends(function: Callable[..., Any], *operands: Bounds) -> Bounds:
    """Return the bounds of a function that only rises or only falls with each operand."""
    values = [float(function(*ends)) for ends in product(*operands)]
    return UNKNOWN if any(map(math.isnan, values)) else (min(values), max(values))


def _times(left: Bounds, right: Bounds) -> Bounds:
    return _at_ends(lambda one, other: one * other if one and other else 0, left, right)


def _over(top: Bounds, bottom: Bounds) -> Bounds:
    low, high = bottom
    if low < 0 < high or low == high == 0:
        return UNKNOWN
    if top[0] == top[1] and low == high:
        return _at_ends(operator.truediv, top, bottom)
    return _times(top, (1 / high if high else -math.inf, 1 / low if low else math.inf))


def _size(bounds: Bounds) -> Bounds:
    return max(bounds[0], -bounds[1], 0), max(-bounds[0], bounds[1])


def _to_the_power(base: Bounds, exponent: Bounds) -> Bounds:
    if base[0] == base[1] and exponent[0] == exponent[1]:
        return _at_ends(np.float_power, base, exponent)
    is_even = exponent[0] == exponent[1] and exponent[0] % 2 == 0
    low, high = _at_ends(np.float_power, _size(base), exponent)
    return (low if base[0] >= 0 or is_even else -high), high


def _from_zero(function: Callable[[float], Any], bounds: Bounds) -> Bounds:
    return _at_ends(function, (max(bounds[0], 0), max(bounds[1], 0)))


def _wave(function: Callable[[float], Any], bounds: Bounds) -> Bounds:
    return _at_ends(function, bounds) if bounds[0] == bounds[1] else (-1.0, 1.0)


def _either(chosen: Bounds, condition: Bounds, otherwise: Bounds) -> Bounds:
    if condition == (0, 0):
        return otherwise
    if not condition[0] <= 0 <= condition[1]:
        return chosen
    return min(chosen[0], otherwise[0]), max(chosen[1], otherwise[1])


def _comparison(holds: Callable[[Any, Any], Any]) -> Operation:
    def bounds(left: Bounds, right: Bounds) -> Bounds:
        is_exact = left[0] == left[1] and right[0] == right[1]
        return _at_ends(holds, left, right) if is_exact else TRUTH

    return Operation(partial(_compare, holds), bounds)


def _monotonic(function: Callable[..., Any]) -> Operation:
    return Operation(function, partial(_at_ends, function))


def _repeated(value: Callable[..., Any], bounds: Callable[..., Bounds]) -> Operation:
    return Operation(lambda *them: reduce(value, them), lambda *them: reduce(bounds, them))


RELATIONS = {
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{"==": operator.eq, "!=": operator.ne},
}
FUNCTIONS = {
    "exp": _monotonic(np.exp),
    "log": Operation(lambda x: np.log(_choose(x, x, math.nan)), partial(_from_zero, np.log)),
    "sqrt": Operation(np.sqrt, partial(_from_zero, np.sqrt)),
    "cos": Operation(np.cos, partial(_wave, np.cos)),
    "sin": Operation(np.sin, partial(_wave, np.sin)),
    "abs": Operation(abs, _size),
    "min": _repeated(np.minimum, partial(_at_ends, min)),
    "max": _repeated(np.maximum, partial(_at_ends, max)),
}
OF_SEVERAL = ("min", "max")
NOT_BELOW_ZERO = "not below 0"
OPERATIONS = {
    **FUNCTIONS,
    **{sign: _comparison(holds) for sign, holds in RELATIONS.items()},
    # A blank in a column meets no condition.
    **{
        f"column {sign}": Operation(
            lambda left, right, holds=holds: _choose(
                0.0, left != left, _compare(holds, left, right)
            ),
            lambda *_: TRUTH,
        )
        for sign, holds in RELATIONS.items()
    },
    "+": _monotonic(operator.add),
    "-": _monotonic(operator.sub),
    "*": _repeated(operator.mul, _times),
    "/": Operation(_divide, _over),
    "**": Operation(_power, _to_the_power),
    "negative": _monotonic(operator.neg),
    "if": Operation(_choose, _either),
    "and": Operation(lambda a, b: _choose(b, a, 0.0), lambda a, b: _either(b, a, (0, 0))),
    "or": Operation(lambda a, b: _choose(a, a, b), lambda a, b: _either(a, a, b)),
    "not": Operation(lambda a: _choose(0.0, a, 1.0), lambda a: _either((0, 0), a, (1, 1))),
    NOT_BELOW_ZERO: Operation(lambda x: x * (x > 0), partial(_from_zero, float)),
}

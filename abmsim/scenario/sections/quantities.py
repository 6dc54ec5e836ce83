"""Numbers as scenarios write them: formulas such as "beta * (1 - compliance)", and times."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Any

from pydantic import AfterValidator, PlainValidator

from abmsim.scenario import limits
from abmsim.scenario.formulas.syntax import NAME_PATTERN, NUMBER_PATTERN, names_written, parse

DAYS_IN_A_YEAR = 365.25
SCOPE = "the scope"
"""The key under which values have the `Scope` of their scenario. No parameter has such a name."""

_UNIT = re.compile(r"\s(minute|hour|day|week|year|step)s?$")
_DAYS_IN = {"minute": 1 / 1440, "hour": 1 / 24, "day": 1.0, "week": 7.0, "year": DAYS_IN_A_YEAR}


class FormulaText(str):
    """A key's text that is a formula. The type is how `Scenario.written` finds them all."""

    __slots__ = ()


class DurationText(str):
    """A key's text that is a formula, and then perhaps a unit of time."""

    __slots__ = ()


def evaluate(quantity: float | str, values: Mapping[Any, Any]) -> Any:
    """Return a quantity's value: a float, or an array if it reads one of `values` that is."""
    if not isinstance(quantity, str):
        return float(quantity)
    return values[SCOPE].formula(quantity).value(values)


def value_of(given: float | str, values: Mapping[Any, Any]) -> float:
    """Return a number as it is, even if it is negative, or the value of a formula."""
    return float(evaluate(given, values)) if isinstance(given, str) else given


@lru_cache(maxsize=4096, typed=True)
def split_unit(duration: float | str) -> tuple[float | str, float | None]:
    """Return a duration's quantity and the days in its unit, which is None for steps."""
    if isinstance(duration, str) and (unit := _UNIT.search(duration.rstrip())):
        return duration[: unit.start()], _DAYS_IN.get(unit[1])
    return duration, None


def in_steps(duration: float | str, values: Mapping[Any, Any], step_days: float) -> float:
    """Return a duration as a number of steps, which need not be whole."""
    quantity, unit_days = split_unit(duration)
    return float(evaluate(quantity, values)) * (1 if unit_days is None else unit_days / step_days)


def whole(value: float) -> int:
    """Round to the nearest whole number, halves upward, whatever float error there is."""
    return math.floor(value + 0.5 + 1e-9)


def number(value: object) -> float:
    """Check that a value is a finite number of a usable size."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"must be a number, not {value!r}.")
    if not abs(value) <= limits.NUMBER:
        raise ValueError(f"must be a finite number within ±{limits.NUMBER:g}, not {value}.")
    return value


def signed_quantity(value: object) -> float | str:
    """Check a number or a formula."""
    if not isinstance(value, str):
        return number(value)
    parse(value)
    return FormulaText(value)


def quantity(value: object) -> float | str:
    """Check a number of 0 or more, or a formula."""
    if isinstance(value, str):
        return signed_quantity(value)
    if number(value) < 0:
        raise ValueError(f"must be 0 or more, not {value}.")
    return number(value)


def duration(value: object) -> float | str:
    """Check a number of steps, or a time such as "3 days" or "latency hours"."""
    if isinstance(value, str):
        amount, unit = split_unit(value)
        try:
            quantity(amount)
        except ValueError:
            if unit is not None and re.search(r"[-+*/(]", str(amount)):
                raise
            raise ValueError(
                f"cannot read '{value[:200]}'. Write a number of steps, or a time in minutes, "
                'hours, days, weeks or years, such as "3 days".'
            ) from None
        return DurationText(value)
    if number(value) != int(number(value)):
        raise ValueError(f'must be a whole number of steps or a time such as "{value} days".')
    return quantity(value)


def _condition(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f'must be a formula in quotes, such as "age >= 65", not {value!r}.')
    return FormulaText(signed_quantity(value))


def _people(value: object) -> int | str:
    if isinstance(value, str) and re.fullmatch(rf"{NUMBER_PATTERN} ?%", value):
        return value
    if isinstance(value, str) and names_written(value):
        return FormulaText(signed_quantity(value))
    if isinstance(value, bool) or not isinstance(value, int):
        raise ValueError(f'must be a whole number, or a share such as "5%", not {value!r}.')
    if value < 0:
        raise ValueError(f"must be 0 or more, not {value:,}.")
    if value > limits.AGENTS:
        raise ValueError(f"is {value:,}, and the limit is {limits.AGENTS:,}.")
    return value


def _label(text: str) -> str:
    if not text.strip() or len(text) > limits.NAME_LENGTH or re.search(r"[\x00-\x1f\x7f]", text):
        raise ValueError(f"must be one line of 1 to {limits.NAME_LENGTH} characters.")
    return text


def _identifier(text: str) -> str:
    if not re.fullmatch(NAME_PATTERN, _label(text)) or text.startswith("_"):
        raise ValueError("must be letters, digits and underscores, starting with a letter.")
    return text


Number = Annotated[float, PlainValidator(number)]
Quantity = Annotated[float | str, PlainValidator(quantity)]
SignedQuantity = Annotated[float | str, PlainValidator(signed_quantity)]
Condition = Annotated[str, PlainValidator(_condition)]
Duration = Annotated[float | str, PlainValidator(duration)]
People = Annotated[int | str, PlainValidator(_people)]
Label = Annotated[str, AfterValidator(_label)]
Identifier = Annotated[str, AfterValidator(_identifier)]

"""Numbers as scenarios write them: products such as "infection * (1 - compliance)", and times."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, PlainValidator

from abmsim.scenario import limits

DAYS_IN_A_YEAR = 365.25

_NAME = r"[^\W\d]\w*"
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_COMPLEMENT = re.compile(rf"\(\s*1\s*-\s*({_NAME})\s*\)")
_UNIT = re.compile(r"\s(minute|hour|day|week|year|step)s?$")
_DAYS_IN = {"minute": 1 / 1440, "hour": 1 / 24, "day": 1.0, "week": 7.0, "year": DAYS_IN_A_YEAR}
_LONGEST = 300


class Factor(NamedTuple):
    """A parameter or trait in a product, or one minus it."""

    name: str
    complement: bool


class Product(NamedTuple):
    """A constant times some factors."""

    constant: float
    factors: tuple[Factor, ...]


@lru_cache(maxsize=4096)
def product(quantity: float | str) -> Product:
    """Parse a quantity. Nothing in it is ever executed."""
    if not isinstance(quantity, str):
        return Product(float(quantity), ())
    constant, factors = 1.0, []
    parts = [part.strip() for part in quantity.split("*")]
    for part in parts:
        # "1 - a * b" would read as (1 - a) * b, so in a product the brackets are required.
        complement = _COMPLEMENT.fullmatch(f"({part})" if len(parts) == 1 else part)
        if complement := complement or _COMPLEMENT.fullmatch(part):
            factors.append(Factor(complement[1], complement=True))
        elif re.fullmatch(_NAME, part):
            factors.append(Factor(part, complement=False))
        elif re.fullmatch(_NUMBER, part):
            constant *= float(part)
        else:
            raise ValueError(
                f"cannot read '{part}'. Write a product of numbers, names and (1 - name), "
                'such as "infection * (1 - compliance)".'
            )
    return Product(number(constant), tuple(factors))


def evaluate(quantity: float | str | Product, values: Mapping[str, Any]) -> Any:
    """Return a quantity's value: a float, or an array if one of its `values` is."""
    result, factors = quantity if isinstance(quantity, Product) else product(quantity)
    for name, complement in factors:
        value = 1 - values[name] if complement else values[name]
        result = result * (value * (value > 0))  # no factor is negative
    return result


def value_of(given: float | str, values: Mapping[str, Any]) -> float:
    """Return a number as it is, even if it is negative, or the value of a product."""
    return float(evaluate(given, values)) if isinstance(given, str) else given


@lru_cache(maxsize=4096, typed=True)
def split_unit(duration: float | str) -> tuple[float | str, float | None]:
    """Return a duration's quantity and the days in its unit, which is None for steps."""
    if isinstance(duration, str) and (unit := _UNIT.search(duration.rstrip())):
        return duration[: unit.start()], _DAYS_IN.get(unit[1])
    return duration, None


def in_steps(duration: float | str, values: Mapping[str, Any], step_days: float) -> float:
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


def quantity(value: object) -> float | str:
    """Check a number of 0 or more, or a product."""
    if isinstance(value, str):
        if len(value) > _LONGEST:
            raise ValueError(f"is longer than {_LONGEST} characters. Shorten it.")
        product(value)
        return value
    if number(value) < 0:
        raise ValueError(f"must be 0 or more, not {value}.")
    return number(value)


def duration(value: object) -> float | str:
    """Check a number of steps, or a time such as "3 days" or "latency hours"."""
    if isinstance(value, str):
        try:
            quantity(split_unit(value)[0])
        except ValueError:
            raise ValueError(
                f"cannot read '{value}'. Write a number of steps, or a time in minutes, hours, "
                'days, weeks or years, such as "3 days".'
            ) from None
        return value
    if number(value) != int(number(value)):
        raise ValueError(f'must be a whole number of steps or a time such as "{value} days".')
    return quantity(value)


def _people(value: object) -> int | str:
    if isinstance(value, str) and re.fullmatch(rf"{_NUMBER} ?%", value):
        return value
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
    if not re.fullmatch(_NAME, _label(text)) or text.startswith("_"):
        raise ValueError("must be letters, digits and underscores, starting with a letter.")
    return text


Number = Annotated[float, PlainValidator(number)]
Quantity = Annotated[float | str, PlainValidator(quantity)]
Duration = Annotated[float | str, PlainValidator(duration)]
People = Annotated[int | str, PlainValidator(_people)]
Label = Annotated[str, AfterValidator(_label)]
Identifier = Annotated[str, AfterValidator(_identifier)]

"""Checks of the numbers that the equation models take."""

from numbers import Real

from abmsim.errors import InputError
from abmsim.scenario import limits


def within(name: str, value: object, most: float = limits.NUMBER) -> float:
    """Return a number from 0 to `most`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= most:
        raise InputError(f"{name}: must be a number from 0 to {most:g}, not {value!r}.")
    return float(value)

"""Timers: how long they run, and how far along they are at the start."""

from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from abmsim.scenario.sections.base import AlsoGivenAs, Section, optional
from abmsim.scenario.sections.quantities import Duration, Number, duration
from abmsim.scenario.sections.traits import Distribution


class Lengths(Section):
    """A distribution of a timer's length.

    Attributes:
        distribution: Its family.
        mean: Its mean, as a time.
        sd: Its standard deviation, as a time. It may be up to twice the mean.
        values: For "choice", the possible times.
        weights: For "choice", how likely each time is.
    """

    distribution: Literal["gamma", "lognormal", "weibull", "exponential", "choice"]
    mean: Duration | None = None
    sd: Duration | None = None
    values: list[Duration] | None = None
    weights: list[Number] | None = None

    @model_validator(mode="after")
    def _has_the_keys_of_its_kind(self) -> Self:
        Distribution.check_keys({key: value for key, value in self if value is not None})
        return self


def _length(given: object) -> list[float | str] | Lengths:
    if isinstance(given, dict):
        return Lengths.model_validate(given)
    ends = given if isinstance(given, list) else [given, given]
    if len(ends) != 2:
        raise ValueError(f"has {len(ends)} entries, and a range has two, such as [3, 7].")
    return list(map(duration, ends))


Length = Annotated[list[float | str] | Lengths, PlainValidator(_length), AlsoGivenAs(float | str)]
"""A time, a range of two times with both ends included, or a distribution."""


def durations_of(length: Length) -> list[float | str]:
    """Return every duration that a length names."""
    if isinstance(length, list):
        return length
    return length.values or [time for time in (length.mean, length.sd) if time is not None]


class Timer(Section):
    """Starts when an agent enters `states` from outside them, and runs on across them.

    Attributes:
        states: The states in which it runs.
        length: A time, a range of two times with both ends included, or a distribution.
        under_way: Whether those who start the run in its states are part-way through.
        days_left: The column of the agents table that says how long each of those has left.
    """

    states: list[str] = Field(min_length=1)
    length: Length
    under_way: bool = optional(False)
    days_left: str | None = None

    @property
    def durations(self) -> list[float | str]:
        """Every duration that the timer's length names."""
        return durations_of(self.length)

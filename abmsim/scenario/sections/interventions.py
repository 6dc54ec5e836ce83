"""Policies: what changes, and when."""

from datetime import date, datetime
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from abmsim.scenario.sections.base import KeyProblem, Names, Section, listed
from abmsim.scenario.sections.quantities import Duration, Number, Quantity, duration, number
from abmsim.scenario.sections.traits import Trait


def _moment(value: object) -> float | str | date:
    if isinstance(value, datetime):
        raise ValueError('must be a date without a time of day, or a time such as "36 hours".')
    if isinstance(value, date):
        return value
    if isinstance(value, str) and value[:4].isdigit() and value[4:5] == "-":
        try:
            return date.fromisoformat(value)
        except ValueError:
            raise ValueError(f"'{value}' is not a date. Write it as 2020-03-21.") from None
    return duration(value)


def _point(value: object) -> list[float | str | date]:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError("a point is [when, value], such as [30, 0.8].")
    return [_moment(value[0]), number(value[1])]


Moment = Annotated[float | str | date, PlainValidator(_moment)]
Point = Annotated[list[float | str | date], PlainValidator(_point)]


class Trigger(Section):
    """In force from when `count` is above one share of the population until it is below another."""

    count: str
    above: Quantity
    until_below: Quantity = 0


class Timed(Section):
    """In force from step `start` until before step `end`; at full strength after `ramp`."""

    start: Moment = 0
    end: Moment | None = None
    ramp: Duration | None = None
    when: Trigger | None = None


class Change(Timed):
    """Gives parameters or traits new values, multiplies them, or has them follow a table."""

    kind: Literal["change"]
    set: dict[str, Trait] = Field(default_factory=dict)
    scale: dict[str, Annotated[Number, Field(ge=0)]] = Field(default_factory=dict)
    table: dict[str, Annotated[list[Point], Field(min_length=1)]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _changes_each_once(self) -> Self:
        names = [*self.set, *self.scale, *self.table]
        if not names:
            raise ValueError("changes nothing. Give set, scale or table.")
        for key, given in (("table", self.table), ("scale", self.scale)):
            for name in given:
                if names.count(name) > 1:
                    raise KeyProblem(f"{key}.{name}", "is changed twice. Use two interventions.")
        return self


class Masks(Timed):
    """A share of people wear masks, which stop the given shares of transmission in `settings`."""

    kind: Literal["masks"]
    share: Quantity = 1
    protects_wearer: Quantity
    protects_others: Quantity
    settings: Names | None = None


class Isolation(Timed):
    """Each spell in `states` is detected by chance; after `delay` the agent leaves `settings`."""

    kind: Literal["isolation"]
    states: Names
    detection: Quantity
    delay: Duration = 0
    duration: Duration
    settings: Names | None = None


class Mobility(Timed):
    """A share of people keep only the given shares of their moves, and of their long moves."""

    kind: Literal["mobility"]
    share: Quantity = 1
    moves: Quantity = 1
    long_moves: Quantity = 1


class Doses(Timed):
    """At most `per_day` agents a day take these transitions, in order of a trait."""

    kind: Literal["doses"]
    transitions: list[Annotated[list[str], Field(min_length=2, max_length=2)]] = Field(min_length=1)
    per_day: Quantity
    priority: str | None = None
    first: Literal["highest", "lowest"] = "highest"


class Imports(Timed):
    """`per_day` agents a day move from one of `source` to `to`, infected from outside."""

    kind: Literal["imports"]
    per_day: Quantity
    source: Names = Field(alias="from")
    to: str


class ZoneLimits(Timed):
    """Closes zones of a floor plan, or caps how many people they hold."""

    kind: Literal["zones"]
    close: Annotated[list[str], BeforeValidator(listed)] = Field(default_factory=list)
    capacity: dict[str, Quantity] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if not self.close and not self.capacity:
            raise ValueError("limits nothing. Give close or capacity.")
        return self


class Stagger(Timed):
    """Puts groups' times in `zone` later, or without a zone their whole day."""

    kind: Literal["stagger"]
    later: dict[str, Duration] = Field(min_length=1)
    zone: str | None = None


class HomeShare(Timed):
    """Keeps a share of each of `groups`, or of every group, out of the building."""

    kind: Literal["stay_home"]
    share: Quantity
    groups: Annotated[list[str], BeforeValidator(listed)] = Field(default_factory=list)


Intervention = Annotated[
    Change | Masks | Isolation | Mobility | Doses | Imports | ZoneLimits | Stagger | HomeShare,
    Field(discriminator="kind"),
]

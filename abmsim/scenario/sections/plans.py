"""Floor plans, their zones, and the groups of people who keep timetables in them."""

import re
from collections.abc import Container
from datetime import time
from functools import lru_cache
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from abmsim.scenario.sections.base import AlsoGivenAs, KeyProblem, Section
from abmsim.scenario.sections.base_setting import Setting
from abmsim.scenario.sections.guarantees import EVERYTHING, Guarantee
from abmsim.scenario.sections.quantities import Label, Quantity
from abmsim.scenario.sections.week import DAY, WEEK, days_named

AWAY = "away"
FLOOR = "floor"


def _day_names(names: object) -> object:
    names = [names] if isinstance(names, str) else names
    for name in names if isinstance(names, list) else ():
        if isinstance(name, str):
            days_named(name)
    return names


@lru_cache(maxsize=1024)
def _seconds(clock: str) -> int:
    parts = re.fullmatch(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?", clock)
    seconds = parts and int(parts[1]) * 3600 + int(parts[2]) * 60 + int(parts[3] or 0)
    if seconds is None or seconds > DAY:
        raise ValueError(f"'{clock}' is not a time of day. Write it as \"13:30\".")
    return seconds


def _checked_clock(clock: str) -> str:
    _seconds(clock)
    return clock


Clock = Annotated[
    str,
    BeforeValidator(lambda value: f"{value:%H:%M:%S}" if isinstance(value, time) else value),
    AfterValidator(_checked_clock),
    AlsoGivenAs(time),
]


class Plan(Setting):
    """A building. Give either `drawing` or `image`.

    Attributes:
        scale: The metres in one character or one pixel.
        radius: The contact distance, in metres.
        drawing: The plan as lines of text.
        image: The plan as a PNG file.
        legend: What each character or colour is: wall, door, floor, outside or the name of a zone.
    """

    kind: Literal["plan"]
    scale: float = Field(ge=0.001, le=1000)
    radius: Quantity
    drawing: str | None = None
    image: str | None = None
    legend: dict[str, Label] = Field(default_factory=dict, max_length=256)

    @model_validator(mode="after")
    def _needs_one(self) -> Self:
        if (self.drawing is None) == (self.image is None):
            raise ValueError("needs either a drawing or an image, not both.")
        return self

    def guarantees(self) -> Guarantee:
        """Return the guarantees of a building, in which people move in order of id."""
        return EVERYTHING.without(Guarantee.ANY_ROW_ORDER)


class Zone(Section):
    """One zone of a floor plan.

    Attributes:
        weight: How strongly the zone attracts long moves.
        capacity: The most people that it holds.
    """

    weight: Quantity = 1
    capacity: Quantity | None = None


class Hours(Section):
    """A time of the week. If `to` is earlier than `from`, it runs into the next day.

    Attributes:
        days: Names of days, or daily, weekdays or weekends.
        from: The time at which it starts.
        to: The time at which it ends.
    """

    days: Annotated[list[str], BeforeValidator(_day_names), AlsoGivenAs(str)] = Field(
        ["daily"], min_length=1
    )
    start: Clock = Field("00:00", alias="from")
    end: Clock = Field("24:00", alias="to")

    @model_validator(mode="after")
    def _takes_time(self) -> Self:
        if _seconds(self.start) == _seconds(self.end):
            raise KeyProblem("to", "is the same as from. For the whole day, leave both out.")
        return self

    @property
    def seconds(self) -> int:
        """The length of the period, in seconds."""
        return (_seconds(self.end) - _seconds(self.start)) % DAY or DAY

    @property
    def starts(self) -> list[int]:
        """When the period starts, in seconds from Monday midnight."""
        days = {day for name in self.days for day in days_named(name)}
        return [day * DAY + _seconds(self.start) for day in sorted(days)]


class Appointment(Hours):
    """A time that a group spends in a zone, or away.

    Attributes:
        zone: The name of the zone, or "away".
    """

    zone: str


class Group(Section):
    """People who are in their home zone during their hours, unless the timetable says otherwise.

    Attributes:
        home: The zone in which the group usually is.
        share: The size of the group, relative to the other groups.
        hours: When the group is in the building. By default it is always there.
        timetable: When the group is in another zone. A later entry overrides an earlier one.
    """

    home: str
    share: float = Field(default=1, ge=0)
    hours: Annotated[
        list[Hours],
        BeforeValidator(lambda value: [value] if isinstance(value, dict) else value),
        AlsoGivenAs(Hours),
    ] = Field(default_factory=lambda: [Hours.model_validate({})], min_length=1, max_length=100)
    timetable: list[Appointment] = Field(default_factory=list, max_length=200)

    def days_in(self, closed: Container[str] = ()) -> set[int]:
        """Return the days, Monday being 0, on which the group attends while some zones are closed.

        A shift that runs past midnight belongs to the day on which it starts.
        """
        shifts = [(start, hours.seconds) for hours in self.hours for start in hours.starts]
        is_home_open = self.home not in closed
        days = {start // DAY for start, _ in shifts if is_home_open}
        for entry in self.timetable:
            if entry.zone != AWAY and (is_home_open or entry.zone not in closed):
                for at in entry.starts:
                    during = (start for start, long in shifts if (at - start) % WEEK < long)
                    days.add(next(during, at) // DAY)
        return days

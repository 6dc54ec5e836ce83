"""When and where an intervention is in force."""

from datetime import date, datetime
from typing import Annotated, Self

from pydantic import BeforeValidator, PlainValidator, model_validator

from abmsim.scenario.sections.among import SomePlaces
from abmsim.scenario.sections.base import AlsoGivenAs, KeyProblem, Section
from abmsim.scenario.sections.guarantees import Guarantee
from abmsim.scenario.sections.quantities import (
    Condition,
    Duration,
    Quantity,
    duration,
    number,
    quantity,
)


def _when(value: object) -> float | str | date:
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
    when, amount = value
    return [_when(when), quantity(amount) if isinstance(amount, str) else number(amount)]


When = Annotated[float | str | date, PlainValidator(_when)]
Point = Annotated[list[float | str | date], PlainValidator(_point)]


class Trigger(Section):
    """In force from when `count` is above one share of the population until it is below another.

    A series of events counts its sum `over` the last day, or another time. With `each`, every
    place, or every value of a column of the places, goes by its own count and population.
    Or else it is in force while a `condition` holds, which `when = "FORMULA"` is short for.

    Attributes:
        count: Count to watch. A state, a total, new_infections, new_deaths, another series or a
            stock.
        above: On above. A share of the population, or an amount of a stock.
        until_below: Off below. A share of the population. Without it, the policy stays on.
        over: Summed over. For a series of events; by default, one day.
        each: Separately for each. The word place, or a column of the places.
        condition: Or else on while this formula holds.
        until: Off only once this formula holds. It goes with condition.
    """

    count: str = ""
    above: Quantity | None = None
    until_below: Quantity = 0
    over: Duration | None = None
    each: str | None = None
    condition: Condition | None = None
    until: Condition | None = None

    @model_validator(mode="after")
    def _watches_a_count_or_a_condition(self) -> Self:
        if self.condition is not None:
            for key in ("count", "above", "until_below", "over", "each"):
                if getattr(self, key) not in (None, "", 0):
                    raise KeyProblem(key, "cannot go with condition. Put it in the formula.")
        elif self.until is not None:
            raise KeyProblem("until", "goes with condition. With count, give until_below.")
        elif not self.count or self.above is None:
            raise KeyProblem("above" if self.count else "count", "is missing. Add it.")
        return self


def _as_table(trigger: object) -> object:
    return {"condition": trigger} if isinstance(trigger, str) else trigger


class Timed(Section):
    """In force from step `start` until before step `end`; at full strength after `ramp`.

    Attributes:
        start: Start.
        end: End. By default, never.
        ramp: Time to reach full strength.
        when: Only while a count is high. It may also be a formula that must hold.
        repeat: Repeat after. The start, the end and any tables come round again after this time.
        places: Places. By default, everywhere.
        cost_per_day: Cost of a day in force. It is the same however many people it covers.
        cost_per_person_day: Cost of a day for each person covered. Those live where it is in
            force; for a closure of some groups, they are the members of the closed groups.
    """

    start: When = 0
    end: When | None = None
    ramp: Duration | None = None
    when: Annotated[Trigger, BeforeValidator(_as_table), AlsoGivenAs(str)] | None = None
    repeat: Duration | None = None
    places: SomePlaces | None = None
    cost_per_day: Quantity | None = None
    cost_per_person_day: Quantity | None = None

    @property
    def is_local(self) -> bool:
        """Whether it may be in force in only some places."""
        return self.places is not None or bool(self.when and self.when.each)

    def guarantees(self, is_in_force: bool = True) -> Guarantee:
        """Return what is true of the policy while it is in force, or while it is not."""
        return Guarantee.NONE

"""Room air as a setting. Its rates are for an hour, and its volumes in m³."""

from typing import Annotated, Literal

from pydantic import Field, PlainValidator

from abmsim.scenario.sections.base import Section, optional
from abmsim.scenario.sections.base_setting import Setting
from abmsim.scenario.sections.guarantees import EVERYTHING, Guarantee
from abmsim.scenario.sections.plans import Hours
from abmsim.scenario.sections.quantities import Number, Quantity, quantity

Positive = Annotated[float, Field(gt=0, le=1e9)]


class Measured(Section):
    """The ventilation that explains a measured steady level of CO2.

    Attributes:
        co2: The level, in ppm.
        people: The number of people who were in the room.
    """

    co2: Positive
    people: Positive


def _ventilation(given: object) -> float | str | Measured:
    return Measured.model_validate(given) if isinstance(given, dict) else quantity(given)


Ventilation = Annotated[float | str | Measured, PlainValidator(_ventilation)]


class Airing(Hours):
    """Another ventilation at some times of the week.

    Attributes:
        ventilation: The air changes an hour at those times.
    """

    ventilation: Ventilation


class RoomAir(Section):
    """A room's size, its ventilation and its filter.

    Attributes:
        height: The height of the ceiling, in metres.
        volume: The volume in m³, if there is no floor plan.
        ventilation: The air changes an hour, or a measured level of CO2 that implies them.
        filter: The clean-air delivery rate of a filter in each room, in m³ an hour.
        hours: Other ventilation at some times of the week. Those times must fall on steps.
    """

    height: Positive | None = None
    volume: Positive | None = None
    ventilation: Ventilation | None = None
    filter: Quantity | None = None
    hours: Annotated[list[Airing], Field(max_length=50)] | None = None


class Activity(Section):
    """What people give off and breathe in one zone.

    Attributes:
        emission: The quanta an hour from one infectious person.
        breathing: The air that one person breathes, in m³ an hour.
    """

    emission: Quantity | None = None
    breathing: Quantity | None = None


class Air(Setting, RoomAir):
    """Each room is well mixed. Its own keys hold wherever `rooms` and `zones` give no others.

    Attributes:
        emission: The quanta an hour from one infectious person. It may name a trait.
            Infectiousness, viral load and masks multiply it.
        breathing: The air that one person breathes, in m³ an hour. It may name a trait. Masks
            multiply it.
        decay: The rate of deposition and inactivation, for each hour.
        door_flow: The air that passes each way through each door, in m³ an hour.
        outdoor_co2: The level of CO2 outdoors, in ppm.
        exhaled_co2: What breath adds to the air that was breathed in, in ppm.
        rooms: Other values for one room, or for all rooms that have a zone of that name.
        zones: Other values for the people in one zone.
    """

    kind: Literal["air"]
    emission: Quantity
    breathing: Quantity
    ventilation: Ventilation
    decay: Quantity
    door_flow: Quantity = optional(0)
    outdoor_co2: Annotated[Number, Field(ge=0)] = optional(420)
    exhaled_co2: Positive = optional(38_000.0)
    rooms: dict[str, RoomAir] = Field(default_factory=dict)
    zones: dict[str, Activity] = Field(default_factory=dict)

    def guarantees(self) -> Guarantee:
        """Return the guarantees of air, in which quanta linger."""
        return EVERYTHING.without(
            Guarantee.IDLE_WITHOUT_SOURCES, Guarantee.SAME_TABLES_IN_EVERY_RUN
        )

"""Where people are, who is in range, and how people move."""

from typing import Annotated, Literal

from pydantic import Field

from abmsim.scenario import limits
from abmsim.scenario.sections.base import Section, optional
from abmsim.scenario.sections.disease import Chance
from abmsim.scenario.sections.plans import Plan
from abmsim.scenario.sections.quantities import Quantity
from abmsim.scenario.sections.settings import Setting


class Grid(Setting):
    """Square cells. With radius 0, in range means in the same cell."""

    kind: Literal["grid"]
    width: int = Field(ge=1, le=limits.SIDE)
    height: int = Field(ge=1, le=limits.SIDE)
    radius: Quantity = 0
    neighbourhood: Literal["moore", "von_neumann"] | None = None
    torus: bool = optional(False)


class Room(Setting):
    """A continuous rectangle, in metres."""

    kind: Literal["room"]
    width: float = Field(ge=0.001, le=limits.SIDE)
    height: float = Field(ge=0.001, le=limits.SIDE)
    radius: Quantity
    torus: bool = optional(False)


class Mixed(Setting):
    """No space: in each step everyone meets `contacts` others on average, chosen anew."""

    kind: Literal["mixed"]
    contacts: Quantity


class Still(Section):
    """Nobody moves."""

    kind: Literal["still"]


class Moving(Chance):
    """A movement, which an agent makes by the given chance."""

    halt_on_contact: list[str] = Field(default_factory=list)


class Walk(Moving):
    """To one of the 8 neighbouring cells, or as far in a room."""

    kind: Literal["walk"]
    stride: Quantity = 1


class NearOrFar(Moving):
    """A movement with local moves, by a small offset, and long ones."""

    local_share: Quantity
    local_reach: Quantity
    local_offset: Literal["uniform", "normal"] = "uniform"


class LocalGlobal(NearOrFar):
    """A long move goes to anywhere; in a plan, to a zone chosen by weight."""

    kind: Literal["local_global"]


class Timetable(NearOrFar):
    """Groups keep their timetables. `return_share` of long moves lead home, the rest by weight."""

    kind: Literal["timetable"]
    return_share: Quantity = 0.8


Space = Annotated[Grid | Room | Mixed | Plan, Field(discriminator="kind")]
Movement = Annotated[Still | Walk | LocalGlobal | Timetable, Field(discriminator="kind")]

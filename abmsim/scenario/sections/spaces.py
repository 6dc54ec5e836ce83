"""Where people are, who is in range, and how people move."""

from typing import Annotated, Literal

from pydantic import Field

from abmsim.scenario import limits
from abmsim.scenario.sections.base import Section, optional
from abmsim.scenario.sections.base_setting import Setting
from abmsim.scenario.sections.disease import Chance
from abmsim.scenario.sections.guarantees import EVERYTHING, Guarantee
from abmsim.scenario.sections.plans import Plan
from abmsim.scenario.sections.quantities import Quantity


class Grid(Setting):
    """Square cells.

    Attributes:
        width: The number of cells across.
        height: The number of cells up.
        radius: The contact distance, in cells. With 0, only people in the same cell meet.
        neighbourhood: The shape of the range: a square (moore, the default) or a diamond.
        torus: Whether opposite edges are joined, for moves and for contacts.
    """

    kind: Literal["grid"]
    width: int = Field(ge=1, le=limits.SIDE)
    height: int = Field(ge=1, le=limits.SIDE)
    radius: Quantity = 0
    neighbourhood: Literal["moore", "von_neumann"] | None = None
    torus: bool = optional(False)

    def guarantees(self) -> Guarantee:
        """Return every guarantee: only the sources who are in range now count."""
        return EVERYTHING


class Room(Setting):
    """A continuous rectangle, in metres.

    Attributes:
        width: The width, in metres.
        height: The depth, in metres.
        radius: The contact distance, in metres. A person at exactly that distance is in range.
        torus: Whether opposite edges are joined, for moves and for contacts.
    """

    kind: Literal["room"]
    width: float = Field(ge=0.001, le=limits.SIDE)
    height: float = Field(ge=0.001, le=limits.SIDE)
    radius: Quantity
    torus: bool = optional(False)

    def guarantees(self) -> Guarantee:
        """Return every guarantee: only the sources who are in range now count."""
        return EVERYTHING


class Mixed(Setting):
    """Homogeneous mixing: people meet new contacts in each step, and do not move.

    Attributes:
        contacts: The mean number of people met in a step. The dead still take up contacts.
    """

    kind: Literal["mixed"]
    contacts: Quantity

    def guarantees(self) -> Guarantee:
        """Return every guarantee: only the sources who are in range now count."""
        return EVERYTHING


class Still(Section):
    """Nobody moves."""

    kind: Literal["still"]


class Moving(Chance):
    """A movement, which an agent makes by the given chance.

    Attributes:
        halt_on_contact: People in these states stay still in a step in which they have a contact.
    """

    halt_on_contact: list[str] = Field(default_factory=list)


class Walk(Moving):
    """A move is in one of 8 directions.

    Attributes:
        stride: The length of a move, in cells or metres.
    """

    kind: Literal["walk"]
    stride: Quantity = 1


class NearOrFar(Moving):
    """A movement with local moves, by a small offset, and long ones.

    Attributes:
        local_share: The share of the moves that are local. The others are long.
        local_reach: The size of a local move on each axis, in cells or metres.
        local_offset: Whether a local move is uniform within that reach, or normal with that
            standard deviation.
    """

    local_share: Quantity
    local_reach: Quantity
    local_offset: Literal["uniform", "normal"] = "uniform"


class LocalGlobal(NearOrFar):
    """A long move goes to anywhere; in a plan, to a zone chosen by weight."""

    kind: Literal["local_global"]


class Timetable(NearOrFar):
    """In a floor plan, groups follow their timetables.

    Attributes:
        return_share: The share of the long moves that lead back to the home zone. The others go to
            a zone that is chosen by weight.
    """

    kind: Literal["timetable"]
    return_share: Quantity = 0.8


Space = Annotated[Grid | Room | Mixed | Plan, Field(discriminator="kind")]
Movement = Annotated[Still | Walk | LocalGlobal | Timetable, Field(discriminator="kind")]

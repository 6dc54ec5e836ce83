"""[controls]: the app's sliders."""

from typing import Annotated

from pydantic import Field

from abmsim.scenario.sections.base import Section
from abmsim.scenario.sections.quantities import Label, Number


class Control(Section):
    """How the app presents a parameter or trait.

    Attributes:
        label: The name that the app shows.
        unit: The unit that is shown beside the slider.
        help: One sentence that explains the value.
        range: The two ends of the slider.
    """

    label: Label | None = None
    unit: str = ""
    help: str = ""
    range: Annotated[list[Number], Field(min_length=2, max_length=2)] | None = None

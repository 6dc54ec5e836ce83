"""Scenarios of the equation models, chosen by the top-level key `model`."""

from pydantic import Field

from abmsim.scenario import limits
from abmsim.scenario.quantities import Label
from abmsim.scenario.section import Section


class EquationScenario(Section):
    """What every equation model's file has."""

    format_version: int = 1
    model: str
    name: Label
    description: str = ""
    steps: int = Field(ge=0, le=limits.STEPS)


EQUATION_SCHEMAS: dict[str, type[EquationScenario]] = {}

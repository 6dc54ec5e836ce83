"""The keys that every kind of setting has."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from abmsim.scenario.sections.base import Section, optional
from abmsim.scenario.sections.quantities import Quantity, evaluate
from abmsim.scenario.sections.week import days_named


def _by_day(factors: object) -> object:
    if not isinstance(factors, dict):
        raise ValueError("must give the days whose weight differs, such as { weekends = 0 }.")
    for name in factors:
        days_named(name)
    return factors


class Setting(Section):
    """A route of infection.

    Attributes:
        weight: It multiplies the exposure in this setting.
        days: Further factors on some days of the week, such as { weekends = 0 }.
    """

    weight: Quantity = optional(1)
    days: Annotated[dict[str, Quantity], BeforeValidator(_by_day)] = Field(default_factory=dict)

    def week(self, values: Mapping[str, Any]) -> list[float]:
        """Return the weight on each day from Monday. A later entry of `days` overrides."""
        factors = {
            day: evaluate(factor, values)
            for name, factor in self.days.items()
            for day in days_named(name)
        }
        weight = evaluate(self.weight, values)
        weight = weight[:].max() if getattr(weight, "ndim", 0) else weight  # of all the places
        return [float(weight * factors.get(day, 1)) for day in range(7)]

    @property
    def amounts(self) -> dict[str, float | str]:
        """The quantities that are the same for everyone, by key."""
        return {"weight": self.weight, **{f"days.{name}": it for name, it in self.days.items()}}

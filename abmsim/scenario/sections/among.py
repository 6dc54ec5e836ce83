"""Choosing people, or places, by a column."""

from typing import Annotated, Self

from pydantic import PlainValidator, model_validator

from abmsim.scenario.sections.base import AlsoGivenAs, KeyProblem, Section, listed
from abmsim.scenario.sections.quantities import Number

_LABELS = AlsoGivenAs(str | int | list[str | int])


def checked_labels(given: object) -> list[str]:
    """Check some values of a column, which may be written as numbers."""
    values = listed(given)
    values = values if isinstance(values, list) else [values]
    if not values or any(isinstance(it, bool) or not isinstance(it, str | int) for it in values):
        raise ValueError('must list names or values, such as ["nurse"] or [3, 4].')
    return list(map(str, values))


class Among(Section):
    """Those who have a value in the column `by`: any, one of `values`, or from `min` to `max`.

    Attributes:
        by: Column. Such as age.
        values: Values of that column.
        min: Lowest value.
        max: Highest value.
    """

    by: str
    values: Annotated[list[str], PlainValidator(checked_labels), _LABELS] | None = None
    min: Number | None = None
    max: Number | None = None

    @model_validator(mode="after")
    def _picks_in_one_way(self) -> Self:
        if self.values is not None and (self.min, self.max) != (None, None):
            raise KeyProblem("values", "cannot be combined with min or max. Remove one.")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise KeyProblem("min", "is more than max. Swap them.")
        return self


def _some_places(given: object) -> list[str] | Among:
    return Among.model_validate(given) if isinstance(given, dict) else checked_labels(given)


SomePlaces = Annotated[list[str] | Among, PlainValidator(_some_places), _LABELS]
"""A choice of places: by their names or ids, or by one of their columns."""

"""Transitions and viral load."""

from typing import Annotated, Self

from pydantic import PlainValidator, model_validator

from abmsim.scenario.sections.base import KeyProblem, Names, Section, listed
from abmsim.scenario.sections.quantities import Duration, Quantity
from abmsim.scenario.sections.shapes import Memberships
from abmsim.scenario.sections.traits import Trait

LOAD_FACTORS = ("load_recovery", "load_death")
"""Factors that a transition may name when viral load is on: the memberships at the agent's load."""


class Chance(Section):
    """Either a probability in each step, or a rate a day."""

    probability: Quantity | None = None
    rate: Quantity | None = None

    @model_validator(mode="after")
    def _needs_one(self) -> Self:
        if (self.probability is None) == (self.rate is None):
            raise ValueError("needs either probability (in a step) or rate (a day), not both.")
        return self

    @property
    def quantity(self) -> float | str:
        """Whichever of the two is given."""
        return self.probability or self.rate or 0.0


def _sources(given: object) -> bool | list[str]:
    given = listed(given)
    if isinstance(given, bool):
        return given
    if isinstance(given, list) and given and all(isinstance(name, str) for name in given):
        return given
    raise ValueError(f'must be true, false or a list of states such as ["I"], not {given!r}.')


class Transition(Chance):
    """A way out of a state. Its key in the file is the state it leads to, unless `to` is given."""

    to: str | None = None
    contact: Annotated[bool | list[str], PlainValidator(_sources)] = False
    via: Names | None = None
    after: str | None = None

    @model_validator(mode="after")
    def _has_a_route_only_by_contact(self) -> Self:
        if self.via is not None and not self.contact:
            raise KeyProblem("via", "is for a transition by contact. Add contact = true.")
        return self


class ViralLoad(Memberships):
    """Each infection's load peaks at `peak` times a draw of `variation`."""

    peak: Quantity
    variation: Trait = 1.0
    rise: Duration = 0
    fall: Duration | None = None
    treatment: Quantity = 0.0

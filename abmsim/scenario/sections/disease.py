"""Transitions and viral load."""

from typing import Annotated, Self

from pydantic import PlainValidator, model_validator

from abmsim.scenario.sections.base import AlsoGivenAs, KeyProblem, Names, Section, listed
from abmsim.scenario.sections.guarantees import EVERYTHING, Guarantee
from abmsim.scenario.sections.quantities import Duration, Quantity
from abmsim.scenario.sections.shapes import Memberships
from abmsim.scenario.sections.traits import Trait

LOAD_FACTORS = ("load_recovery", "load_death")
"""Factors that a transition may name when viral load is on: the memberships at the agent's load."""


class Chance(Section):
    """Either a probability in each step, or a rate a day.

    Attributes:
        probability: The chance in one step.
        rate: The rate for each day.
    """

    probability: Quantity | None = None
    rate: Quantity | None = None

    @model_validator(mode="after")
    def _needs_one(self) -> Self:
        if (self.probability is None) == (self.rate is None):
            raise ValueError("needs either probability (in a step) or rate (a day), not both.")
        return self

    @property
    def quantity(self) -> float | str:
        """The probability or the rate, whichever is given."""
        return self.probability or self.rate or 0.0


def _sources(given: object) -> bool | list[str]:
    given = listed(given)
    if isinstance(given, bool):
        return given
    if isinstance(given, list) and given and all(isinstance(name, str) for name in given):
        return given
    raise ValueError(f'must be true, false or a list of states such as ["I"], not {given!r}.')


class Transition(Chance):
    """A change of state. Its key in the file is the state it leads to, unless `to` is given.

    Attributes:
        to: The state that it leads to. This allows two transitions to one state.
        contact: If true, it needs an infectious contact. A list of states counts only those
            sources.
        via: The settings in which a contact counts. By default these are all settings except air.
        after: A timer that must have run out.
    """

    to: str | None = None
    contact: Annotated[bool | list[str], PlainValidator(_sources), AlsoGivenAs(str)] = False
    via: Names | None = None
    after: str | None = None

    @model_validator(mode="after")
    def _has_a_route_only_by_contact(self) -> Self:
        if self.via is not None and not self.contact:
            raise KeyProblem("via", "is for a transition by contact. Add contact = true.")
        return self


class ViralLoad(Memberships):
    """Each infection has a viral load that rises and falls.

    Attributes:
        peak: The usual highest load.
        variation: Each infection draws this factor, which multiplies its peak. It has any form of a
            trait.
        rise: The time in which the load rises in a straight line from 0.
        fall: The time in which it falls to 0 again. Without it, the load stays at its peak.
        treatment: The level of treatment, from 0 to 1.
    """

    peak: Quantity
    variation: Trait = 1.0
    rise: Duration = 0
    fall: Duration | None = None
    treatment: Quantity = 0.0

    def guarantees(self) -> Guarantee:
        """Return the guarantees that remain when a source's strength rises and falls."""
        return EVERYTHING.without(Guarantee.STEADY_STRENGTHS, Guarantee.UNIT_STRENGTHS)

"""The general policy: on this event, do that to those people."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from abmsim.scenario import limits
from abmsim.scenario.sections.base import AlsoGivenAs, KeyProblem, optional
from abmsim.scenario.sections.guarantees import OF_A_POLICY, Guarantee
from abmsim.scenario.sections.outcomes import ISOLATED, QUARANTINED
from abmsim.scenario.sections.quantities import (
    Condition,
    Duration,
    Quantity,
    SignedQuantity,
    quantity,
)
from abmsim.scenario.sections.responses import Confining, Ranked
from abmsim.scenario.sections.timers import Length, durations_of

SELF, CONTACTS = "self", "contacts"
REACHED = "reached"
"""A rule NAME counts those whom it acts on as the series NAME.reached."""


def _new_states(given: Any) -> str | dict[str, str]:
    states = given.values() if isinstance(given, dict) else [given]
    if not states or not all(isinstance(it, str) for it in states):
        raise ValueError('must be a state, or the new state by state, such as { S = "V" }.')
    return given  # type: ignore[no-any-return]


def _uses(given: object) -> dict[str, float | str]:
    if isinstance(given, str):
        return {given: 1}
    if not isinstance(given, dict):
        raise ValueError("must be a stock, or an amount by stock, such as { tablets = 10 }.")
    return {name: quantity(amount) for name, amount in given.items()}


class Rule(Confining, Ranked):
    """On an event, does something `to` the person, their group or their contacts.

    Attributes:
        kind: A rule of your own.
        on: Event. Entering a state or total, or a series of events such as reported. By default,
            each step is an event for everybody.
        detection: Share of events that are noticed. From 0 to 1.
        to: Whom it reaches. The word self, the word contacts, or a column such as household.
        look_back: How far back contacts are sought.
        chance: Chance of finding a contact. From 0 to 1, by setting. By default, 1 in all.
        rings: Rings of contacts. With 2, it reaches the contacts of contacts too.
        where: Condition. A formula, such as age >= 65.
        share: Share who take part. From 0 to 1.
        delay: Delay until it acts. A time, a range of two, or a distribution.
        per_day: Most people a day.
        uses: Stock that it uses up. Its name, or an amount for each person by stock.
        enter: State that they enter. Or the new state, by state.
        stay_home: Time that they stay at home.
        test: Testing policy that tests them.
        set: New values of their traits. By trait.
    """

    kind: Literal["rule"]
    on: str | None = None
    detection: Quantity = optional(1)
    to: str = SELF
    look_back: Duration | None = None
    chance: dict[str, Quantity] = Field(default_factory=dict)
    rings: Annotated[int, Field(ge=1, le=limits.RINGS)] = optional(1)
    where: Condition | None = None
    share: Quantity = 1
    delay: Length | None = None
    per_day: Quantity | None = None
    uses: Annotated[dict[str, float | str], PlainValidator(_uses), AlsoGivenAs(str)] = Field(
        default_factory=dict
    )
    enter: Annotated[str | dict[str, str], PlainValidator(_new_states)] | None = None
    stay_home: Duration | None = None
    test: str | None = None
    set: dict[str, SignedQuantity] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _can_honour_every_key(self) -> Self:
        if (self.enter, self.stay_home, self.test, self.set) == (None, None, None, {}):
            raise ValueError("does nothing. Give enter, stay_home, test or set.")
        given = {
            key
            for key, field in type(self).model_fields.items()
            if getattr(self, key) != field.get_default(call_default_factory=True)
        }
        for keys, is_met, needed in (
            (("to", "detection"), self.on is not None, 'an event, such as on = "I"'),
            (("look_back", "chance", "rings"), self.to == CONTACTS, f'to = "{CONTACTS}"'),
            (("adherence", "settings"), self.stay_home is not None, "stay_home"),
            (("priority", "first"), self.per_day is not None or self.uses, "per_day or uses"),
        ):
            for key in (key for key in keys if key in given and not is_met):
                raise KeyProblem(key, f"goes with {needed}. Add that, or remove it.")
        if self.to == CONTACTS and self.look_back is None:
            raise KeyProblem("look_back", 'is missing. Say how far back to seek, as "5 days".')
        return self

    @property
    def column(self) -> str | None:
        """The column whose groups it reaches, if it goes by one."""
        return None if self.to in (SELF, CONTACTS) else self.to

    @property
    def delays(self) -> list[float | str]:
        """Every duration that its delay names."""
        return [] if self.delay is None else durations_of(self.delay)

    @property
    def series(self) -> tuple[str, ...]:  # type: ignore[override]
        """The shared series of those at home: in isolation after an event of their own."""
        is_own = self.on is not None and self.to == SELF
        return (ISOLATED if is_own else QUARANTINED,) * self.sends_home

    @property
    def sends_home(self) -> bool:
        """Whether it ever asks anybody to stay away."""
        return self.stay_home is not None

    def guarantees(self, is_in_force: bool = True) -> Guarantee:
        """Return the guarantees of a policy that watches every step, in force or not."""
        watching = OF_A_POLICY.without(Guarantee.PASSIVE)
        return watching.without(Guarantee.KEEPS_NOBODY_AWAY, when=self.sends_home)

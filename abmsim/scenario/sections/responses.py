"""Policies that act on single people and groups: beds, tests, tracing, closures and so on."""

from collections.abc import Callable
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from abmsim.scenario.sections.among import Among
from abmsim.scenario.sections.base import KeyProblem, Names, optional
from abmsim.scenario.sections.guarantees import OF_A_POLICY, Guarantee
from abmsim.scenario.sections.outcomes import DOSES, ISOLATED, QUARANTINED, REPORTED, TESTS, TRACED
from abmsim.scenario.sections.quantities import Condition, Duration, Quantity, duration, quantity
from abmsim.scenario.sections.timing import Timed


def _one_or_by_name(check: Callable[[object], float | str]) -> PlainValidator:
    def checked(given: object) -> object:
        if not isinstance(given, dict):
            return check(given)
        return {name: check(value) for name, value in given.items()}

    return PlainValidator(checked)


Amounts = float | str | dict[str, float | str]

NEEDS_AN_OCCASION = (
    'needs either symptoms = ["STATE"] or every = "7 days", not both; or else a rule that names it.'
)

_OF_SENDING_HOME = OF_A_POLICY.without(Guarantee.PASSIVE, Guarantee.KEEPS_NOBODY_AWAY)


class Response(Timed):
    """A policy that acts on single people or groups, between two steps.

    Attributes:
        series: What it counts in each step.
    """

    series: ClassVar[tuple[str, ...]] = ()


class Ranked(Response):
    """Serves people in order of a trait or a column, and otherwise at random.

    Attributes:
        priority: Who goes first. A trait, or a column such as age. By default, lots are drawn.
        first: Which values go first.
    """

    priority: str | None = None
    first: Literal["highest", "lowest"] = "highest"


class Capacity(Ranked):
    """No more than `most` are in `states`. Those who find them full go to `overflow`.

    Attributes:
        kind: Limit hospital beds.
        states: States that take a bed.
        most: Beds.
        overflow: State of those who find none.
    """

    kind: Literal["capacity"]
    states: Names
    most: Quantity
    overflow: str

    @model_validator(mode="after")
    def _is_exact(self) -> Self:
        if self.ramp is not None:
            raise KeyProblem("ramp", "means nothing for a capacity. Change `most` by a table.")
        return self

    def guarantees(self, is_in_force: bool = True) -> Guarantee:
        """Return the guarantees of a policy that only answers requests for a bed."""
        return OF_A_POLICY


class Vaccination(Ranked):
    """Gives `per_day` doses, each of which takes a person from one state to another.

    Attributes:
        kind: Vaccination campaign.
        per_day: Doses a day.
        first_dose: Effect of a first dose. The new state, by state.
        second_dose: Effect of a second dose. The new state, by state.
        interval: Time between the doses.
        uptake: Share who want it. From 0 to 1.
        among: Who is offered it.
        where: Condition for an offer. A formula, such as age >= 65.
        once_per: How often one person may be vaccinated. By default, once in the campaign. With
            round, once each time that it comes into force.
        finish_courses: Whether second doses are still given when it is no longer in force.
        queue: The order among people of equal priority. By default it is drawn once and fixed.
    """

    series = (DOSES,)
    kind: Literal["vaccination"]
    per_day: Quantity
    first_dose: Annotated[dict[str, str], Field(min_length=1)]
    second_dose: dict[str, str] = Field(default_factory=dict)
    interval: Duration | None = None
    uptake: Quantity = 1
    among: Among | None = None
    where: Condition | None = None
    once_per: Literal["campaign", "round"] | None = None
    finish_courses: bool = optional(False)
    queue: Literal["fixed", "redrawn"] = optional("fixed")

    @model_validator(mode="after")
    def _has_an_interval_between_two_doses(self) -> Self:
        if bool(self.second_dose) == (self.interval is None):
            raise KeyProblem("interval", "and second_dose go together. Give both, or neither.")
        if self.finish_courses and not self.second_dose:
            raise KeyProblem("finish_courses", "is for second doses. Add those, or remove it.")
        if self.once_per == "round" and self.repeat is None and self.when is None:
            raise KeyProblem("once_per", "there is only one round. Add repeat or when.")
        return self

    def guarantees(self, is_in_force: bool = True) -> Guarantee:
        """Return the guarantees of a campaign, which acts after each step while it gives doses."""
        return OF_A_POLICY.without(Guarantee.PASSIVE, when=is_in_force or self.finish_courses)


class Confining(Response):
    """Asks people to stay out of `settings`: by default all but their household.

    Attributes:
        adherence: Share who stay at home when asked. From 0 to 1.
        settings: Where they stay away from. By default, everywhere but the household.
    """

    adherence: Quantity = 1
    settings: Names | None = None

    @property
    def sends_home(self) -> bool:
        """Whether it ever asks anybody to stay away."""
        return True


class Testing(Confining):
    """Tests a `share` of those who enter the states `symptoms`, or of all `every` so often.

    Attributes:
        kind: Test and isolate.
        symptoms: Test those who enter these states.
        every: Or else test everybody this often.
        among: Who is tested.
        where: Condition for a test. A formula, such as age >= 65.
        share: Share who take a test. From 0 to 1.
        sensitivity: Sensitivity. From 0 to 1, for all or by state.
        specificity: Specificity. From 0 to 1.
        delay: Delay until the result.
        per_day: Most tests a day.
        isolation: Length of isolation.
        while_awaiting: Whether a round also tests those who await a result.
        own_series: Whether it is also counted apart. That gives the series NAME.tests,
            NAME.reported and NAME.false_positives.
    """

    series = (TESTS, REPORTED, ISOLATED)
    kind: Literal["testing"]
    symptoms: Names | None = None
    every: Duration | None = None
    among: Among | None = None
    where: Condition | None = None
    share: Quantity = 1
    sensitivity: Annotated[Amounts, _one_or_by_name(quantity)] = 1
    specificity: Quantity = 1
    delay: Duration = 0
    per_day: Quantity | None = None
    isolation: Duration = 0
    while_awaiting: bool = optional(False)
    own_series: bool = optional(False)

    @model_validator(mode="after")
    def _has_one_occasion(self) -> Self:
        if self.symptoms is not None and self.every is not None:
            raise ValueError(NEEDS_AN_OCCASION)
        if self.while_awaiting and self.every is None:
            raise KeyProblem("while_awaiting", "is for rounds of tests. Remove it.")
        if self.isolation == 0 and (self.settings is not None or self.adherence != 1):
            raise KeyProblem("isolation", 'is 0, so nobody stays away. Give one, as "7 days".')
        return self

    @property
    def sends_home(self) -> bool:
        """Whether it ever asks anybody to stay away."""
        return self.isolation != 0

    def guarantees(self, is_in_force: bool = True) -> Guarantee:
        """Return the guarantees of a policy that sends people home, even after its end."""
        return _OF_SENDING_HOME


class Tracing(Confining):
    """Finds the recent contacts of reported cases, with a `chance` in each setting.

    Attributes:
        kind: Trace contacts.
        look_back: How far back. Such as 5 days.
        chance: Chance of finding a contact. From 0 to 1, by setting.
        delay: Delay until they are found. For all, or by setting.
        per_day: Most cases traced a day.
        quarantine: Length of quarantine. Such as 10 days.
        tests: Testing policies whose positives are traced. By default, all.
    """

    series = (TRACED, QUARANTINED)
    kind: Literal["tracing"]
    look_back: Duration
    chance: Annotated[dict[str, Quantity], Field(min_length=1)]
    delay: Annotated[Amounts, _one_or_by_name(duration)] = 0
    per_day: Quantity | None = None
    quarantine: Duration
    tests: Names | None = None

    @property
    def delays(self) -> dict[str, float | str]:
        """The delay in each setting that is traced."""
        given = self.delay
        return {it: given.get(it, 0) if isinstance(given, dict) else given for it in self.chance}

    def guarantees(self, is_in_force: bool = True) -> Guarantee:
        """Return the guarantees of a policy that sends people home, even after its end."""
        return _OF_SENDING_HOME


class Closure(Response):
    """Closes `settings` to all, to a `share` of the groups of `by`, or to one `after` a case.

    Attributes:
        kind: Close schools or workplaces.
        settings: What closes.
        share: Share of its groups that close. From 0 to 1.
        by: Column of those groups. By default, the setting's own.
        after: Close a group only after a case. The state or series that counts as one.
        duration: Length of such a closure.
        tests: Testing policies whose positives count as reported. By default, all.
    """

    kind: Literal["closure"]
    settings: Names
    share: Quantity = 1
    by: str | None = None
    after: str | None = None
    duration: Duration | None = None
    tests: Names | None = None

    @model_validator(mode="after")
    def _lasts_after_a_case(self) -> Self:
        if (self.after is None) != (self.duration is None):
            raise KeyProblem("duration", "and after go together. For a fixed time, give end.")
        if self.tests is not None and self.after != REPORTED:
            raise KeyProblem("tests", f'goes with after = "{REPORTED}". Remove it.')
        return self

    @property
    def goes_by_groups(self) -> bool:
        """Whether it closes some groups, and leaves others open."""
        return self.share != 1 or (self.by, self.after, self.ramp) != (None, None, None)

    @property
    def is_whole(self) -> bool:
        """Whether nobody meets there while it is in force."""
        return not (self.goes_by_groups or self.is_local)

    def guarantees(self, is_in_force: bool = True) -> Guarantee:
        """Return its guarantees. A whole closure is a weight of 0; any other keeps people out."""
        return OF_A_POLICY if self.is_whole else _OF_SENDING_HOME


class Travel(Response):
    """Stops a `share` of the trips and the commuting into and out of its places.

    Attributes:
        kind: Cut travel between places.
        share: Share of travel stopped. From 0 to 1.
    """

    kind: Literal["travel"]
    share: Quantity = 1

    def guarantees(self, is_in_force: bool = True) -> Guarantee:
        """Return the guarantees of a policy that keeps commuters at home."""
        return _OF_SENDING_HOME

"""[population]: a town that is made from a few margins."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from abmsim.scenario import limits
from abmsim.scenario.sections.base import KeyProblem, Section, optional
from abmsim.scenario.sections.guarantees import EVERYTHING, Guarantee
from abmsim.scenario.sections.quantities import Duration, Identifier, Number, Quantity

AGE, HOUSEHOLD = "age", "household"
"""The columns that every town has."""

Age = Annotated[int, Field(ge=0, le=limits.AGE)]
Size = Annotated[int, Field(ge=1, le=limits.GROUP_SIZE)]
Shares = Annotated[list[Number], Field(min_length=1)]


def _check_bins(key: str, lower_ends: list[int], shares: list[float], last: int | None) -> None:
    if any(low >= high for low, high in pairwise(lower_ends)):
        raise KeyProblem(key, "must be lower ends in rising order.")
    if len(shares) != len(lower_ends):
        raise KeyProblem(
            "shares", f"has {len(shares)}. Give one for each of the {len(lower_ends)} {key}."
        )
    if min(shares) < 0 or not sum(shares) > 0:
        raise KeyProblem("shares", "must be 0 or more, and not all 0.")
    if last is not None and last < lower_ends[-1]:
        raise KeyProblem(key, f"its last starts at {lower_ends[-1]}, past the end, {last}.")


class Ages(Section):
    """The age distribution. Within a band, all ages are equally common.

    Attributes:
        bands: The lower end of each band, in years.
        shares: The people in each band, in any unit.
        oldest: The end of the last band. By default it is 89.
    """

    bands: Annotated[list[Age], Field(min_length=1)]
    shares: Shares
    oldest: Age | None = None

    @model_validator(mode="after")
    def _has_a_share_for_each_band(self) -> Self:
        _check_bins("bands", self.bands, self.shares, self.oldest)
        return self


class Sizes(Section):
    """A distribution of the sizes of households or groups.

    Attributes:
        sizes: The lower end of each bin of sizes.
        shares: The households or groups in each bin, in any unit.
        largest: The end of the last bin. For households it is 30 by default.
        mean: The mean size. Within the bins, sizes become rarer at the rate that gives this mean.
            Without it, each extra person makes a household 0.6 times as common, and the sizes of
            other groups are equally common.
    """

    sizes: Annotated[list[Size], Field(min_length=1)]
    shares: Shares
    largest: Size | None = None
    mean: Annotated[float, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _has_a_share_for_each_bin(self) -> Self:
        _check_bins("sizes", self.sizes, self.shares, self.largest)
        return self


def _typed_in_or_a_file(kind: type[Section]) -> PlainValidator:
    return PlainValidator(lambda it: it if isinstance(it, str) else kind.model_validate(it))


def _size(given: object) -> int | Sizes:
    if isinstance(given, dict):
        return Sizes.model_validate(given)
    if isinstance(given, bool) or not isinstance(given, int) or given < 1:
        raise ValueError("must be a whole number from 1, or a table of sizes and shares.")
    return given


class Grouping(Section):
    """One kind of group, such as schools. Everybody gets a column with its name.

    Attributes:
        size: One number, which all groups are near; or bins of sizes.
        ages: The first and the last age of the members.
        share: The share of the people of those ages who are members. The others have a blank.
        within: An earlier kind of group, which is divided up.
        alike: Whether people of one age, or of one household, are put together.
    """

    size: Annotated[int | Sizes, PlainValidator(_size)]
    ages: Annotated[list[Age], Field(min_length=2, max_length=2)] | None = None
    share: Annotated[float, Field(ge=0, le=1)] = optional(1.0)
    within: str | None = None
    alike: Literal["age", "household"] | None = None

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.ages is not None and self.ages[0] > self.ages[1]:
            raise KeyProblem("ages", f"the range is reversed. Write {self.ages[::-1]}.")
        if self.within is not None and not isinstance(self.size, int):
            raise KeyProblem("size", "must be one number, for groups within others.")
        return self


class Town(Section):
    """People with ages and households.

    Attributes:
        size: The number of people. Places are scaled to this total.
        ages: The age distribution, or a file of the UN's World Population Prospects.
        households: The household sizes, or a file of the UN's household database.
        groups: Schools, workplaces and other groups, by name.
        country: The country whose rows are read from those files.
        year: The year whose rows are read.
        seed: It fixes the town. Otherwise the town follows from the seed of the runs. In both cases
            it is the same in every run and under every policy.
    """

    size: Annotated[int, Field(ge=1, le=limits.AGENTS)] | None = None
    ages: Annotated[Ages | str, _typed_in_or_a_file(Ages)]
    households: Annotated[Sizes | str, _typed_in_or_a_file(Sizes)]
    groups: dict[Identifier, Grouping] = Field(default_factory=dict, max_length=limits.GROUPINGS)
    country: str | None = None
    year: int | None = None
    seed: Annotated[int, Field(ge=0, le=limits.SEED)] | None = None

    @property
    def titles(self) -> list[str]:
        """The titles of the town's columns."""
        return [AGE, HOUSEHOLD, *self.groups]


class Demography(Section):
    """People age. Each newborn takes the place of somebody who dies.

    Attributes:
        births: The births for each person in a year.
        born: The state of the newborn. By default it is the first state.
        doubling: The years of age in which the risk of death doubles.
        every: How often births, deaths and birthdays are worked out.
    """

    births: Quantity
    born: str | None = None
    doubling: Annotated[float, Field(ge=1, le=limits.NUMBER)] = optional(8.0)
    every: Duration = optional("2 weeks")

    def guarantees(self) -> Guarantee:
        """Return the guarantees that remain when people are born and age."""
        return EVERYTHING.without(
            Guarantee.IDLE_WITHOUT_SOURCES, Guarantee.SAME_SCENARIO_IN_EVERY_RUN
        )

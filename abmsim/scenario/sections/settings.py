"""The kinds of [settings]. A new kind is a class here, and a member of `AnySetting`."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from abmsim.scenario import limits
from abmsim.scenario.sections.air import Air
from abmsim.scenario.sections.bands import Bands
from abmsim.scenario.sections.base import KeyProblem, optional
from abmsim.scenario.sections.base_setting import Setting
from abmsim.scenario.sections.extensions import PythonRoute
from abmsim.scenario.sections.guarantees import EVERYTHING, Guarantee
from abmsim.scenario.sections.quantities import Quantity, evaluate, number
from abmsim.scenario.sections.week import DAY

SPACE = "space"
"""The name of the setting that the section [space] declares."""

SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": DAY}


class Groups(Setting):
    """People meet the other members of their group.

    Attributes:
        by: The column that names each person's group. A blank is in no group.
        contacts: The most members that one person meets in a day. By default they meet all.
        among_living: Whether those contacts are all with the living. By default, the ones that
            fall on the dead are lost.
    """

    kind: Literal["groups"]
    by: str
    contacts: Quantity | None = None
    among_living: bool = optional(False)

    @model_validator(mode="after")
    def _has_contacts_to_share_out(self) -> Self:
        if self.among_living and self.contacts is None:
            raise KeyProblem("among_living", "goes with contacts: here all members meet already.")
        return self

    def share_met(self, sizes: Any, values: Mapping[str, Any]) -> Any:
        """Return the share of the other members that a person meets, by an array of sizes."""
        most = math.inf if self.contacts is None else evaluate(self.contacts, values)
        return (most / (sizes - 1).clip(1)).clip(max=1)

    @property
    def amounts(self) -> dict[str, float | str]:
        """The quantities that are the same for everyone, by key."""
        return super().amounts | {"contacts": self.contacts or 0}

    def guarantees(self) -> Guarantee:
        """Return every guarantee, unless the tables follow who is alive."""
        return EVERYTHING.without(Guarantee.PASSIVE, when=self.among_living)


class Network(Setting):
    """People meet along the edges of a network.

    Attributes:
        edges: A table with the columns source and target, and perhaps weight and time.
        columns: The order of the columns, for a file with no header and more than two columns.
        time_unit: What the column time counts. Days are assumed.
        lasts: How long the contact in each row lasts, in that unit. 1 is assumed.
        average: If true, the times are dropped. Each pair is weighted by its share of the time in
            contact.
    """

    kind: Literal["network"]
    edges: str
    columns: list[Literal["source", "target", "weight", "time"]] | None = None
    time_unit: Literal["seconds", "minutes", "hours", "days"] | None = None
    lasts: Annotated[float, Field(gt=0, le=limits.NUMBER)] | None = None
    average: bool = optional(False)

    @model_validator(mode="after")
    def _names_both_ends(self) -> Self:
        if self.columns is not None:
            named = set(self.columns)
            if len(named) < len(self.columns) or not named >= {"source", "target"}:
                raise KeyProblem("columns", "must name source and target, and no column twice.")
        return self

    def guarantees(self) -> Guarantee:
        """Return the guarantees of a network, whose edges name ids and keep running sums."""
        return EVERYTHING.without(Guarantee.ANY_ROW_ORDER, Guarantee.SAME_TABLES_IN_EVERY_RUN)


def checked_matrix(rows: object) -> list[list[float]]:
    """Check a square of contacts a day."""
    if not isinstance(rows, list) or not rows or not all(isinstance(row, list) for row in rows):
        raise ValueError("must be a list of rows, such as [[9, 4], [2, 8]], or a file's name.")
    for index, row in enumerate(rows, 1):
        if len(row) != len(rows):
            raise ValueError(
                f"row {index} has {len(row)} entries, and there are {len(rows)} rows. "
                "Make it square: a row and a column for each band."
            )
        for column, entry in enumerate(row, 1):
            if number(entry) < 0:
                raise ValueError(f"row {index}, column {column} is {entry:g}. Give 0 or more.")
    return rows


def _matrix(given: object) -> list[list[float]] | str:
    return given if isinstance(given, str) else checked_matrix(given)


class Matrix(Setting):
    """People meet by a contact matrix. For one band, give `contacts` alone.

    Attributes:
        by: The column that has the bands, such as age.
        bands: The lower ends of the bands, or the names in the column.
        matrix: A list of rows, or a file. Row a has the daily contacts of one person in band a.
        contacts: The daily contacts of each person, if there is only one band.
        matrix_bands: The lower ends of the matrix's own bands, if it does not give them. A bare
            square of 16 is taken to have five years in each.
        country: The country whose rows are read from a file. By default it is that of the
            population.
        reciprocal: Whether band a is made to meet band b as often as b meets a, by the mean of the
            two. By default this is true for a file, and false for a list.
        trips: With places, the share of the contacts that are with anybody in any place.
        among_living: Whether the contacts are all with the living. By default, the ones that fall
            on the dead are lost.
    """

    kind: Literal["matrix"]
    by: str | None = None
    bands: Bands | None = None
    matrix: Annotated[list[list[float]] | str, PlainValidator(_matrix)] | None = None
    contacts: Quantity | None = None
    matrix_bands: Bands | None = None
    country: str | None = None
    reciprocal: bool | None = None
    trips: Quantity = optional(0)
    among_living: bool = optional(False)

    @model_validator(mode="after")
    def _has_bands_or_contacts(self) -> Self:
        is_banded = self.by is not None
        for key in ("bands", "matrix", "contacts"):
            if (getattr(self, key) is None) == (is_banded != (key == "contacts")):
                raise KeyProblem(
                    key, "give by, bands and matrix; or, for one band, contacts alone."
                )
        for key in ("matrix_bands", "country", "reciprocal"):
            if getattr(self, key) is not None and not is_banded:
                raise KeyProblem(key, "is for a matrix with bands. Remove it.")
        if self.country is not None and not isinstance(self.matrix, str):
            raise KeyProblem("country", "chooses the rows of a file. Name one as the matrix.")
        ends = [*self.matrix_bands, *(self.bands or ())] if self.matrix_bands else []
        if any(isinstance(end, str) for end in ends):
            raise KeyProblem("matrix_bands", "and bands must be lower ends, to be regrouped.")
        return self

    @property
    def is_reciprocal(self) -> bool:
        """Whether the matrix is made reciprocal."""
        return isinstance(self.matrix, str) if self.reciprocal is None else self.reciprocal

    @property
    def amounts(self) -> dict[str, float | str]:
        """The quantities that are the same for everyone, by key."""
        return super().amounts | {"contacts": self.contacts or 0}

    def guarantees(self) -> Guarantee:
        """Return every guarantee, unless the tables follow who is alive."""
        return EVERYTHING.without(Guarantee.PASSIVE, when=self.among_living)


AnySetting = Annotated[Groups | Network | Matrix | Air | PythonRoute, Field(discriminator="kind")]

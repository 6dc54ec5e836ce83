"""[places]: where the people of [population] live, and where they work."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from abmsim.scenario.sections.among import SomePlaces
from abmsim.scenario.sections.base import KeyProblem, Names, Section, optional

PLACE, REGION = "place", "region"
"""The column that everybody then has, and the one that outlines give."""

_OF_A_LAW = ("share", "reach", "power")


class Commuting(Section):
    """Some people belong to a group in another place. Give either `flows` or `law`.

    Attributes:
        groups: The groups of the population that people commute to.
        flows: A table with the columns origin, destination and flow. If it has a row for those who
            stay, its flows are shares of that place's members. Otherwise they are people, of the
            population that the place lists.
        law: How the commuters of a place are shared among its 64 nearest places. "gravity" goes by
            population and distance. "radiation" is the law of Simini et al. 2012.
        share: With a law, the share of the members who commute.
        reach: With a law, the longest distance, in km.
        power: With the gravity law, the power of the distance.
    """

    groups: Names
    flows: str | None = None
    law: Literal["gravity", "radiation"] | None = None
    share: Annotated[float, Field(ge=0, le=1)] | None = None
    reach: Annotated[float, Field(gt=0)] = optional(100.0)
    power: Annotated[float, Field(ge=0, le=10)] = optional(2.0)

    @model_validator(mode="after")
    def _has_flows_or_a_law(self) -> Self:
        if (self.flows is None) == (self.law is None):
            raise ValueError('needs either flows = "FILE" or law = "gravity", not both.')
        if self.law is not None and self.share is None:
            raise KeyProblem("share", "is missing. Give the share who work in another place.")
        unused = {None: _OF_A_LAW, "radiation": ("power",), "gravity": ()}[self.law]
        for key in self.model_fields_set & set(unused):
            raise KeyProblem(key, f"means nothing for {self.law or 'a table'}. Remove it.")
        return self


class Places(Section):
    """The towns in which the population lives. Give either `file` or `country`.

    Attributes:
        file: A table, GeoJSON outlines or a GeoTIFF raster.
        country: A country whose towns are taken from GeoNames, without the districts of its cities.
        name: The title of the column of names, if it is unusual.
        id: The title of the column of ids, if it is unusual.
        population: The title of the column of populations, if it is unusual.
        density: Whether a raster has people for each km², and not counts.
        merge: The side of the block of raster cells that becomes one place. By default it is the
            smallest that gives at most 5,000 places.
        outlines: A GeoJSON file of borders, which give each place a region.
        outline_name: The property that has the names of those regions.
        first_cases: Where the first infected people live. By default they live anywhere.
        commuting: Who works or studies in another place.
    """

    file: str
    country: str | None = None
    name: str | None = None
    id: str | None = None
    population: str | None = None
    density: bool | None = None
    merge: Annotated[int, Field(ge=1, le=10_000)] | None = None
    outlines: str | None = None
    outline_name: str | None = None
    first_cases: SomePlaces | None = None
    commuting: Commuting | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.country is not None:
            raise KeyProblem("country", "and file both give the places. Remove one of them.")
        if self.outline_name is not None and self.outlines is None:
            raise KeyProblem("outline_name", 'needs outlines = "FILE". Add that.')
        return self

"""An agent scenario: its keys, with what follows from the files that they name."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

from pydantic import PrivateAttr

from abmsim.scenario.implications import Implications
from abmsim.scenario.sections.plans import Plan
from abmsim.scenario.sections.quantities import (
    evaluate,
    whole,
)
from abmsim.scenario.sections.settings import Matrix, Network
from abmsim.scenario.sections.spaces import Grid, Room
from abmsim.scenario.sections.traits import Banded
from abmsim.scenario.sections.uncertainty import PAST_COLUMNS, WEIGHT

if TYPE_CHECKING:  # these bring in NumPy and SciPy, which listing and showing scenarios do without
    import numpy as np
    from numpy.typing import NDArray

    from abmsim.scenario.attachments.columns import Column
    from abmsim.scenario.attachments.floor_plan import FloorPlan
    from abmsim.scenario.attachments.network import Edges
    from abmsim.scenario.attachments.regrouping import GivenMatrix
    from abmsim.scenario.attachments.roster import Roster
    from abmsim.scenario.places.atlas import Atlas
    from abmsim.scenario.town.recipe import Recipe


class Attachment(NamedTuple):
    """A file that a scenario names, held in memory so that the scenario can travel."""

    origin: str
    content: bytes


class Scenario(Implications):
    """Made, and checked, by `load_scenario`."""

    _attachments: dict[str, Attachment] = PrivateAttr(default_factory=dict)

    @property
    def attachments(self) -> dict[str, Attachment]:
        """The files that the scenario names, by the names under which they travel."""
        return self._attachments

    @cached_property
    def roster(self) -> Roster | None:
        """The agents listed in the `agents` file, if there is one."""
        if self.agents is None:
            return None
        from abmsim.scenario.attachments.roster import Wanted, read_roster

        origin, content = self._attachments[self.agents]
        wanted = Wanted(
            states=tuple(self.states),
            needs_states=not self.initial,
            traits=tuple(self.traits),
            groups=tuple(self.groups),
            labels=tuple(dict.fromkeys(self.named_columns.values())),
            ids=self.has_network,
            on_grid=isinstance(self.space, Grid),
            extent=self.extent,
        )
        return read_roster(content, origin, wanted)

    @cached_property
    def atlas(self) -> Atlas | None:
        """Its places, if it has any."""
        if self.places is None or self.town is None:
            return None
        from abmsim.scenario.places.atlas import atlas_of

        return atlas_of(self.places, self._attachments, self.town.size)

    @cached_property
    def _recipe(self) -> tuple[Recipe, str]:
        from abmsim.scenario.town.reading import recipe_of

        recipe = recipe_of(self, self._attachments, self.atlas)
        return recipe, repr(recipe)

    @property
    def recipe(self) -> Recipe:
        """What the people of [population] are made from."""
        return self._recipe[0]

    def with_town_of(self, seed: int) -> Scenario:
        """Return it with the town that a seed gives, unless it has none or that is fixed."""
        if self.town is None or self.town.seed is not None:
            return self
        fields = dict(self) | {"town": self.town.model_copy(update={"seed": seed})}
        seeded = self.model_construct(**{name: fields[name] for name in type(self).model_fields})
        seeded.attachments.update(self._attachments)
        return seeded

    @property
    def columns(self) -> Mapping[str, Column]:
        """The agents' columns, from their table or their town, by title."""
        if self.town is None:
            return {} if self.roster is None else self.roster.columns
        from abmsim.scenario.town.making import town_columns

        return town_columns(*self._recipe)

    @property
    def people_given(self) -> int | None:
        """How many people the table or the town has, if there is one."""
        if self.town is not None:
            return self.town.size if self.atlas is None else int(self.atlas.sizes.sum())
        return None if self.roster is None else self.roster.size

    def column(self, title: str) -> Column:
        """Return the column of the agents that something is `by`."""
        return self.columns[title]

    def listed_column(self, title: str) -> Column | None:
        """Return a column as a file has it, by agent or by place; None for one that is made."""
        if self.town is None:
            return self.column(title)
        return self.atlas.column(title) if self.atlas and title not in self.town.titles else None

    def by_band(self, trait: Banded, rows: Any = slice(None)) -> NDArray[np.float64]:
        """Return the value of a trait that goes by band, for each agent or for some."""
        import numpy as np

        column = self.column(trait.by)
        values = np.array(trait.values, float)[column.band_of_labels(trait.bands)]
        return np.asarray(values[column.codes[rows]])

    def network(self, name: str) -> Edges:
        """Return the edges of a setting that is a network."""
        from abmsim.scenario.attachments.network import Reading, read_network

        setting = self.setting(name, Network)
        origin, content = self._attachments[setting.edges]
        columns = tuple(setting.columns) if setting.columns else None
        reading = Reading(columns, setting.time_unit, setting.lasts, setting.average)
        return read_network(content, origin, reading, self.population, self.roster)

    def contact_matrix(self, name: str, values: Mapping[str, Any]) -> NDArray[np.float64]:
        """Return the contacts a day, by [own band, other's band], of a setting that is a matrix."""
        import numpy as np

        setting = self.setting(name, Matrix)
        if setting.by is None:
            return np.array([[evaluate(setting.contacts or 0, values)]], float)
        if name not in self._matrices:
            fitted = self.given_matrix(name).fitted(setting, self.column(setting.by))
            self._matrices[name] = (
                fitted.tolist()
            )  # arrays would keep scenarios from being compared
        return np.asarray(self._matrices[name])

    @cached_property
    def _matrices(self) -> dict[str, Any]:
        return {}

    def given_matrix(self, name: str) -> GivenMatrix:
        """Return the same as it was typed in or read, before it is fitted to the people."""
        from abmsim.scenario.attachments.contact_matrix import given_matrix

        country = self.town.country if self.town else None
        return given_matrix(self.setting(name, Matrix), self._attachments, country)

    @cached_property
    def floor_plan(self) -> FloorPlan:
        """The tiles of a space that is a plan."""
        from abmsim.scenario.attachments.floor_plan import read_plan

        assert isinstance(self.space, Plan)
        legend = tuple(self.space.legend.items())
        if self.space.image is None:
            return read_plan(self.space.drawing, "", legend)
        origin, content = self._attachments[self.space.image]
        return read_plan(content, origin, legend)

    @cached_property
    def group_sizes(self) -> list[int]:
        """How many people each group has: as listed, or else by its share."""
        if self.roster is not None and self.roster.groups is not None:
            return [int((self.roster.groups == code).sum()) for code in range(len(self.groups))]
        shares = list(accumulate(group.share for group in self.groups.values()))
        ends = [whole(self.population * share / shares[-1]) for share in shares]
        return [end - start for start, end in pairwise([0, *ends])]

    @cached_property
    def extent(self) -> tuple[float, float] | None:
        """The largest x and y, or None where there is no space."""
        if isinstance(self.space, Grid):
            return self.space.width - 1, self.space.height - 1
        if isinstance(self.space, Room):
            return float(self.space.width), float(self.space.height)
        if isinstance(self.space, Plan):
            height, width = self.floor_plan.marks.shape
            return width * self.space.scale, height * self.space.scale
        return None

    @cached_property
    def initial_counts(self) -> list[int]:
        """How many agents start in each state."""
        if self.roster is not None and self.roster.states is not None:
            return [int((self.roster.states == code).sum()) for code in range(len(self.states))]
        first, *others = (
            whole(float(it[:-1]) / 100 * (self.people_given or 0)) if isinstance(it, str) else it
            for it in (self.initial.get(state, 0) for state in self.states)
        )
        if self.people_given is not None:
            rest, given = max(self.people_given - sum(others), 0), self.initial.get(self.states[0])
            is_rounded = isinstance(given, str) and abs(rest - first) < len(self.initial)
            first = rest if given is None or is_rounded else first
        return [first, *others]

    @cached_property
    def population(self) -> int:
        """The number of agents, living or dead."""
        return sum(self.initial_counts)

    @cached_property
    def particles(self) -> dict[str, NDArray[np.float64]]:
        """The columns of its `posterior`."""
        if self.posterior is None:
            return {}
        from abmsim.scenario.attachments.posterior import read_posterior

        return read_posterior(*self._attachments[self.posterior])

    @property
    def uncertain_keys(self) -> list[str]:
        """The keys that each run draws."""
        return [
            *self.uncertain,
            *(it for it in self.particles if it not in (WEIGHT, *PAST_COLUMNS.values())),
        ]

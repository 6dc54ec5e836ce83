"""An agent scenario, as declared."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date
from functools import cached_property
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, TypeVar

from pydantic import Field, PrivateAttr, model_validator

from abmsim.scenario import limits
from abmsim.scenario.sections.base import Section
from abmsim.scenario.sections.disease import Transition, ViralLoad
from abmsim.scenario.sections.interventions import Intervention
from abmsim.scenario.sections.plans import Group, Plan, Zone
from abmsim.scenario.sections.quantities import (
    Duration,
    Identifier,
    Label,
    Number,
    evaluate,
    in_steps,
    split_unit,
    whole,
)
from abmsim.scenario.sections.settings import SPACE, AnySetting, Matrix, Network, Setting
from abmsim.scenario.sections.spaces import Grid, Movement, Room, Space, Still
from abmsim.scenario.sections.timers import Timer
from abmsim.scenario.sections.traits import Banded, DeclaredTrait
from abmsim.scenario.sections.week import DAY

if TYPE_CHECKING:  # these bring in NumPy and SciPy, which listing and showing scenarios do without
    import numpy as np
    from numpy.typing import NDArray

    from abmsim.scenario.attachments.columns import Column
    from abmsim.scenario.attachments.floor_plan import FloorPlan
    from abmsim.scenario.attachments.network import Edges
    from abmsim.scenario.attachments.roster import Roster

FORMAT_VERSION = 1

S = TypeVar("S", bound=Setting)


class Attachment(NamedTuple):
    """A file that a scenario names, held in memory so that the scenario can travel."""

    origin: str
    content: bytes


class Edge(NamedTuple):
    """A transition with both its ends, and its dotted key in the file."""

    key: str
    source: str
    target: str
    transition: Transition


class Control(Section):
    """How the app presents a parameter or trait."""

    label: Label | None = None
    unit: str = ""
    help: str = ""
    range: Annotated[list[Number], Field(min_length=2, max_length=2)] | None = None


class Scenario(Section):
    """States, transitions, settings, movement and policies. Made by `load_scenario`."""

    format_version: int = FORMAT_VERSION
    model: Literal["agents"] = "agents"
    name: Label
    description: str = ""
    steps: Duration
    seed: Annotated[int, Field(ge=0, le=limits.SEED)] | None = None
    step_length: Duration = "1 day"
    start_date: date | None = None
    states: list[Label] = Field(min_length=1, max_length=limits.STATES)
    infectious: list[str]
    infected: list[str] | None = None
    dead: list[str] = Field(default_factory=list)
    contact_rule: Literal["any", "each"] = "any"
    multipliers: list[str] = Field(default_factory=list)
    agents: str | None = None
    initial: dict[str, Annotated[int, Field(ge=0, le=limits.AGENTS)]] = Field(default_factory=dict)
    totals: dict[Label, list[str]] = Field(default_factory=dict)
    parameters: dict[Identifier, Number] = Field(default_factory=dict)
    traits: dict[Identifier, DeclaredTrait] = Field(default_factory=dict, max_length=limits.TRAITS)
    space: Space | None = None
    settings: dict[Label, AnySetting] = Field(default_factory=dict)
    movement: Movement = Still(kind="still")
    zones: dict[str, Zone] = Field(default_factory=dict)
    groups: dict[Label, Group] = Field(default_factory=dict, max_length=limits.GROUPS)
    timers: dict[Label, Timer] = Field(default_factory=dict, max_length=limits.TIMERS)
    transitions: dict[str, dict[str, Transition]] = Field(default_factory=dict)
    viral_load: ViralLoad | None = None
    interventions: dict[Label, Intervention] = Field(
        default_factory=dict, max_length=limits.INTERVENTIONS
    )
    labels: dict[str, Label] = Field(default_factory=dict)
    controls: dict[str, Control] = Field(default_factory=dict)
    explained: dict[str, Annotated[str, Field(min_length=1)]] = Field(default_factory=dict)

    _attachments: dict[str, Attachment] = PrivateAttr(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _hazards_add_over_settings(cls, table: Any) -> Any:
        has_settings = isinstance(table, dict) and table.get("settings")
        return {"contact_rule": "each", **table} if has_settings else table

    @property
    def attachments(self) -> dict[str, Attachment]:
        """The files that the scenario names, by the names under which they travel."""
        return self._attachments

    @cached_property
    def all_settings(self) -> dict[str, Setting]:
        """Every setting by name, the space first."""
        return {**({} if self.space is None else {SPACE: self.space}), **self.settings}

    @cached_property
    def step_days(self) -> float:
        """The length of a step in days."""
        quantity, unit_days = split_unit(self.step_length)
        return float(evaluate(quantity, self.parameters)) * (unit_days or 0.0)

    @cached_property
    def step_count(self) -> int:
        """How many steps a run takes."""
        return self.step_at(self.steps)

    @cached_property
    def infected_states(self) -> list[str]:
        """Entering these states from any other counts as a new infection."""
        return self.infectious if self.infected is None else self.infected

    @cached_property
    def edges(self) -> list[Edge]:
        """Every transition; those out of one state are in the order in which they are tried."""
        return [
            Edge(f"transitions.{source}.{key}", source, transition.to or key, transition)
            for source, ways_out in self.transitions.items()
            for key, transition in ways_out.items()
        ]

    @cached_property
    def competing_states(self) -> list[str]:
        """The states with several rates out. Those fire together, and share in proportion."""
        return [
            state
            for state, ways_out in self.transitions.items()
            if sum(way.rate is not None for way in ways_out.values()) > 1
        ]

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

    @property
    def named_columns(self) -> dict[str, str]:
        """The columns of the agents table that keys name, by key."""
        named = {
            **{
                f"settings.{name}.by": getattr(it, "by", None) for name, it in self.settings.items()
            },
            **{f"traits.{name}.by": getattr(it, "by", None) for name, it in self.traits.items()},
            **{f"timers.{name}.days_left": it.days_left for name, it in self.timers.items()},
        }
        return {key: title for key, title in named.items() if title is not None}

    @property
    def has_network(self) -> bool:
        """Whether a setting tells the agents apart by their ids."""
        return any(isinstance(setting, Network) for setting in self.settings.values())

    def setting(self, name: str, kind: type[S]) -> S:
        """Return a setting whose kind is known."""
        setting = self.all_settings[name]
        assert isinstance(setting, kind)
        return setting

    def column(self, title: str) -> Column:
        """Return the column of the agents that something is `by`."""
        assert self.roster is not None
        return self.roster.columns[title]

    def by_band(self, trait: Banded) -> NDArray[np.float64]:
        """Return each agent's value of a trait that goes by band."""
        import numpy as np

        return np.array(trait.values, float)[self.column(trait.by).bands(trait.bands)]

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

        from abmsim.scenario.attachments.contact_matrix import read_matrix

        setting = self.setting(name, Matrix)
        if not isinstance(setting.matrix, str):
            return np.array(setting.matrix or [[evaluate(setting.contacts or 0, values)]], float)
        origin, content = self._attachments[setting.matrix]
        return read_matrix(content, origin, tuple(map(str, setting.bands or ())))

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

    @property
    def is_torus(self) -> bool:
        """Whether the edges of the space are joined."""
        return isinstance(self.space, Grid | Room) and self.space.torus

    @cached_property
    def initial_counts(self) -> list[int]:
        """How many agents start in each state."""
        if self.roster is not None and self.roster.states is not None:
            return [int((self.roster.states == code).sum()) for code in range(len(self.states))]
        return [self.initial.get(state, 0) for state in self.states]

    @cached_property
    def population(self) -> int:
        """The number of agents, living or dead."""
        return sum(self.initial_counts)

    def members(self, name: str) -> list[str]:
        """Return the states that a state or a named total stands for."""
        return self.totals.get(name, [name])

    def sources(self, transition: Transition) -> list[str]:
        """Return the states whose people can set off a transition by contact."""
        if isinstance(transition.contact, bool):
            return self.infectious if transition.contact else []
        named = {state for name in transition.contact for state in self.members(name)}
        return [state for state in self.infectious if state in named]

    def scope(self, settings: list[str] | None) -> frozenset[str] | None:
        """Return the settings that something is limited to, or None if that is all of them."""
        is_limited = settings is not None and set(settings) != self.all_settings.keys()
        return frozenset(settings or ()) if is_limited else None

    @property
    def first_weekday(self) -> int:
        """The day of the week of step 0, Monday being 0."""
        return self.start_date.weekday() if self.start_date else 0

    @property
    def clock(self) -> tuple[int, float]:
        """The time of step 0 from Monday midnight, and the length of a step, in milliseconds."""
        return self.first_weekday * DAY * 1000, self.step_days * DAY * 1000

    def step_at(self, moment: float | str | date) -> int:
        """Return the step of a date, of a time since the start, or of a step number."""
        if isinstance(moment, date):
            assert self.start_date is not None
            return whole((moment - self.start_date).days / self.step_days)
        return whole(in_steps(moment, self.parameters, self.step_days))

"""An agent scenario, as declared."""

from datetime import date
from functools import cached_property
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple

from pydantic import Field, PrivateAttr

from abmsim.scenario import limits
from abmsim.scenario.attachments.roster import Roster, read_roster
from abmsim.scenario.sections.base import Section
from abmsim.scenario.sections.disease import Timer, Transition, ViralLoad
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
from abmsim.scenario.sections.spaces import Grid, Movement, Room, Space, Still
from abmsim.scenario.sections.traits import Trait

if TYPE_CHECKING:
    from abmsim.scenario.attachments.floor_plan import FloorPlan

FORMAT_VERSION = 1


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
    """States, transitions, space, movement and policies. Made by `load_scenario`."""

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
    traits: dict[Identifier, Trait] = Field(default_factory=dict, max_length=limits.TRAITS)
    space: Space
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

    _attachments: dict[str, Attachment] = PrivateAttr(default_factory=dict)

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
    def roster(self) -> Roster | None:
        """The agents listed in the `agents` file, if there is one."""
        if self.agents is None:
            return None
        origin, content = self._attachments[self.agents]
        names = tuple(self.states), tuple(self.traits), tuple(self.groups)
        return read_roster(content, origin, *names, isinstance(self.space, Grid), self.extent)

    @cached_property
    def floor_plan(self) -> "FloorPlan":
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
        if self.roster is not None:
            return [int((self.roster.states == code).sum()) for code in range(len(self.states))]
        return [self.initial.get(state, 0) for state in self.states]

    @cached_property
    def population(self) -> int:
        """The number of agents, living or dead."""
        return sum(self.initial_counts)

    def members(self, name: str) -> list[str]:
        """Return the states that a state or a named total stands for."""
        return self.totals.get(name, [name])

    def step_at(self, moment: float | str | date) -> int:
        """Return the step of a date, of a time since the start, or of a step number."""
        if isinstance(moment, date):
            assert self.start_date is not None
            return whole((moment - self.start_date).days / self.step_days)
        return whole(in_steps(moment, self.parameters, self.step_days))

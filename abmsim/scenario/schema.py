"""`Scenario`: the keys of a scenario with agents, and the facts that follow from them.

`loading.load_scenario` makes and checks one. The keys inside each table are in `sections/`.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from datetime import date
from functools import cached_property
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, TypeVar

from pydantic import Field, PrivateAttr, model_validator

from abmsim.scenario import limits as most
from abmsim.scenario.formulas import syntax
from abmsim.scenario.formulas.syntax import Input
from abmsim.scenario.named_columns import named_columns
from abmsim.scenario.sections import outcomes
from abmsim.scenario.sections.air import Air
from abmsim.scenario.sections.base import Section, optional
from abmsim.scenario.sections.base_setting import Setting
from abmsim.scenario.sections.controls import Control
from abmsim.scenario.sections.disease import LOAD_FACTORS, Transition, ViralLoad
from abmsim.scenario.sections.dynamics import Data, Function, Stock
from abmsim.scenario.sections.extensions import PythonAction, PythonRoute
from abmsim.scenario.sections.interventions import Change, Intervention, Isolation
from abmsim.scenario.sections.outcomes import Breakdown, LineList, Outcome
from abmsim.scenario.sections.places import PLACE, Places
from abmsim.scenario.sections.plans import Group, Plan, Zone
from abmsim.scenario.sections.population import AGE, HOUSEHOLD, Demography, Town
from abmsim.scenario.sections.quantities import (
    SCOPE,
    Duration,
    FormulaText,
    Identifier,
    Label,
    Number,
    People,
    Quantity,
    SignedQuantity,
    evaluate,
    in_steps,
    split_unit,
    whole,
)
from abmsim.scenario.sections.responses import (
    Closure,
    Confining,
    Response,
    Testing,
    Tracing,
    Travel,
)
from abmsim.scenario.sections.rules import REACHED, Rule
from abmsim.scenario.sections.settings import SPACE, AnySetting, Groups, Matrix, Network
from abmsim.scenario.sections.spaces import Grid, Movement, Room, Space, Still
from abmsim.scenario.sections.timers import Timer
from abmsim.scenario.sections.traits import DeclaredTrait
from abmsim.scenario.sections.uncertainty import (
    PAST_COLUMNS,
    WEIGHT,
    Calibrated,
    Past,
    Reseed,
    Spread,
)
from abmsim.scenario.sections.week import DAY
from abmsim.scenario.sections.written import Path, formulas_in

if TYPE_CHECKING:  # these bring in NumPy and SciPy, which listing and showing scenarios do without
    import numpy as np
    from numpy.typing import NDArray

    from abmsim.scenario.attachments.columns import Column
    from abmsim.scenario.attachments.floor_plan import FloorPlan
    from abmsim.scenario.attachments.network import Edges
    from abmsim.scenario.attachments.regrouping import GivenMatrix
    from abmsim.scenario.attachments.roster import Roster
    from abmsim.scenario.attachments.time_series import TimeSeries
    from abmsim.scenario.formulas.formula import Formula
    from abmsim.scenario.formulas.scope import Scope
    from abmsim.scenario.places.atlas import Atlas
    from abmsim.scenario.town.recipe import Recipe

FORMAT_VERSION = 1

S = TypeVar("S", bound=Setting)


class Edge(NamedTuple):
    """A transition with both its ends, and its dotted key in the file."""

    key: str
    source: str
    target: str
    transition: Transition


class Attachment(NamedTuple):
    """A file that a scenario names, held in memory so that workers and saved results have it."""

    origin: str
    content: bytes


class Scenario(Section):
    """The top level of a scenario with agents.

    Attributes:
        format_version: The version of the file format.
        model: The kind of model. The equation models have other keys.
        name: The name in plots and summaries. By default it is the name of the file.
        description: One line for `abmsim list` and the app.
        about: What the scenario assumes. The app and reports show it beside each result.
        steps: The length of a run: a number of steps, or a time such as "4 weeks".
        seed: The random seed that is used when a run is given none.
        step_length: The time that one step covers.
        start_date: The date of step 0. It is needed to use dates elsewhere.
        states: The names of the states, in the order of the columns of the results.
        infectious: The states that can infect others.
        infectiousness: The relative infectiousness of a state or total. The default is 1.
        infected: Entering these states from any other is a new infection, and their sum is the
            prevalence. By default they are the infectious states.
        dead: People in these states do not move and do not infect.
        contact_rule: With "any", there is one chance of infection if anybody infectious is in
            range. With "each", every infectious contact gives its own chance. Settings need "each".
        multipliers: The parameters or traits that may exceed 1 inside a probability.
        agents: A table with one row for each person.
        population: A town with ages, households, schools and workplaces.
        places: Several towns, joined by commuting.
        demography: Births, deaths and ageing.
        initial: The number of people in each state at step 0. With a population or a table of
            agents, shares such as "94%" are allowed, and the first state takes the rest. So is a
            formula, for each person's chance of starting in a state.
        totals: Named sums of states.
        parameters: Named numbers.
        traits: Named numbers that differ between people: a number, a range, a distribution,
            values by band, or a formula of their columns and other traits.
        formulas: Named formulas, which any other formula can use.
        data: Values over time from tables, by the names that formulas use.
        stocks: Shared amounts with a rate of change, by the names that formulas use.
        functions: Python functions, by the names that formulas call.
        space: Where people are. It is optional if there are settings.
        settings: Other routes of infection, by name.
        movement: How people move in the space.
        zones: The zones of a floor plan, by name.
        groups: The groups of people who follow a timetable in a floor plan.
        timers: How long people stay in some states.
        transitions: For each state, the transitions out of it.
        viral_load: A viral load for each infection.
        interventions: The policies, by name.
        outcomes: More results to report for each run.
        breakdown: Counts by age, or by another column.
        line_list: A row for each infection, with the times of its stages.
        costs: The price of one unit of each outcome.
        limits: The highest acceptable value of each outcome.
        uncertain: For each uncertain key, the range or distribution from which each run draws a
            value.
        posterior: A CSV file of weighted particles. Each run draws one of its rows.
        past: The calibrated runs that are repeated first. `--onward` writes this.
        reseed: New random numbers from some steps on.
        calibration: What was fitted, and how well. `calibrate` and `--posterior` write this.
        people_per_agent: How many people an agent stands for in summaries, figures and reports.
            Tables and all other keys count agents. `calibrate --population` writes this.
        shortcuts: With "off", the engine takes no shortcut for speed. With "checked", it checks
            every bound by which it skips people. Both are slow, and give the same counts.
        labels: A plain name for each state, for plots.
        controls: How the app presents each parameter.
        explained: For the key of a warning, the reason why the scenario is meant as it is.
    """

    format_version: int = FORMAT_VERSION
    model: Literal["agents"] = "agents"
    name: Label
    description: str = ""
    about: str = ""
    steps: Duration
    seed: Annotated[int, Field(ge=0, le=most.SEED)] | None = None
    step_length: Duration = "1 day"
    start_date: date | None = None
    states: list[Label] = Field(min_length=1, max_length=most.STATES)
    infectious: list[str]
    infectiousness: dict[str, Quantity] = Field(default_factory=dict)
    infected: list[str] | None = None
    dead: list[str] = Field(default_factory=list)
    contact_rule: Literal["any", "each"] = "any"
    multipliers: list[str] = Field(default_factory=list)
    agents: str | None = None
    town: Town | None = Field(default=None, alias="population")
    places: Places | None = None
    demography: Demography | None = None
    initial: dict[str, People] = Field(default_factory=dict)
    totals: dict[Label, list[str]] = Field(default_factory=dict)
    parameters: dict[Identifier, Number] = Field(default_factory=dict)
    traits: dict[Identifier, DeclaredTrait] = Field(default_factory=dict, max_length=most.TRAITS)
    formulas: dict[Identifier, SignedQuantity] = Field(
        default_factory=dict, max_length=most.FORMULAS
    )
    data: dict[Identifier, Data] = Field(default_factory=dict, max_length=most.DATA)
    stocks: dict[Identifier, Stock] = Field(default_factory=dict, max_length=most.STOCKS)
    functions: dict[Identifier, Function] = Field(default_factory=dict, max_length=most.FUNCTIONS)
    space: Space | None = None
    settings: dict[Label, AnySetting] = Field(default_factory=dict)
    movement: Movement = Still(kind="still")
    zones: dict[str, Zone] = Field(default_factory=dict)
    groups: dict[Label, Group] = Field(default_factory=dict, max_length=most.GROUPS)
    timers: dict[Label, Timer] = Field(default_factory=dict, max_length=most.TIMERS)
    transitions: dict[str, dict[str, Transition]] = Field(default_factory=dict)
    viral_load: ViralLoad | None = None
    interventions: dict[Label, Intervention] = Field(
        default_factory=dict, max_length=most.INTERVENTIONS
    )
    outcomes: dict[Identifier, Outcome] = Field(default_factory=dict, max_length=most.OUTCOMES)
    breakdown: Breakdown | None = None
    line_list: LineList | None = None
    costs: dict[str, Quantity] = Field(default_factory=dict)
    limits: dict[str, Quantity] = Field(default_factory=dict)
    uncertain: dict[str, Spread] = Field(default_factory=dict, max_length=most.UNCERTAIN)
    posterior: str | None = None
    past: Past | None = None
    reseed: Reseed | None = None
    calibration: Calibrated | None = None
    people_per_agent: Annotated[float, Field(gt=0)] | None = None
    shortcuts: Literal["on", "off", "checked"] = optional("on")
    labels: dict[str, Label] = Field(default_factory=dict)
    controls: dict[str, Control] = Field(default_factory=dict)
    explained: dict[str, Annotated[str, Field(min_length=1)]] = Field(default_factory=dict)

    _attachments: dict[str, Attachment] = PrivateAttr(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _hazards_add_over_settings(cls, table: Any) -> Any:
        has_settings = isinstance(table, dict) and table.get("settings")
        return {"contact_rule": "each", **table} if has_settings else table

    # Formulas

    @cached_property
    def written(self) -> list[tuple[Path, str]]:
        """The key and the text of every formula, wherever it stands."""
        return list(formulas_in(self))

    @cached_property
    def formula_columns(self) -> list[str]:
        """The people's columns that formulas name."""
        words = {word for _, text in self.written for word in syntax.names_written(text)}
        words -= {*self.parameters, *self.traits, *self.formulas, *self.data, *self.stocks}
        if words and self.agents is not None:
            from abmsim.scenario.attachments.roster import titles_in

            origin, content = self._attachments[self.agents]
            return sorted(words & titles_in(content, origin) - {"state", "x", "y"})
        titles = [*self.town.titles] if self.town else []
        if words - {*titles} and self.atlas is not None:
            titles += [PLACE, *self.atlas.attributes]
        return sorted(words & {*titles})

    @cached_property
    def names(self) -> Scope:
        """What the names in its formulas stand for."""
        from abmsim.scenario.formulas.scope import Scope, shared

        named = {
            syntax.COLUMN: self.formula_columns,
            syntax.DATA: [*self.data],
            syntax.STOCK: [*self.stocks],
        }
        scope = Scope(
            parameters=[*self.parameters, *LOAD_FACTORS],
            traits=[*self.traits],
            formulas={name: str(text) for name, text in self.formulas.items()},
            inputs={name: Input(kind, name) for kind, names in named.items() for name in names},
            functions={name: it.code for name, it in self.functions.items()},
            counts=[*self.states, *self.totals],
            series=[*self.series_names, *[outcomes.NEW_DEATHS] * bool(self.dead)],
        )
        return shared(scope)

    def formula(self, quantity: float | str, *, signed: bool = False) -> Formula:
        """Return a number or a text as a formula. For `signed`, see `Scope.formula`."""
        return self.names.formula(quantity, signed=signed)

    @property
    def constants(self) -> dict[Any, Any]:
        """The values for a key that follows neither a person nor the time."""
        return {**self.parameters, SCOPE: self.names}

    @cached_property
    def inputs(self) -> list[Input]:
        """All that its formulas read, besides parameters and traits."""
        used = (self.formula(text) for path, text in self.written if path[0] != "formulas")
        return sorted({it for formula in used for it in formula.inputs})

    def each_of(self, read: Input) -> str | None:
        """Return the column by which an input differs between people, if it goes by one."""
        if read.kind in (syntax.DATA, syntax.STOCK):
            return (self.data if read.kind == syntax.DATA else self.stocks)[read.name].each
        return read.name if read.kind in (syntax.COLUMN, syntax.LABEL) else None

    def labelled(self, title: str) -> Column:
        """Return a column for its labels: by place if it is of the places, or else by agent."""
        is_of_places = self.town is not None and title not in self.town.titles
        found = self.atlas.column(title) if is_of_places and self.atlas else None
        return self.column(title) if found is None else found

    def time_series(self, name: str) -> TimeSeries:
        """Return the values of one of [data]."""
        if name not in self._time_series:
            from abmsim.scenario.attachments.time_series import read_time_series

            data = self.data[name]
            origin, content = self._attachments[data.file]
            labels = tuple(self.labelled(data.each).labels) if data.each else ()
            self._time_series[name] = read_time_series(
                content, origin, f"data.{name}", data.model_dump_json(), self.start_date, labels
            )
        return self._time_series[name]

    @cached_property
    def _time_series(self) -> dict[str, TimeSeries]:
        return {}

    # Time

    @cached_property
    def step_days(self) -> float:
        """The length of a step in days."""
        quantity, unit_days = split_unit(self.step_length)
        return float(evaluate(quantity, self.constants)) * (unit_days or 0.0)

    @cached_property
    def step_count(self) -> int:
        """How many steps a run takes."""
        return self.step_at(self.steps)

    def step_at(self, moment: float | str | date) -> int:
        """Return the step of a date, of a time since the start, or of a step number."""
        if isinstance(moment, date):
            assert self.start_date is not None
            return whole((moment - self.start_date).days / self.step_days)
        return whole(in_steps(moment, self.constants, self.step_days))

    @property
    def first_weekday(self) -> int:
        """The day of the week of step 0, Monday being 0."""
        return self.start_date.weekday() if self.start_date else 0

    @cached_property
    def clock(self) -> tuple[int, float]:
        """The time of step 0 from Monday midnight, and the length of a step, in milliseconds."""
        return self.first_weekday * DAY * 1000, self.step_days * DAY * 1000

    # States and transitions

    def members(self, name: str) -> list[str]:
        """Return the states that a state or a named total stands for."""
        return self.totals.get(name, [name])

    def all_members(self, names: Iterable[str]) -> list[str]:
        """Return the states that some states and totals stand for together."""
        named = {state for name in names for state in self.members(name)}
        return [state for state in self.states if state in named]

    def is_count(self, name: str) -> bool:
        """Return whether a name is that of a state or a total."""
        return name in self.totals or name in self.states

    @cached_property
    def infected_states(self) -> list[str]:
        """The states whose entry from any other state counts as a new infection."""
        return self.infectious if self.infected is None else self.infected

    @cached_property
    def carrying_states(self) -> frozenset[str]:
        """The states that are infected or infectious."""
        return frozenset([*self.infected_states, *self.infectious])

    def infectiousness_of(self, state: str) -> float | str:
        """Return a state's quantity in [infectiousness]: its last entry there, or else 1."""
        given = [it for name, it in self.infectiousness.items() if state in self.members(name)]
        return [1, *given][-1]

    @cached_property
    def edges(self) -> list[Edge]:
        """Every transition; those out of one state are in the order in which they are tried."""
        return [
            Edge(f"transitions.{source}.{key}", source, transition.to or key, transition)
            for source, exits in self.transitions.items()
            for key, transition in exits.items()
        ]

    @cached_property
    def competing_states(self) -> list[str]:
        """The states that are left at several competing rates."""
        return [
            state
            for state, exits in self.transitions.items()
            if sum(transition.rate is not None for transition in exits.values()) > 1
        ]

    def sources(self, transition: Transition) -> list[str]:
        """Return the states whose people can set off a transition by contact."""
        if isinstance(transition.contact, bool):
            return self.infectious if transition.contact else []
        named = self.all_members(transition.contact)
        return [state for state in self.infectious if state in named]

    def via(self, transition: Transition) -> list[str]:
        """Return the settings of a transition by contact. Air counts only if it is named."""
        return transition.via or [name for name in self.all_settings if name != self.air]

    # People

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
            labels=tuple(
                dict.fromkeys(
                    [
                        *named_columns(dict(self)).values(),
                        *self.formula_columns,
                        *self.listed_columns,
                    ]
                )
            ),
            ids=self.has_network,
            on_grid=isinstance(self.space, Grid),
            extent=self.extent,
        )
        return read_roster(content, origin, wanted)

    @cached_property
    def atlas(self) -> Atlas | None:
        """The places of [places], if the scenario has any."""
        if self.places is None or self.town is None:
            return None
        from abmsim.scenario.places.atlas import atlas_of

        return atlas_of(self.places, self._attachments, self.town.size)

    @cached_property
    def _recipe(self) -> tuple[Recipe, str]:
        from abmsim.scenario.town.reading import recipe_of

        assert self.town is not None
        recipe = recipe_of(self.town, self.places, self.seed, self._attachments, self.atlas)
        return recipe, repr(recipe)

    @property
    def recipe(self) -> Recipe:
        """What the people of [population] are made from."""
        return self._recipe[0]

    def with_town_of(self, seed: int) -> Scenario:
        """Return the scenario with its town drawn from `seed`, unless [population] has a seed."""
        if self.town is None or self.town.seed is not None:
            return self
        fields = dict(self) | {"town": self.town.model_copy(update={"seed": seed})}
        seeded = self.model_construct(**{name: fields[name] for name in type(self).model_fields})
        seeded.attachments.update(self._attachments)
        vars(seeded).update(written=self.written, names=self.names, inputs=self.inputs)
        return seeded

    @property
    def columns(self) -> Mapping[str, Column]:
        """The agents' columns, from their table or their town, by title."""
        if self.town is None:
            return {} if self.roster is None else self.roster.columns
        from abmsim.scenario.town.making import town_columns

        return town_columns(*self._recipe)

    def column(self, title: str) -> Column:
        """Return the agents' column of the given title."""
        return self.columns[title]

    @property
    def people_given(self) -> int | None:
        """How many people the table or the town has, if there is one."""
        if self.town is not None:
            return self.town.size if self.atlas is None else int(self.atlas.sizes.sum())
        return None if self.roster is None else self.roster.size

    @cached_property
    def initial_formulas(self) -> dict[str, str]:
        """Each person's chance of starting in a state, for the states that [initial] gives so."""
        return {state: it for state, it in self.initial.items() if isinstance(it, FormulaText)}

    @cached_property
    def initial_counts(self) -> list[int]:
        """How many agents start in each state, with those of `initial_formulas` in the first."""
        if self.roster is not None and self.roster.states is not None:
            return [int((self.roster.states == code).sum()) for code in range(len(self.states))]
        initial = {key: it for key, it in self.initial.items() if key not in self.initial_formulas}
        first, *others = (
            whole(float(it[:-1]) / 100 * (self.people_given or 0)) if isinstance(it, str) else it
            for it in (initial.get(state, 0) for state in self.states)
        )
        if self.people_given is not None:
            rest, given = max(self.people_given - sum(others), 0), initial.get(self.states[0])
            is_rounded = isinstance(given, str) and abs(rest - first) < len(self.initial)
            first = rest if given is None or is_rounded else first
        return [first, *others]

    @cached_property
    def population(self) -> int:
        """The number of agents, living or dead."""
        return sum(self.initial_counts)

    @cached_property
    def group_sizes(self) -> list[int]:
        """How many people each group has: as listed, or else by its share."""
        if self.roster is not None and self.roster.groups is not None:
            return [int((self.roster.groups == code).sum()) for code in range(len(self.groups))]
        shares = list(accumulate(group.share for group in self.groups.values()))
        ends = [whole(self.population * share / shares[-1]) for share in shares]
        return [end - start for start, end in pairwise([0, *ends])]

    # Settings

    @cached_property
    def all_settings(self) -> dict[str, Setting]:
        """Every setting by name, the space first."""
        return {**({} if self.space is None else {SPACE: self.space}), **self.settings}

    def setting(self, name: str, kind: type[S]) -> S:
        """Return a setting whose kind is known."""
        setting = self.all_settings[name]
        assert isinstance(setting, kind)
        return setting

    @property
    def air(self) -> str | None:
        """The name of the setting that is room air, if there is one."""
        return next((name for name, it in self.settings.items() if isinstance(it, Air)), None)

    @property
    def has_network(self) -> bool:
        """Whether a setting is a network, whose edges name the agents by id."""
        return any(isinstance(setting, Network) for setting in self.settings.values())

    @cached_property
    def among_living(self) -> list[str]:
        """The settings whose contacts are shared out among the living alone."""
        return [name for name, it in self.settings.items() if getattr(it, "among_living", False)]

    @property
    def commuted_to(self) -> list[str]:
        """The settings whose groups may be in another place than their members' homes."""
        titles = self.places.commuting.groups if self.places and self.places.commuting else []
        return [name for name, it in self.settings.items() if getattr(it, "by", None) in titles]

    @property
    def is_torus(self) -> bool:
        """Whether the edges of the space are joined."""
        return isinstance(self.space, Grid | Room) and self.space.torus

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
    def floor_plan(self) -> FloorPlan:
        """The tiles of a space that is a plan."""
        from abmsim.scenario.attachments.floor_plan import read_plan

        assert isinstance(self.space, Plan)
        legend = tuple(self.space.legend.items())
        if self.space.image is None:
            return read_plan(self.space.drawing, "", legend)
        origin, content = self._attachments[self.space.image]
        return read_plan(content, origin, legend)

    def network(self, name: str) -> Edges:
        """Return the edges of a setting that is a network."""
        from abmsim.scenario.attachments.network import Reading, read_network

        setting = self.setting(name, Network)
        origin, content = self._attachments[setting.edges]
        columns = tuple(setting.columns) if setting.columns else None
        reading = Reading(columns, setting.time_unit, setting.lasts, setting.average)
        return read_network(content, origin, reading, self.population, self.roster)

    def given_matrix(self, name: str) -> GivenMatrix:
        """Return a setting's contact matrix as it was given, before it is fitted to the people."""
        from abmsim.scenario.attachments.contact_matrix import given_matrix

        country = self.town.country if self.town else None
        return given_matrix(self.setting(name, Matrix), self._attachments, country)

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

    # Policies

    def scope(self, settings: list[str] | None) -> frozenset[str] | None:
        """Return the settings that a policy is limited to, or None if that is all of them."""
        is_limited = settings is not None and set(settings) != self.all_settings.keys()
        return frozenset(settings or ()) if is_limited else None

    @cached_property
    def confinements(self) -> dict[str, frozenset[str] | None]:
        """For each policy that keeps single people away, the settings; None means all."""
        homes = (name for name, it in self.settings.items() if getattr(it, "by", "") == HOUSEHOLD)
        away = list(self.all_settings.keys() - set(homes))
        scopes = {}
        for name, it in self.interventions.items():
            if isinstance(it, Isolation) or (isinstance(it, Closure) and not it.is_whole):
                scopes[name] = self.scope(it.settings)
            elif isinstance(it, Confining) and it.sends_home:
                scopes[name] = self.scope(it.settings or away)
            elif isinstance(it, Travel) and self.commuted_to:
                scopes[name] = self.scope(self.commuted_to)
        return scopes

    @cached_property
    def searches(self) -> dict[str, tuple[float | str, dict[str, float | str]]]:
        """For each policy that seeks contacts: how far back, and with what chance by setting."""
        everywhere: dict[str, float | str] = dict.fromkeys(self.all_settings, 1)
        return {
            name: (it.look_back, it.chance or everywhere)
            for name, it in self.interventions.items()
            if isinstance(it, Tracing | Rule) and it.look_back is not None
        }

    def closed_by(self, closure: Closure) -> str | None:
        """Return the column whose groups a closure goes by, if that is clear."""
        settings = (self.all_settings[name] for name in closure.settings)
        titles = {it.by if isinstance(it, Groups) else None for it in settings}
        return closure.by or (titles.pop() if len(titles) == 1 else None)

    @cached_property
    def local_parameters(self) -> frozenset[str]:
        """The parameters that are changed in only some places."""
        named = {name for it in self.changes if it.is_local for name in it.changed}
        named |= {name for name, it in self.new_values if any(map(self.each_of, it.inputs))}
        return frozenset(named & self.parameters.keys())

    @property
    def changes(self) -> list[Change]:
        """The interventions that change parameters or traits."""
        return [it for it in self.interventions.values() if isinstance(it, Change)]

    @property
    def new_values(self) -> list[tuple[str, Formula]]:
        """Each name that a change sets or scales by a formula, with that formula."""
        given = (pair for it in self.changes for pair in (*it.set.items(), *it.scale.items()))
        return [(name, self.formula(it)) for name, it in given if isinstance(it, str)]

    @cached_property
    def computed_names(self) -> frozenset[str]:
        """The traits that are formulas, and the names that a change has follow the run."""
        traits = (name for name, it in self.traits.items() if isinstance(it, str))
        return frozenset([*traits, *(name for name, it in self.new_values if it.inputs)])

    # What a run counts

    @cached_property
    def series(self) -> list[str]:
        """What a run counts in each step, besides the states and the new infections."""
        counted = {
            name
            for it in self.interventions.values()
            if isinstance(it, Response)
            for name in it.series
        }
        own = [name for name, outcome in self.outcomes.items() if outcome.is_series]
        shared = [name for name in outcomes.TOTAL_OF if name in counted]
        return [*shared, *self.series_of_policies, *own, *self.daily_costs, *self.stocks]

    @cached_property
    def series_of_policies(self) -> list[str]:
        """The series of events that single rules, actions and testing policies count."""
        names: list[str] = []
        for name, it in self.interventions.items():
            if isinstance(it, PythonAction):
                names += it.counts
            elif isinstance(it, Rule):
                names.append(outcomes.own_series(name, REACHED))
            elif isinstance(it, Testing) and it.own_series:
                counted = outcomes.TESTS, outcomes.REPORTED, outcomes.FALSE_POSITIVES
                names += [outcomes.own_series(name, series) for series in counted]
        return [*dict.fromkeys(names)]

    @cached_property
    def fractional_series(self) -> list[str]:
        """The series that need not be whole numbers: weighted outcomes, and stocks."""
        return [
            *(name for name, it in self.outcomes.items() if it.weight is not None),
            *self.stocks,
        ]

    @property
    def counted_entries(self) -> dict[str, list[str]]:
        """The states of each outcome that counts all who enter them."""
        return {
            name: it.entries
            for name, it in self.outcomes.items()
            if it.entries and not it.is_by_person
        }

    @property
    def series_names(self) -> list[str]:
        """The series that the scenario's keys may name. One that no policy counts is 0."""
        return [*dict.fromkeys([outcomes.NEW_INFECTIONS, *outcomes.TOTAL_OF, *self.series])]

    @cached_property
    def daily_costs(self) -> dict[str, float | str]:
        """The prices of the policies, by the series of their days or of their person-days."""
        costs = {}
        for name, policy in self.interventions.items():
            costs[outcomes.in_force_series(name)] = policy.cost_per_day
            costs[outcomes.covered_series(name)] = policy.cost_per_person_day
        return {series: price for series, price in costs.items() if price is not None}

    @cached_property
    def listed_columns(self) -> list[str]:
        """The people's columns that a line list has."""
        if self.line_list is None:
            return []
        titles = {*self.town.titles, *[PLACE] * bool(self.places)} if self.town else set()
        if self.agents is not None:
            from abmsim.scenario.attachments.roster import titles_in

            origin, content = self._attachments[self.agents]
            titles = titles_in(content, origin) - {*self.traits}
        usual = [it for it in ("id", AGE, PLACE, HOUSEHOLD) if it in titles]
        named = filter(None, [self.line_list.household, *self.line_list.columns])
        return [*dict.fromkeys([*usual, *named])]

    @property
    def counts_changes(self) -> bool:
        """Whether a run needs to know who went from which state to which."""
        return bool(self.breakdown or self.places or self.counted_entries)

    def counts_events(self, name: str) -> bool:
        """Return whether a name is a series of events in a step, and not a number of people."""
        if name in self.outcomes and self.outcomes[name].is_series:
            return self.outcomes[name].entries is not None
        usual = outcomes.NEW_INFECTIONS, outcomes.NEW_DEATHS, *outcomes.EVENT_SERIES
        return name in (*usual, *self.series_of_policies) and not self.is_count(name)

    # What comes from outside the file

    @property
    def attachments(self) -> dict[str, Attachment]:
        """The files that the scenario names, by the names under which they are saved."""
        return self._attachments

    @property
    def named_code(self) -> dict[str, str]:
        """The `code` of each route, action and function from Python, by its dotted key."""
        sections: dict[str, Any] = {f"settings.{name}": it for name, it in self.settings.items()}
        sections |= {f"interventions.{name}": it for name, it in self.interventions.items()}
        sections |= {f"functions.{name}": it for name, it in self.functions.items()}
        return {
            key: it.code
            for key, it in sections.items()
            if isinstance(it, PythonRoute | PythonAction | Function)
        }

    @cached_property
    def particles(self) -> dict[str, NDArray[np.float64]]:
        """The columns of the `posterior` file, by title."""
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

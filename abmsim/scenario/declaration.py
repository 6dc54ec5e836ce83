"""The keys of an agent scenario."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from abmsim.scenario import limits as most
from abmsim.scenario.sections.air import Air
from abmsim.scenario.sections.base import Section, optional
from abmsim.scenario.sections.disease import Transition, ViralLoad
from abmsim.scenario.sections.extensions import PythonRoute
from abmsim.scenario.sections.interventions import Intervention
from abmsim.scenario.sections.outcomes import Breakdown, Outcome
from abmsim.scenario.sections.places import Places
from abmsim.scenario.sections.plans import Group, Zone
from abmsim.scenario.sections.population import Demography, Town
from abmsim.scenario.sections.quantities import (
    Duration,
    Identifier,
    Label,
    Number,
    People,
    Quantity,
)
from abmsim.scenario.sections.settings import Groups, Matrix, Network
from abmsim.scenario.sections.spaces import Movement, Space, Still
from abmsim.scenario.sections.timers import Timer
from abmsim.scenario.sections.traits import DeclaredTrait
from abmsim.scenario.sections.uncertainty import Calibrated, Past, Spread

FORMAT_VERSION = 1

AnySetting = Annotated[Groups | Network | Matrix | Air | PythonRoute, Field(discriminator="kind")]


class Control(Section):
    """How the app presents a parameter or trait.

    Attributes:
        label: The name that the app shows.
        unit: The unit that is shown beside the slider.
        help: One sentence that explains the value.
        range: The two ends of the slider.
    """

    label: Label | None = None
    unit: str = ""
    help: str = ""
    range: Annotated[list[Number], Field(min_length=2, max_length=2)] | None = None


class Declaration(Section):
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
            agents, shares such as "94%" are allowed, and the first state takes the rest.
        totals: Named sums of states.
        parameters: Named numbers.
        traits: Named numbers that differ between people: a number, a range, a distribution, or
            values by band.
        space: Where people are. It is optional if there are settings.
        settings: Other routes of infection, by name.
        movement: How people move in the space.
        zones: The zones of a floor plan, by name.
        groups: The groups of people who follow a timetable in a floor plan.
        timers: How long people stay in some states.
        transitions: For each state, the ways out of it.
        viral_load: A viral load for each infection.
        interventions: The policies, by name.
        outcomes: More results to report for each run.
        breakdown: Counts by age, or by another column.
        costs: The price of one unit of each outcome.
        limits: The highest acceptable value of each outcome.
        uncertain: For each uncertain key, the range or distribution from which each run draws a
            value.
        posterior: A CSV file of weighted particles. Each run draws one of its rows.
        past: The calibrated runs that are repeated first. `--onward` writes this.
        calibration: What was fitted, and how well. `calibrate` and `--posterior` write this.
        people_per_agent: How many people an agent stands for in summaries, figures and reports.
            Tables and all other keys count agents. `calibrate --population` writes this.
        shortcuts: With "off", the engine takes no shortcut for speed. With "checked", it checks
            every bound by which it passes people over. Both are slow, and give the same counts.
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
    costs: dict[str, Quantity] = Field(default_factory=dict)
    limits: dict[str, Quantity] = Field(default_factory=dict)
    uncertain: dict[str, Spread] = Field(default_factory=dict, max_length=most.UNCERTAIN)
    posterior: str | None = None
    past: Past | None = None
    calibration: Calibrated | None = None
    people_per_agent: Annotated[float, Field(gt=0)] | None = None
    shortcuts: Literal["on", "off", "checked"] = optional("on")
    labels: dict[str, Label] = Field(default_factory=dict)
    controls: dict[str, Control] = Field(default_factory=dict)
    explained: dict[str, Annotated[str, Field(min_length=1)]] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _hazards_add_over_settings(cls, table: Any) -> Any:
        has_settings = isinstance(table, dict) and table.get("settings")
        return {"contact_rule": "each", **table} if has_settings else table

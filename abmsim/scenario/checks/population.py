"""Checks of the people: their number, their margins, and the columns that are named."""

from collections.abc import Sequence
from typing import Any

from abmsim.errors import suggestion
from abmsim.scenario import limits
from abmsim.scenario.attachments.columns import Column
from abmsim.scenario.named_columns import named_columns
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.base import KeyProblem, check_names
from abmsim.scenario.sections.outcomes import GROUP
from abmsim.scenario.sections.places import PLACE
from abmsim.scenario.sections.population import AGE, HOUSEHOLD, Sizes, Town
from abmsim.scenario.sections.traits import Banded

_OWN_COLUMNS = (AGE, HOUSEHOLD, "agent", "state", "x", "y", "present", "id", "group", PLACE)


def check_people(scenario: Scenario) -> None:
    """Raise `KeyProblem` at the first mistake in the people, without generating the town."""
    if scenario.town is not None:
        _check_town(scenario, scenario.town)
        _check_margins(scenario)
    for key, title in named_columns(dict(scenario)).items() if scenario.agents is None else ():
        if scenario.town is None:
            raise KeyProblem(
                key, f'needs the column "{title}". Add a [population], or agents = "FILE".'
            )
        if title not in scenario.town.titles and listed_column(scenario, title) is None:
            of_places = [PLACE, *scenario.atlas.attributes] if scenario.atlas else []
            hint = suggestion(title, [*scenario.town.titles, *of_places])
            raise KeyProblem(key, f"[population] has no column '{title}'. {hint}")
    _check_number(scenario)
    _check_days_left(scenario)
    for name, trait in scenario.traits.items():
        if isinstance(trait, Banded):
            if trait.by == name:
                raise KeyProblem(f"traits.{name}.by", "is the trait's own name. Rename one.")
            check_bands(scenario, f"traits.{name}", trait.by, trait.bands)


def listed_column(scenario: Scenario, title: str) -> Column | None:
    """Return a column as a file has it, by agent or by place; None for a generated column."""
    if scenario.town is None:
        return scenario.column(title)
    return (
        scenario.atlas.column(title)
        if scenario.atlas and title not in scenario.town.titles
        else None
    )


def check_numeric(scenario: Scenario, key: str, title: str) -> None:
    """Check that a column has numbers that mean something, as ages do."""
    is_of_a_plan = title == GROUP and scenario.groups
    if not is_of_a_plan and (column := listed_column(scenario, title)) is not None:
        _ = column.values
    elif title != AGE:
        raise KeyProblem(key, f"{title} only names some groups. Use a column of numbers.")


def check_bands(scenario: Scenario, key: str, title: str, bands: Sequence[Any]) -> None:
    """Check that everybody is in one of the bands of a column."""
    if (column := listed_column(scenario, title)) is not None:
        column.band_of_labels(bands)
    elif title != AGE:
        raise KeyProblem(f"{key}.by", f"{title} only numbers some groups. Bands go by {AGE}.")
    elif isinstance(bands[0], str) or bands[0] > scenario.recipe.ages.bands[0]:
        youngest = scenario.recipe.ages.bands[0]
        raise KeyProblem(f"{key}.bands", f"must be lower ends of {AGE}, from {youngest}.")


def _check_town(scenario: Scenario, town: Town) -> None:
    if scenario.agents is not None:
        raise KeyProblem("population", "and agents both give the people. Remove one of them.")
    for place, (title, grouping) in enumerate(town.groups.items()):
        key, earlier = f"population.groups.{title}", [HOUSEHOLD, *list(town.groups)[:place]]
        if title in _OWN_COLUMNS:
            raise KeyProblem(key, "is already the name of a column. Choose another.")
        check_names(f"{key}.within", filter(None, [grouping.within]), earlier, "earlier group")
    for title in (
        title
        for title in [*town.titles, *[PLACE] * bool(scenario.places)]
        if title in scenario.traits
    ):
        raise KeyProblem(f"traits.{title}", "is a column of [population] too. Rename the trait.")
    files = [
        town.ages,
        town.households,
        *(getattr(it, "matrix", 0) for it in scenario.settings.values()),
    ]
    if town.country is not None and not any(isinstance(it, str) for it in files):
        raise KeyProblem(
            "population.country",
            'chooses the rows of files, and none is named. Add one, such as ages = "FILE".',
        )
    if town.year is not None and not isinstance(town.ages, str):
        raise KeyProblem("population.year", "chooses the rows of a file of ages. Name one.")


def _check_margins(scenario: Scenario) -> None:
    from abmsim.scenario.town import margins

    def shares_of(key: str, sizes: Sizes) -> Any:
        try:
            return margins.size_shares(sizes, of_households=key == "households")
        except KeyProblem as problem:
            raise KeyProblem(f"population.{key}", f"its mean {problem}") from None

    recipe = scenario.recipe
    for title, grouping in recipe.groups.items():
        if isinstance(grouping.size, Sizes):
            shares_of(f"groups.{title}.size", grouping.size)
    size = margins.mean_size(shares_of("households", recipe.households))
    adults = float(margins.age_shares(recipe.ages)[margins.ADULT_AGE :].sum())
    if adults * size < 1 - 1e-9:
        raise KeyProblem(
            "population.households",
            f"with a mean size of {size:.3g}, {1 / size:.0%} of the people must be adults, and "
            f"{adults:.0%} are. Give larger households, or older people.",
        )


def _check_number(scenario: Scenario) -> None:
    roster, size = scenario.roster, scenario.people_given
    if roster is not None and roster.states is not None and scenario.initial:
        raise KeyProblem("initial", "the agents file already gives the states. Remove one of them.")
    for state in (state for state, it in scenario.initial.items() if isinstance(it, str)):
        if size is None and state not in scenario.initial_formulas:
            raise KeyProblem(
                f"initial.{state}", "is a share. Add a [population], or give a number."
            )
    if scenario.atlas is not None and (size or 0) > limits.AGENTS:
        raise KeyProblem(
            "places.file",
            f"has {size:,} people, and the limit is {limits.AGENTS:,}. Scale them down, by "
            "population.size.",
        )
    if size is not None and size != scenario.population:
        source = "population.size is" if roster is None else "the agents file lists"
        raise KeyProblem(
            "initial",
            f"adds up to {scenario.population:,}, and {source} {size:,}. Make them equal, or "
            f"leave out {scenario.states[0]} to have it take the rest.",
        )
    if not 1 <= scenario.population <= limits.AGENTS:
        raise KeyProblem(
            "initial" if scenario.agents is None else "agents",
            f"gives {scenario.population:,} agents. Give from 1 to {limits.AGENTS:,}.",
        )


def _check_days_left(scenario: Scenario) -> None:
    for name, timer in scenario.timers.items():
        if timer.days_left is None:
            continue
        if scenario.roster is None or (states := scenario.roster.states) is None:
            raise KeyProblem(f"timers.{name}.days_left", "needs the table's column state. Add it.")
        column, most = scenario.column(timer.days_left), limits.TIMER_STEPS * scenario.step_days
        for agent in ((column.numbers < 0) | (column.numbers > most)).nonzero()[0]:
            raise column.problem(agent, f"must be from 0 to {most:,.10g} days.")
        is_running = sum(states == scenario.states.index(state) for state in timer.states)
        for agent in ((column.numbers > 0) & (is_running == 0)).nonzero()[0]:
            state = scenario.states[states[agent]]
            raise column.problem(
                agent, f"is of somebody in {state}, where '{name}' does not run. Empty it."
            )

"""Checks of [places] and [demography], and of all that names a place."""

from abmsim.scenario.checks.values import StatedValues
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.base import KeyProblem, check_names
from abmsim.scenario.sections.places import PLACE
from abmsim.scenario.sections.population import AGE
from abmsim.scenario.sections.quantities import DAYS_IN_A_YEAR
from abmsim.scenario.sections.responses import Travel
from abmsim.scenario.sections.settings import Matrix
from abmsim.scenario.sections.timing import Timed

_MOST_BIRTHS = 0.2  # a person a year


def check_place_keys(scenario: Scenario) -> None:
    """Raise `KeyProblem` at the first mistake that shows without reading any file."""
    places, town = scenario.places, scenario.town
    for key in ("places", "demography"):
        if getattr(scenario, key) is not None and town is None:
            raise KeyProblem(key, "needs a [population], which gives ages and homes. Add one.")
    if town is not None and town.size is None and places is None:
        raise KeyProblem("population.size", "is missing. Add it, or [places].")
    if places is None or town is None:
        for name, it in scenario.settings.items():
            if isinstance(it, Matrix) and it.trips != 0:
                raise KeyProblem(f"settings.{name}.trips", "needs [places]. Add them.")
        for name, policy in scenario.interventions.items():
            if policy.is_local or isinstance(policy, Travel):
                raise KeyProblem(f"interventions.{name}", "needs [places]. Add them.")
        return
    if scenario.space is not None:
        raise KeyProblem("space", "would mix all the places. Remove it: space = false.")
    key, commuted = "places.commuting.groups", places.commuting.groups if places.commuting else []
    check_names(key, commuted, town.groups, "group")
    for title, grouping in town.groups.items():
        if grouping.within is not None and {title, grouping.within} & set(commuted):
            raise KeyProblem(key, f"{title} is within {grouping.within}, so neither can be listed.")


def check_places(scenario: Scenario) -> None:
    """Check the keys that name places, once the people are known."""
    check_demography(StatedValues.declared(scenario, in_a_run=True))
    if (atlas := scenario.atlas) is None or scenario.places is None:
        return
    if (first := scenario.places.first_cases) is not None:
        for state in scenario.initial_formulas.keys() & scenario.carrying_states:
            raise KeyProblem(
                "places.first_cases", f"cannot go with a formula for {state}. Remove one."
            )
        room = atlas.sizes[atlas.chosen("places.first_cases", first)].sum()
        counts = zip(scenario.states, scenario.initial_counts, strict=True)
        cases = sum(count for state, count in counts if state in scenario.carrying_states)
        if not 0 < cases <= room:
            raise KeyProblem(
                "places.first_cases",
                f"has {room:,} people, and {cases:,} start infected. Give from 1 to that many.",
            )
    for name, policy in scenario.interventions.items():
        _check_policy(scenario, f"interventions.{name}", policy)


def _check_policy(scenario: Scenario, key: str, policy: Timed) -> None:
    assert scenario.atlas is not None
    if policy.places is not None:
        scenario.atlas.chosen(f"{key}.places", policy.places)
    if policy.when and (each := policy.when.each) and scenario.atlas.column(each) is None:
        check_names(f"{key}.when.each", [each], [PLACE, *scenario.atlas.attributes], "column")
    if policy.when and policy.when.each and policy.ramp:
        raise KeyProblem(f"{key}.ramp", "cannot go with when.each. Remove it.")
    has_trips = any(getattr(it, "trips", 0) for it in scenario.settings.values())
    if isinstance(policy, Travel) and not (has_trips or scenario.commuted_to):
        raise KeyProblem(key, "cuts travel, and there is none. Add trips, or commuting.")


def check_demography(values: StatedValues) -> None:
    """Check the keys of [demography]."""
    scenario = values.scenario
    if (demography := scenario.demography) is None or scenario.town is None:
        return
    values.check("demography.births", demography.births, most=_MOST_BIRTHS)
    living = [state for state in scenario.states if state not in scenario.dead]
    check_names("demography.born", [demography.born or scenario.states[0]], living, "living state")
    year = max(round(DAYS_IN_A_YEAR / scenario.step_days), 1)
    StatedValues.declared(scenario).steps("demography.every", demography.every, year)
    by = scenario.breakdown.by if scenario.breakdown else AGE
    if by != AGE and by in scenario.town.titles:
        raise KeyProblem("breakdown.by", f"with [demography], each {by} comes and goes. Use age.")
    if scenario.recipe.ages.bands[0]:
        raise KeyProblem("population.ages", "must start at 0, since people are born.")

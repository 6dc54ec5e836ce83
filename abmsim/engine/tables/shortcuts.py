"""The shortcuts for speed that a run may take. Each needs a guarantee from all of its scenario.

So a new setting, policy or key turns them all off, until it declares what is true of it.
"""

from collections.abc import Container, Iterator
from functools import reduce
from operator import and_
from typing import NamedTuple

from abmsim.scenario.inputs import follows_the_run, varying_keys
from abmsim.scenario.local_settings import local_weights
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.base import Section
from abmsim.scenario.sections.guarantees import EVERYTHING, Guarantee

OF_PLAIN_KEYS = {
    "infectiousness": EVERYTHING.without(Guarantee.UNIT_STRENGTHS),
    "traits": EVERYTHING.without(Guarantee.SAME_TABLES_IN_EVERY_RUN),
    "uncertain": EVERYTHING.without(Guarantee.SAME_SCENARIO_IN_EVERY_RUN),
    "posterior": EVERYTHING.without(Guarantee.SAME_SCENARIO_IN_EVERY_RUN),
    **dict.fromkeys(
        (
            *("format_version", "model", "name", "description", "about", "labels", "controls"),
            *("explained", "calibration", "people_per_agent", "costs", "limits", "breakdown"),
            *("steps", "seed", "step_length", "start_date", "shortcuts"),
            *("states", "infectious", "infected", "dead", "totals", "initial"),
            *("parameters", "multipliers", "contact_rule", "timers", "transitions", "formulas"),
            *("agents", "town", "places", "movement", "zones", "groups"),
        ),
        EVERYTHING,
    ),
}
"""The guarantees of the top-level keys that have no section to declare them."""


class Shortcuts(NamedTuple):
    """Whether each shortcut is taken. None of them changes any count.

    Attributes:
        end_early: Take no more steps once no count can change.
        keep_sums: Let a setting keep its sums of strengths, and tell it only of changes.
        count_sources: Count the sources in a cell or among neighbours, without their strengths.
        use_bounds: Pass over those whose draw is above a bound on their chance.
        rest: In a building, pass over the steps in which nobody can change state.
        take_many_steps: Stay in the compiled loop for many steps at a time.
        start_again: Use one simulation's arrays for the next run.
        keep_tables: Use its tables too.
        sort_rows: Store people in order of position, so that neighbours share the cache.
    """

    end_early: bool
    keep_sums: bool
    count_sources: bool
    use_bounds: bool
    rest: bool
    take_many_steps: bool
    start_again: bool
    keep_tables: bool
    sort_rows: bool


def shortcuts_of(
    scenario: Scenario, in_force: Container[str] = (), of_the_run: Guarantee = EVERYTHING
) -> Shortcuts:
    """Return the shortcuts that are safe while some policies are in force.

    `of_the_run` is what holds of the run itself, beyond its scenario.
    """
    given = reduce(and_, _guarantees(scenario, in_force), of_the_run)
    given = Guarantee.NONE if scenario.shortcuts == "off" else given
    is_unchecked = scenario.shortcuts != "checked"  # a check needs every exposure in every step
    return Shortcuts(
        end_early=Guarantee.IDLE_WITHOUT_SOURCES in given,
        keep_sums=Guarantee.STEADY_STRENGTHS in given,
        count_sources=Guarantee.UNIT_STRENGTHS in given and is_unchecked,
        use_bounds=Guarantee.BOUNDED_CHANCES in given,
        rest=Guarantee.BOUNDED_CHANCES | Guarantee.KEEPS_NOBODY_AWAY in given and is_unchecked,
        take_many_steps=Guarantee.PASSIVE in given,
        start_again=Guarantee.SAME_SCENARIO_IN_EVERY_RUN in given,
        keep_tables=Guarantee.SAME_TABLES_IN_EVERY_RUN in given,
        sort_rows=Guarantee.ANY_ROW_ORDER in given,
    )


def skips_closed_days(scenario: Scenario, setting: str) -> bool:
    """Return whether a setting's kernels are left out on days when it has no weight.

    This one shortcut concerns that setting alone, so it needs only that setting's guarantee.
    """
    is_idle = Guarantee.IDLE_WITHOUT_SOURCES in scenario.all_settings[setting].guarantees()
    return is_idle and scenario.shortcuts != "off"


def _of_formulas(scenario: Scenario) -> Guarantee:
    """Return what is true of all the formulas, by what they read."""
    if not (varying_keys(scenario) or scenario.inputs):
        return EVERYTHING
    strengths = map(scenario.formula, scenario.infectiousness.values())
    return (
        EVERYTHING.without(Guarantee.SAME_TABLES_IN_EVERY_RUN)
        .without(Guarantee.STEADY_STRENGTHS, when=any(map(follows_the_run, strengths)))
        .without(Guarantee.UNIT_STRENGTHS, when=scenario.inputs and local_weights(scenario))
    )


def _guarantees(scenario: Scenario, in_force: Container[str]) -> Iterator[Guarantee]:
    """Yield the guarantees of each policy, each section and each other key that is given."""
    yield _of_formulas(scenario)
    for key in type(scenario).model_fields:
        if not (value := getattr(scenario, key)):
            continue
        if key in OF_PLAIN_KEYS:
            yield OF_PLAIN_KEYS[key]
        elif key == "interventions":
            yield from (it.guarantees(name in in_force) for name, it in value.items())
        else:
            for it in value.values() if isinstance(value, dict) else [value]:
                yield it.guarantees() if isinstance(it, Section) else Guarantee.NONE

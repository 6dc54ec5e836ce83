"""The days of the week on which a setting is in use."""

from abmsim.scenario.inputs import start_values
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.settings import SPACE


def open_days(scenario: Scenario, setting: str) -> list[bool]:
    """Return whether anybody is in a setting on each day from Monday, with no policy."""
    section = scenario.all_settings[setting]
    if scenario.formula(section.weight).inputs:  # it may be 0 at the start, and rise later
        section = section.model_copy(update={"weight": 1})
    week = section.week(start_values(scenario))
    groups = scenario.groups.values() if setting in (SPACE, scenario.air) else ()
    attended = {day for group in groups for day in group.days_in()} if groups else range(7)
    return [weight > 0 and day in attended for day, weight in enumerate(week)]

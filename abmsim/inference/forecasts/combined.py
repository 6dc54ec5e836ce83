"""The `combined` method's expected counts, from many dates at once."""

from collections.abc import Sequence

import numpy as np

from abmsim.inference.forecasts import settings
from abmsim.inference.forecasts.cleaning import HISTORY_DAYS
from abmsim.inference.forecasts.projection import project_cases, project_deaths
from abmsim.inference.forecasts.seasons import Season, season_of
from abmsim.inference.reports import Floats


def combined_paths(
    histories: dict[str, Floats], reported: Sequence[Floats], days: int, is_daily: bool
) -> dict[str, Floats]:
    """Return each target's next `days` of counts, with a row for each forecast.

    Args:
        histories: The cleaned daily "cases" and perhaps "deaths", with a row for each forecast.
        reported: For each forecast, all the daily cases that were known.
        days: How far to project.
        is_daily: Whether the cases were reported day by day.
    """
    # Daily reports are made of a new disease, whose first year says little about its second.
    seasons = [
        season_of(past[-HISTORY_DAYS:] if is_daily and past.size < 2 * 365 else past)
        for past in reported
    ]
    season, cases = Season(*map(np.array, zip(*seasons, strict=True))), histories["cases"]
    paths = {"cases": project_cases(cases, season, days, settings.CASES)}
    if "deaths" in histories:
        deaths = histories["deaths"]
        paths["deaths"] = project_deaths(deaths, cases, paths["cases"], settings.DEATHS)
    return paths

"""`abmsim.hubverse`: a forecast as a hub takes it."""

import pandas as pd

from abmsim.errors import InputError
from abmsim.inference.reports import DAY

_COLUMNS = ("target", "horizon", "week_ending", "quantile", "value")


def hubverse(
    forecast: pd.DataFrame,
    location: str,
    *,
    cases: str | None = "wk inc case",
    deaths: str | None = "wk inc death",
) -> pd.DataFrame:
    """Return a forecast as hubverse model output, with the task columns of the CDC's FluSight.

    The reference date is the end of the first week that is forecast, and that is horizon 0.

    Args:
        forecast: From `abmsim.forecast`.
        location: The hub's code for the place, such as "06" for California.
        cases: The hub's target for cases, such as "wk inc flu hosp". None leaves them out.
        deaths: The hub's target for deaths. None leaves them out.
    """
    if not isinstance(forecast, pd.DataFrame) or not set(_COLUMNS) <= set(forecast):
        raise InputError("forecast: give the table that abmsim.forecast returns.")
    if not isinstance(location, str) or not location:
        raise InputError('location: give the hub\'s code as text, such as "06".')
    targets = forecast["target"].map({"cases": cases, "deaths": deaths})
    ends = pd.to_datetime(forecast["week_ending"])
    table = pd.DataFrame(
        {
            "reference_date": (ends - (forecast["horizon"] - 1) * 7 * DAY).dt.date,
            "target": targets,
            "horizon": forecast["horizon"] - 1,
            "target_end_date": ends.dt.date,
            "location": location,
            "output_type": "quantile",
            "output_type_id": forecast["quantile"].round(3),
            "value": forecast["value"].round().astype("int64"),
        }
    )
    return table[targets.notna()].reset_index(drop=True)

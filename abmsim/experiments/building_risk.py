"""Where and when in a building people were exposed and infected."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abmsim.experiments.transmission import place_counts
from abmsim.scenario.schema import Scenario

_MOST_MAP_CELLS = 80


@dataclass(frozen=True)
class BuildingRisk:
    """Means over runs. Exposure is the hours that people at risk spent with a contact.

    Attributes:
        zones: `infections` and `exposure_hours` in each `zone`.
        hours: The same for each `hour` of the day, from 0 to 23.
        infection_map: Infections by [y, x], over equal cells of the plan.
        exposure_map: Hours of exposure, likewise.
    """

    zones: pd.DataFrame
    hours: pd.DataFrame
    infection_map: NDArray[np.float64]
    exposure_map: NDArray[np.float64]


def building_risk(
    scenario: Scenario,
    runs: int,
    infections: Iterable[pd.DataFrame],
    exposures: Iterable[pd.DataFrame],
) -> BuildingRisk:
    """Return the risk in a floor plan, from recorded events given a batch at a time."""
    step_hours, plan = scenario.step_days * 24, scenario.floor_plan
    zones, hours = pd.DataFrame({"zone": plan.zones}), pd.DataFrame({"hour": range(24)})
    by_contact = (batch[batch["origin"] == "contact"] for batch in infections)
    cells, maps = min(_MOST_MAP_CELLS, max(plan.tiles.shape)), []
    for name, batches, weight in (
        ("infections", by_contact, 1 / runs),
        ("exposure_hours", exposures, step_hours / runs),
    ):
        by_zone, by_hour, by_place = np.zeros(len(zones)), np.zeros(24), np.zeros((1, 1))
        for events in batches:
            # A step's contacts are those of the places where the step before left people.
            hour = np.floor((events["step"].to_numpy() - 1) * step_hours + 1e-9).astype(int) % 24
            by_hour += np.bincount(hour, minlength=24)
            by_zone += np.bincount(
                pd.Index(plan.zones).get_indexer(events["zone"]), None, len(zones)
            )
            by_place = by_place + place_counts(events, scenario, cells)
        zones[name], hours[name] = by_zone * weight, by_hour * weight
        maps.append(by_place * weight)
    return BuildingRisk(zones, hours, *maps)

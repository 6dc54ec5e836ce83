"""Where and when in a building people were exposed and infected."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abmsim.errors import InputError
from abmsim.experiments.analyses.builtin import BuiltinAnalysis
from abmsim.experiments.analyses.transmission import met_in_space, place_counts
from abmsim.scenario.schema import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_MAP_CELLS = 80


@dataclass(frozen=True)
class BuildingRisk:
    """The risk in a floor plan, as means over runs.

    Exposure is the hours that people at risk spent with a contact.

    Attributes:
        zones: `infections` and `exposure_hours` in each `zone`.
        hours: `infections` and `exposure_hours` in each `hour` of the day, from 0 to 23.
        infection_map: Infections by [y, x], over equal cells of the plan.
        exposure_map: Hours of exposure by [y, x].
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
    by_contact = (batch[met_in_space(batch)] for batch in infections)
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


class Indoors(BuiltinAnalysis):
    """The risk in a floor plan."""

    @property
    def applies(self) -> bool:
        """Whether the one scenario, or the base of a comparison, is a plan and was recorded."""
        return self.runs.study.kind != "sweep" and "exposures" in self.runs.study.tables(0)

    @cached_property
    def building(self) -> BuildingRisk:
        """Infections and exposure by zone, by hour and by place, in a floor plan."""
        if "exposures" not in self.runs.study.tables(0):
            raise InputError("Risk by zone needs a floor plan, and a run with record=True.")
        logs = (self.runs.batches(0, table) for table in ("infections", "exposures"))
        return building_risk(self.runs.recorded_scenario, self.runs.study.runs, *logs)

    def plot_building(self) -> "Figure":
        """Draw exposure over the floor plan, and infections by zone and by hour."""
        from abmsim.plots.places import plot_building

        risk = self.building
        return plot_building(self.runs.recorded_scenario, risk.zones, risk.hours, risk.exposure_map)

    def files(self) -> dict[str, Callable[[], Any]]:
        """Return the tables by zone and by hour, and the figure of the building."""
        return {
            "zones.csv": lambda: self.building.zones,
            "hours.csv": lambda: self.building.hours,
            "building.png": self.plot_building,
        }

"""When the epidemic reached each place, and what it did there."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abmsim.errors import InputError
from abmsim.experiments.analyses.builtin import BuiltinAnalysis, Summary
from abmsim.frames import steps_in_a_period
from abmsim.scenario.places.atlas import Atlas
from abmsim.scenario.schema import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def daily_incidence(scenario: Scenario, spread: pd.DataFrame) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the last day of each period, and one run's infections a day by [period, place]."""
    assert scenario.atlas is not None
    length, last = steps_in_a_period(scenario), scenario.step_count
    ends = np.arange(length, last + length, length).clip(max=last)
    counts = np.zeros((ends.size, scenario.atlas.sizes.size))
    counts[np.searchsorted(ends, spread["step"]), spread["place"].cat.codes] = spread[
        "new_infections"
    ]
    days = ends * scenario.step_days
    return days, counts / np.diff(days, prepend=0)[:, np.newaxis]


class Geography(BuiltinAnalysis):
    """The epidemic's arrival, attack rate and spread in each of the [places]."""

    @property
    def applies(self) -> bool:
        """Whether every scenario has places."""
        return all(getattr(arm.scenario, "places", None) for arm in self.runs.study.arms)

    def _of(self, arm: int) -> tuple[Scenario, Atlas]:
        scenario = self.runs.study.arms[arm].scenario
        if not isinstance(scenario, Scenario) or scenario.atlas is None:
            raise InputError(f"{scenario.name}: has no [places].")
        return scenario, scenario.atlas

    @property
    def arrivals(self) -> pd.DataFrame:
        """For each run and `place`: the step of `arrival`, the `infections` and the `dead`."""
        self._of(0)
        return self.runs.whole("arrivals")

    @property
    def spread(self) -> pd.DataFrame:
        """For each run and `place`: any `new_infections` in the period that ends with `step`."""
        self._of(0)
        return self.runs.whole("spread")

    def _places(self, arm: int) -> pd.DataFrame:
        scenario, atlas = self._of(arm)
        parts = [
            self.runs.store.read(batch, "arrivals")
            .drop(columns="place")
            .assign(born=self.runs.newcomers(batch, "arrivals"))
            for batch in self.runs.study.batches(arm)
        ]
        by_run = {
            name: pd.DataFrame(it.to_numpy(float, na_value=np.nan).reshape(-1, atlas.sizes.size))
            for name, it in pd.concat(parts).items()
        }
        return pd.DataFrame(
            {
                **{"place": atlas.names, "latitude": atlas.latitude, "longitude": atlas.longitude},
                **{"people": atlas.sizes, "reached": by_run["arrival"].notna().mean()},
                "arrival_day": by_run["arrival"].median() * scenario.step_days,
                "attack_rate": by_run["infections"].mean() / (atlas.sizes + by_run["born"].mean()),
                **{name: by_run[name].mean() for name in ("infections", "dead")},
            }
        )

    @cached_property
    def places(self) -> pd.DataFrame:
        """For each `place`: the share of runs that `reached` it, their median day, and means."""
        return self.runs.joined(self._places)

    def plot_map(self) -> "Figure":
        """Draw the first scenario's days of arrival and attack rates, and snapshots of one run."""
        from abmsim.plots.maps import plot_map

        scenario, atlas = self._of(0)
        first = next(self.runs.batches(0, "spread")).query("run == 0")
        course = daily_incidence(scenario, first)
        return plot_map(atlas, self._places(0), *course, self.runs.names.title)

    def files(self) -> dict[str, Callable[[], Any]]:
        """Return the table and the map."""
        return {"places.csv": lambda: self.places, "map.png": self.plot_map}

    def findings(self) -> dict[str, Any]:
        """Return how many places one scenario reaches, and by when half of those."""
        if self.runs.study.kind != "run":
            return {}
        table, days = self.places, self.places["arrival_day"].dropna()
        half = float(days.median()) if len(days) else None
        return {"places": {"count": len(table), "reached": table["reached"].sum(), "half_by": half}}

    def lines(self, summary: Summary) -> list[str]:
        """Return a sentence on how many places the epidemic reaches, and when."""
        if (found := summary.get("places")) is None:
            return []
        half = "" if found["half_by"] is None else f", half of those by day {found['half_by']:,.0f}"
        return [f"It reaches {found['reached']:,.0f} of the {found['count']:,} places{half}."]

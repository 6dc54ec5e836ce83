"""Dose, CO2 and infections, by room and by hour."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abmsim.errors import InputError
from abmsim.experiments.analyses.builtin import BuiltinAnalysis, Summary
from abmsim.scenario.inputs import start_values
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.air import Air
from abmsim.scenario.sections.plans import Plan
from abmsim.scenario.sections.settings import SPACE
from abmsim.scenario.sections.week import DAY, DAYS, WEEK
from abmsim.scenario.ventilation import airflow
from abmsim.wording import amount

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CELL = ["room", "hour"]
_INFECTIONS = ["infections_by_air", "infections_by_contact"]


def _rooms_of(scenario: Scenario, infections: pd.DataFrame) -> NDArray[Any]:
    if not isinstance(scenario.space, Plan):
        return np.zeros(len(infections), int)
    x, y = (
        (infections[axis].to_numpy() / scenario.space.scale + 1e-12).astype(int) for axis in "xy"
    )
    return np.asarray(scenario.floor_plan.rooms.tiles[y, x], int)


class RoomAir(BuiltinAnalysis):
    """The dose, CO2 and infections in each room, from recorded runs with a setting of air."""

    @property
    def applies(self) -> bool:
        """Whether the one scenario, or the base of a comparison, has air and was recorded."""
        return self.runs.study.kind != "sweep" and "room_hours" in self.runs.study.tables(0)

    @property
    def _scenario(self) -> Scenario:
        if "room_hours" not in self.runs.study.tables(0):
            raise InputError("Results by room need a setting of air, and a run with record=True.")
        return self.runs.recorded_scenario

    @cached_property
    def _sums(self) -> pd.DataFrame:
        """The mean over runs of the sums in each room and hour of the week."""
        scenario, total = self._scenario, None
        for part in self.runs.batches(0, "room_hours"):
            sums = part.drop(columns="run").groupby(_CELL).sum()
            total = sums if total is None else total.add(sums, fill_value=0)
        assert total is not None
        total[_INFECTIONS] = 0.0
        for part in self.runs.batches(0, "infections"):
            for title, setting in zip(_INFECTIONS, (scenario.air, SPACE), strict=True):
                met = part[part["setting"] == setting]
                clock = (scenario.clock[0] + np.rint((met["step"] - 1) * scenario.clock[1])) // 1000
                cells = pd.DataFrame(
                    {"room": _rooms_of(scenario, met), "hour": clock % WEEK // 3600}
                )
                total[title] += cells.astype(int).value_counts().reindex(total.index, fill_value=0)
        return total / self.runs.study.runs

    @cached_property
    def air(self) -> pd.DataFrame:
        """For each `room`, `day` of the week and `hour`: people, CO2, dose and infections."""
        scenario, sums = self._scenario, self._sums.reset_index()
        name = scenario.air or ""
        names = airflow(scenario, name, start_values(scenario)).names
        outdoors = scenario.setting(name, Air).outdoor_co2
        return pd.DataFrame(
            {
                "room": np.take(names, sums["room"]),
                "day": np.take(DAYS, sums["hour"] * 3600 // DAY),
                "hour": sums["hour"] % 24,
                "people": sums["people"] / sums["steps"],
                "co2": outdoors + sums["co2"] / sums["steps"],
                "peak_co2": outdoors + sums["peak_co2"],
                "dose": sums["dose"] / sums["people"].where(sums["people"] > 0),
                **sums[_INFECTIONS],
            }
        )

    @cached_property
    def rooms(self) -> pd.DataFrame:
        """For each `room`: its size and air changes, its highest CO2, its dose and infections."""
        scenario = self._scenario
        flow = airflow(scenario, scenario.air or "", start_values(scenario))
        sums = self._sums.groupby("room").sum().reindex(range(len(flow.names)), fill_value=0)
        periods = np.diff(flow.starts, append=WEEK) / WEEK
        return pd.DataFrame(
            {
                **{
                    "room": flow.names,
                    "volume": flow.volumes,
                    "air_changes": periods @ flow.changes,
                },
                "person_hours": sums["people"] * scenario.step_days * 24,
                "peak_co2": self.air.groupby("room")["peak_co2"]
                .max()
                .reindex(flow.names)
                .to_numpy(),
                "dose": sums["dose"] / sums["people"].where(sums["people"] > 0),
                **sums[_INFECTIONS],
            }
        ).reset_index(drop=True)

    def plot_air(self) -> "Figure":
        """Draw the dose over the plan, the CO2 over a day, and infections by room."""
        from abmsim.plots.air import plot_air

        return plot_air(self._scenario, self.rooms, self.air)

    def files(self) -> dict[str, Callable[[], Any]]:
        """Return the tables by hour and by room, and the figure of the air."""
        return {
            "air.csv": lambda: self.air,
            "rooms.csv": lambda: self.rooms,
            "air.png": self.plot_air,
        }

    def findings(self) -> dict[str, Any]:
        """Return the room with the most CO2."""
        rooms = self.rooms.dropna(subset="peak_co2").nlargest(1, "peak_co2")
        found = [{"room": it.room, "ppm": it.peak_co2} for it in rooms.itertuples()]
        return {"highest_co2": found[0]} if found else {}

    def lines(self, summary: Summary) -> list[str]:
        """Return a sentence on the room with the most CO2."""
        found = summary["kind"] == "run" and summary.get("highest_co2")
        return [f"CO2 is highest in {found['room']}: {amount(found['ppm'])} ppm."] if found else []

"""What the record of who infected whom shows: Rt, generation intervals, offspring and places."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abmsim.experiments.analyses.builtin import BuiltinAnalysis
from abmsim.frames import ORIGINS
from abmsim.scenario.checks.settings import anonymous_settings, require_infectors
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.settings import SPACE
from abmsim.scenario.sections.spaces import Grid

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAP_CELLS = 100


@dataclass(frozen=True)
class Transmission:
    """Summaries of who infected whom, summed over runs.

    Attributes:
        rt: For each `step`: the `cases` infected in it, how many of them have `ended`, their
            `offspring`, and `rt`, the offspring per case. It is low while some have not ended.
        generation_interval: The `infections` that came so many `steps` after their source's.
        offspring: How many `cases` had each number of `offspring`, and how many of those `ended`.
        map: Infections by [y, x], over equal cells of the space. None if it is well mixed.
    """

    rt: pd.DataFrame
    generation_interval: pd.DataFrame
    offspring: pd.DataFrame
    map: NDArray[np.float64] | None


def _parents(infections: pd.DataFrame) -> pd.DataFrame:
    """Return `step`, `parent` and `parent_step` for infections whose source was then infected."""
    children = infections.loc[infections["source"].notna(), ["run", "source", "step"]]
    spells = infections[["run", "agent", "step", "ended"]].reset_index(names="parent")
    linked = pd.merge_asof(
        children.astype("int64").sort_values("step"),
        spells.rename(columns={"agent": "source", "step": "parent_step"}).sort_values(
            "parent_step"
        ),
        left_on="step",
        right_on="parent_step",
        by=["run", "source"],
        allow_exact_matches=False,
    )
    # A carrier can pass the virus on without being a case, or long after being one.
    return linked[linked["parent"].notna() & ~(linked["ended"] < linked["step"]).fillna(False)]


def _add(totals: dict[str, NDArray[Any]], name: str, at: Any, weights: Any = None) -> None:
    old = totals.get(name, np.zeros(0))
    new = np.bincount(np.asarray(at, np.int64), weights, minlength=old.size).astype(float)
    new[: old.size] += old
    totals[name] = new


def _table(index: str, columns: dict[str, NDArray[Any]], rows: int = 0) -> pd.DataFrame:
    rows = max(rows, *(column.size for column in columns.values()))
    padded = {name: np.pad(c, (0, rows - c.size)).astype(np.int64) for name, c in columns.items()}
    return pd.DataFrame({index: np.arange(rows), **padded})


def met_in_space(infections: pd.DataFrame) -> pd.Series:
    """Return which infections were by a contact in the space, and not in another setting."""
    return (
        infections["setting"] == SPACE
        if "setting" in infections
        else infections["origin"] == "contact"
    )


def place_counts(events: pd.DataFrame, scenario: Scenario, cells: int) -> NDArray[np.float64]:
    """Return events by [y, x], with about `cells` square cells along the longer side."""
    assert scenario.extent is not None
    width, height = (end + isinstance(scenario.space, Grid) for end in scenario.extent)
    side = max(width, height) / cells
    side = np.ceil(side) if isinstance(scenario.space, Grid) else side
    edges = [np.arange(np.ceil(length / side - 1e-9) + 1) * side for length in (height, width)]
    return np.asarray(np.histogram2d(events["y"], events["x"], edges)[0])


def analyse(scenario: Scenario, batches: Iterable[pd.DataFrame]) -> Transmission:
    """Return the summaries of recorded infections, given as whole runs a batch at a time."""
    totals: dict[str, NDArray[Any]] = {}
    places: Any = 0
    for infections in batches:
        parents, ended = _parents(infections), infections["ended"].notna().to_numpy(float)
        offspring = np.bincount(parents["parent"].to_numpy(np.int64), minlength=len(infections))
        _add(totals, "cases", infections["step"])
        _add(totals, "ended", infections["step"], ended)
        _add(totals, "offspring", infections["step"], offspring)
        _add(totals, "intervals", parents["step"] - parents["parent_step"])
        _add(totals, "cases with", offspring)
        _add(totals, "ended with", offspring, ended)
        if scenario.extent is not None:
            local = infections[met_in_space(infections) | ~infections["origin"].isin(ORIGINS[:3])]
            places = places + place_counts(local, scenario, _MAP_CELLS)
    by_step = {name: totals[name] for name in ("cases", "ended", "offspring")}
    rt = _table("step", by_step, scenario.step_count + 1)
    return Transmission(
        rt=rt.assign(rt=rt["offspring"] / rt["cases"].where(rt["cases"] > 0)),
        generation_interval=_table("steps", {"infections": totals["intervals"]}),
        offspring=_table(
            "offspring", {"cases": totals["cases with"], "ended": totals["ended with"]}
        ),
        map=None if scenario.extent is None else places,
    )


class Chains(BuiltinAnalysis):
    """The chains of infection in recorded runs."""

    @property
    def applies(self) -> bool:
        """Whether the study is of one scenario, and has recorded every infector."""
        is_recorded = self.runs.study.kind == "run" and self.runs.study.record
        return is_recorded and not anonymous_settings(self.runs.recorded_scenario)

    @cached_property
    def transmission(self) -> Transmission:
        """Rt, generation intervals, offspring and a map. It needs `record=True`."""
        require_infectors(self.runs.recorded_scenario, "an analysis of transmission")
        return analyse(self.runs.recorded_scenario, self.runs.batches(0, "infections"))

    def plot_transmission(self) -> "Figure":
        """Draw Rt, the generation interval, the offspring distribution and the map."""
        from abmsim.plots.transmission import plot_transmission

        found = self.transmission
        tables = found.rt, found.generation_interval, found.offspring
        return plot_transmission(*tables, found.map, self.runs.recorded_scenario)

    def files(self) -> dict[str, Callable[[], Any]]:
        """Return the tables of Rt, generation intervals and offspring, and their figure."""
        return {
            "rt.csv": lambda: self.transmission.rt,
            "generation_interval.csv": lambda: self.transmission.generation_interval,
            "offspring.csv": lambda: self.transmission.offspring,
            "transmission.png": self.plot_transmission,
        }

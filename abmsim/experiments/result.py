"""A finished study, as tables, a summary and a figure. Each is worked out when first asked for."""

from __future__ import annotations

import math
import platform
from collections.abc import Callable, Iterator
from functools import cached_property
from html import escape
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from abmsim import __version__
from abmsim.errors import InputError
from abmsim.experiments import summaries
from abmsim.experiments.building_risk import BuildingRisk, building_risk
from abmsim.experiments.folder import FORMAT_VERSION
from abmsim.experiments.stores import Store
from abmsim.experiments.study import Study
from abmsim.experiments.transmission import Transmission, analyse
from abmsim.progress import Progress, silent
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.plans import Plan

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from abmsim.equations.mean_field import MeanField


class Result:
    """The runs of a scenario, from `abmsim.run` or `abmsim.load`."""

    def __init__(self, study: Study, store: Store, *, with_baseline: bool = False) -> None:
        self._study, self._store, self._with_baseline = study, store, with_baseline

    @property
    def seed(self) -> int:
        """The seed, given or chosen."""
        return self._study.seed

    @property
    def folder(self) -> Path | None:
        """The results folder, if there is one."""
        return self._store.folder

    @cached_property
    def counts(self) -> pd.DataFrame:
        """`run`, `step`, a column for each state, and `new_infections`."""
        return self._joined(lambda arm: self._whole(arm, "counts"))

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        """A row for each run: infections, attack rate, peak and its step, deaths, and its end."""
        return self._joined(self._outcomes_of.__getitem__)

    @cached_property
    def bands(self) -> pd.DataFrame:
        """The mean and quantiles over runs, for each state or total and each step."""
        return self._joined(self._bands_of.__getitem__)

    @cached_property
    def infections(self) -> pd.DataFrame:
        """Who infected whom, where and when. It needs `record=True`."""
        self._recorded_scenario()
        return self._joined(lambda arm: self._whole(arm, "infections"))

    @cached_property
    def transmission(self) -> Transmission:
        """Rt, generation intervals, offspring and a map. It needs `record=True`."""
        return analyse(self._recorded_scenario(), self._batches(0, "infections"))

    @cached_property
    def building(self) -> BuildingRisk:
        """Infections and exposure by zone, by hour and by place, in a floor plan."""
        if not self._is_in_building:
            raise InputError("Risk by zone needs a floor plan, and a run with record=True.")
        logs = (self._batches(0, table) for table in ("infections", "exposures"))
        return building_risk(self._recorded_scenario(), self._study.runs, *logs)

    @cached_property
    def baseline(self) -> pd.DataFrame:
        """The mean field's counts: what the scenario would give if space played no part."""
        return self._mean_field.counts

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        libraries = {name: version(name) for name in ("numpy", "numba", "mesa")}
        return {
            "format_version": FORMAT_VERSION,
            "kind": self._study.kind,
            "scenario": self._study.arms[0].scenario.name,
            **{key: getattr(self._study, key) for key in ("seed", "runs", "engine")},
            "steps": self._study.arms[0].steps,
            "versions": {"abmsim": __version__, "python": platform.python_version(), **libraries},
            **self._findings(),
        }

    def plot(self) -> Figure:
        """Draw the counts: with several runs, their median and the central 90%."""
        from abmsim.experiments.figures import curves_figure

        return curves_figure(self)

    def plot_transmission(self) -> Figure:
        """Draw Rt, the generation interval, the offspring distribution and the map."""
        from abmsim.experiments.figures import transmission_figure

        return transmission_figure(self)

    def plot_building(self) -> Figure:
        """Draw exposure over the floor plan, and infections by zone and by hour."""
        from abmsim.experiments.figures import building_figure

        return building_figure(self)

    def animate(
        self,
        path: str | Path,
        *,
        run: int = 0,
        frames: int = 100,
        overwrite: bool = False,
        progress: Progress = silent,
    ) -> None:
        """Play one run again, and write it as a GIF of the space beside the curves."""
        from abmsim.experiments.replay import animate

        animate(self, Path(path), run, frames, overwrite, progress)

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write a results folder."""
        from abmsim.experiments.export import save_copy

        save_copy(self, Path(folder), overwrite)

    def __repr__(self) -> str:
        from abmsim.experiments.wording import text_report

        return text_report(self)

    def _repr_html_(self) -> str:
        from abmsim.experiments.wording import report

        title, table, notes = report(self)
        paragraphs = "".join(f"<p>{escape(note)}</p>" for note in notes)
        body = table.to_html(index=False, border=0)
        no_maths = "tex2jax_ignore mathjax_ignore"
        return f'<div class="{no_maths}"><b>{escape(title)}</b>{body}{paragraphs}</div>'

    def _findings(self) -> dict[str, Any]:
        arm, outcomes, bands = self._study.arms[0], self._outcomes_of[0], self._bands_of[0]
        spreads = {name: summaries.spread(outcomes[name]) for name in summaries.OUTCOMES}
        last = bands[(bands["step"] == arm.steps) & (bands["series"] != "new_infections")]
        findings = {
            "peak": {
                "of": arm.layout.infected,
                "size": spreads.pop("peak"),
                "step": spreads.pop("peak_step"),
            },
            "totals": spreads,
            "final": dict(zip(last["series"], last["mean"].tolist(), strict=True)),
        }
        if not isinstance(arm.scenario, Scenario):
            return {**findings, "equations": arm.solution.summary}
        findings |= {name: summaries.chance(outcomes[name]) for name in ("ended", "died_out")}
        if self._with_baseline:
            r0, notes = self._mean_field.r0, list(self._mean_field.notes)
            findings["baseline"] = {"r0": "infinite" if r0 == math.inf else r0, "notes": notes}
        return {"population": arm.scenario.population, **findings}

    @cached_property
    def _mean_field(self) -> MeanField:
        return self._solve_mean_field(silent)

    def _solve_mean_field(self, progress: Progress) -> MeanField:
        from abmsim.equations.mean_field import mean_field

        if not isinstance(scenario := self._study.arms[0].scenario, Scenario):
            raise InputError(f"{scenario.name}: is an equation model already. Drop --baseline.")
        return mean_field(scenario, progress=progress)

    @cached_property
    def _outcomes_of(self) -> list[pd.DataFrame]:
        return [
            pd.concat(
                [
                    summaries.run_outcomes(arm.layout, part)
                    for part in self._batches(index, "counts")
                ],
                ignore_index=True,
            )
            for index, arm in enumerate(self._study.arms)
        ]

    @cached_property
    def _bands_of(self) -> list[pd.DataFrame]:
        return [
            summaries.quantile_bands(arm.layout, self._batches(index, "counts"))
            for index, arm in enumerate(self._study.arms)
        ]

    @property
    def _is_in_building(self) -> bool:
        space = getattr(self._study.arms[0].scenario, "space", None)
        return self._study.record and isinstance(space, Plan)

    def _recorded_scenario(self) -> Scenario:
        scenario = self._study.arms[0].scenario
        if not self._study.record or not isinstance(scenario, Scenario):
            raise InputError("Infections were not recorded. Run again with record=True.")
        return scenario

    def _batches(self, arm: int, table: str) -> Iterator[pd.DataFrame]:
        return (self._store.read(batch, table) for batch in self._study.batches(arm))

    def _whole(self, arm: int, table: str) -> pd.DataFrame:
        return pd.concat(self._batches(arm, table), ignore_index=True)

    def _labelled(self, arm: int, table: pd.DataFrame) -> pd.DataFrame:
        labels = self._study.arms[arm].labels
        return pd.concat([pd.DataFrame(labels, table.index), table], axis=1) if labels else table

    def _joined(self, table_of: Callable[[int], pd.DataFrame]) -> pd.DataFrame:
        arms = range(len(self._study.arms))
        return pd.concat([self._labelled(arm, table_of(arm)) for arm in arms], ignore_index=True)

    def _exports(self) -> Iterator[tuple[str, pd.DataFrame | Figure]]:
        """Yield the tables and figures of the results folder, beside the counts, by file name."""
        yield "curves.png", self.plot()
        if self._study.runs > 1:
            yield from {"runs.csv": self.outcomes, "bands.csv": self.bands}.items()
        if self._with_baseline:
            yield "baseline.csv", self.baseline
        if self._study.record:
            for name in ("rt", "generation_interval", "offspring"):
                yield f"{name}.csv", getattr(self.transmission, name)
            yield "transmission.png", self.plot_transmission()
        if self._is_in_building:
            yield from {"zones.csv": self.building.zones, "hours.csv": self.building.hours}.items()
            yield "building.png", self.plot_building()

"""A finished study, as tables, a summary and a figure. Each is worked out when first asked for."""

import platform
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from abmsim import __version__
from abmsim.experiments.analyses.building_risk import BuildingRisk
from abmsim.experiments.analyses.custom import Analysis
from abmsim.experiments.analyses.custom_running import apply_analysis, checked_analyses
from abmsim.experiments.analyses.register import BuiltinAnalyses
from abmsim.experiments.analyses.transmission import Transmission
from abmsim.experiments.analysis_outputs import AnalysisOutput, AnalysisOutputs
from abmsim.experiments.export import save_copy
from abmsim.experiments.finished_runs import Runs
from abmsim.experiments.replay import animate
from abmsim.experiments.wording import Report, report
from abmsim.files.results_folder import FORMAT_VERSION
from abmsim.progress import Progress, silent

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result:
    """The runs of a scenario, from `abmsim.run` or `abmsim.load`.

    A member that the runs cannot give raises an `InputError` that says what it needs.

    Attributes:
        analyses: By name, the `table` and `plot()` of each `abmsim.Analysis` that was given.
    """

    def __init__(self, runs: Runs, builtin: BuiltinAnalyses | None = None) -> None:
        self._runs, self._builtin = runs, builtin or BuiltinAnalyses(runs)
        self.analyses = AnalysisOutputs()

    @property
    def seed(self) -> int:
        """The seed, given or chosen."""
        return self._runs.study.seed

    @property
    def folder(self) -> Path | None:
        """The results folder, if there is one."""
        return self._runs.store.folder

    @cached_property
    def counts(self) -> pd.DataFrame:
        """`run`, `step`, a column for each state, and `new_infections`."""
        return self._runs.whole("counts")

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        """A row for each run: infections, attack rate, peak and its step, deaths, and its end."""
        return self._runs.joined(self._runs.outcomes.__getitem__)

    @cached_property
    def bands(self) -> pd.DataFrame:
        """The mean and quantiles over runs, for each state or total and each step."""
        return self._runs.joined(self._runs.bands.__getitem__)

    @cached_property
    def infections(self) -> pd.DataFrame:
        """Who infected whom, where and when. It needs `record=True`."""
        _ = self._runs.recorded_scenario
        return self._runs.whole("infections")

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        study = self._runs.study
        libraries = {name: version(name) for name in ("numpy", "numba", "mesa")}
        facts = {
            "format_version": FORMAT_VERSION,
            "kind": study.kind,
            "scenario": study.arms[0].scenario.name,
            **{key: getattr(study, key) for key in ("seed", "runs", "engine")},
            "steps": study.arms[0].steps,
            **self._runs.scale.facts,
            "versions": {"abmsim": __version__, "python": platform.python_version(), **libraries},
        }
        for analysis in self._builtin.applicable():
            facts |= analysis.findings()
        return self.analyses.listed_in(facts)

    def plot(self) -> "Figure":
        """Draw the main figure: the curves, what each policy averts, or the sweep."""
        return self._builtin.headline.plot()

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
        animate(self._runs, Path(path), run, frames, overwrite, progress)

    def analyse(self, analysis: Analysis) -> AnalysisOutput:
        """Apply an analysis now, and keep its output in `analyses`. Only `save` writes it."""
        ((name, analysis),) = checked_analyses([analysis], record=self._runs.study.record).items()
        self.analyses.add(apply_analysis(name, analysis, self))
        self.summary = self.analyses.listed_in(self.summary)
        return self.analyses[name]

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write a results folder."""
        save_copy(self._runs, self._builtin, self.analyses, self.summary, Path(folder), overwrite)

    @property
    def printed(self) -> Report:
        """What printing the result shows: a `title`, a `table` of text, and `notes`."""
        return report(self._builtin, self.summary)

    def __copy__(self) -> Self:
        """Return a result of the same runs with tables of its own, which can safely be changed."""
        twin = type(self)(Runs(self._runs.study, self._runs.store, **self._runs.asked))
        twin.analyses.update(self.analyses)
        return twin

    def __repr__(self) -> str:
        return self.printed.text()

    def _repr_html_(self) -> str:
        return self.printed.html()

    # The mean field and parameter uncertainty

    @property
    def baseline(self) -> pd.DataFrame:
        """The mean field's counts: what the scenario would give if space played no part."""
        return self._builtin.baseline.baseline

    @property
    def draws(self) -> pd.DataFrame:
        """For each `run`: its value of each uncertain key."""
        return self._builtin.uncertainty.draws

    @property
    def uncertainty(self) -> pd.DataFrame:
        """For each `outcome`: its central 90%, `sd`, `sd_chance` and `sd_uncertainty`."""
        return self._builtin.uncertainty.uncertainty

    @property
    def averted_spread(self) -> pd.DataFrame:
        """The columns of `uncertainty`, for what each policy of a comparison averts."""
        return self._builtin.uncertainty.averted_spread

    # From a fit over time

    @property
    def reported(self) -> pd.DataFrame:
        """For each `scenario`, `series` and week: the reports in people, with their central 90%."""
        return self._builtin.reporting.reported

    @property
    def projection(self) -> pd.DataFrame:
        """The reports of the weeks after the counts, as hubverse quantiles and samples."""
        return self._builtin.reporting.projection

    def plot_reported(self) -> "Figure":
        """Draw the weekly reports under each scenario."""
        return self._builtin.reporting.plot_reported()

    # Choosing between scenarios

    @property
    def best(self) -> pd.DataFrame:
        """For each scenario and `outcome`: the `chance` that it has the lowest. Ties are shared."""
        return self._builtin.choosing.best

    @property
    def exceedance(self) -> pd.DataFrame:
        """For each `outcome`: the `chance` that it passes its `limit`, from `low` to `high`."""
        return self._builtin.choosing.exceedance

    @property
    def cost_effectiveness(self) -> pd.DataFrame:
        """For each policy and `outcome`: the `added_cost`, and `cost_each` of those `averted`."""
        return self._builtin.choosing.cost_effectiveness

    # By age, or another column

    @property
    def counts_by(self) -> pd.DataFrame:
        """`counts` for each group of `by`."""
        return self._builtin.breakdown.counts_by

    @property
    def outcomes_by(self) -> pd.DataFrame:
        """For each group and `outcome`: its `people`, and the `mean`, `median`, `q05` and `q95`."""
        return self._builtin.breakdown.outcomes_by

    @property
    def averted_by(self) -> pd.DataFrame:
        """A comparison's `table` for each group of `by`."""
        return self._builtin.breakdown.averted_by

    def plot_by(self) -> "Figure":
        """Draw the outcomes in each group; and of one scenario, each group's incidence."""
        return self._builtin.breakdown.plot_by()

    # By place

    @property
    def places(self) -> pd.DataFrame:
        """For each `place`: the share of runs that `reached` it, their median day, and means."""
        return self._builtin.geography.places

    @property
    def arrivals(self) -> pd.DataFrame:
        """For each run and `place`: the step of `arrival`, the `infections` and the `dead`."""
        return self._builtin.geography.arrivals

    @property
    def spread(self) -> pd.DataFrame:
        """For each run and `place`: any `new_infections` in the period that ends with `step`."""
        return self._builtin.geography.spread

    def plot_map(self) -> "Figure":
        """Draw the first scenario's days of arrival and attack rates, and snapshots of one run."""
        return self._builtin.geography.plot_map()

    # From the record of who infected whom

    @property
    def transmission(self) -> Transmission:
        """Rt, generation intervals, offspring and a map. It needs `record=True`."""
        return self._builtin.chains.transmission

    @property
    def line_list(self) -> pd.DataFrame:
        """A row for each infection, with the time of each stage. It needs [line_list]."""
        return self._builtin.cases.line_list

    def plot_stocks(self) -> "Figure":
        """Draw each stock over time."""
        return self._builtin.stocks.plot_stocks()

    def plot_transmission(self) -> "Figure":
        """Draw Rt, the generation interval, the offspring distribution and the map."""
        return self._builtin.chains.plot_transmission()

    @property
    def settings(self) -> pd.DataFrame:
        """For each `setting`: its mean `infections` a run, and its `share` of those by contact."""
        return self._builtin.setting_shares.settings

    def plot_settings(self) -> "Figure":
        """Draw the first scenario's infections in each setting over time, and their shares."""
        return self._builtin.setting_shares.plot_settings()

    @property
    def building(self) -> BuildingRisk:
        """Infections and exposure by zone, by hour and by place, in a floor plan."""
        return self._builtin.indoors.building

    def plot_building(self) -> "Figure":
        """Draw exposure over the floor plan, and infections by zone and by hour."""
        return self._builtin.indoors.plot_building()

    @property
    def air(self) -> pd.DataFrame:
        """For each `room`, `day` of the week and `hour`: people, CO2, dose and infections."""
        return self._builtin.room_air.air

    @property
    def rooms(self) -> pd.DataFrame:
        """For each `room`: its size and air changes, its highest CO2, its dose and infections."""
        return self._builtin.room_air.rooms

    def plot_air(self) -> "Figure":
        """Draw the dose over the plan, the CO2 over a day, and infections by room."""
        return self._builtin.room_air.plot_air()

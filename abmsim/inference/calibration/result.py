"""What `abmsim.calibrate` returns."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from abmsim.experiments.analysis_outputs import AnalysisOutputs, files_of
from abmsim.experiments.fitted import TABLES
from abmsim.experiments.summaries import coverage_in_short
from abmsim.files.results_folder import Writer, writing
from abmsim.scenario.saving import scenario_files
from abmsim.scenario.schema import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KIND = "calibration"
_FIGURE = "calibration.png"


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """An approximate posterior, and how its runs compare with the reports.

    Attributes:
        posterior: A row for each particle: the varied keys and a `weight`.
        parameters: Each `parameter`'s `median`, 90% from `low` to `high`, and its prior.
        predictive: For each `date`: what was `observed`, and the `median` and 90% band of new
            runs. With several series, it has the column `series`.
        scenario: The scenario with the medians, which `abmsim.run` takes.
        summary: The seed, how far the search got, and the `warnings`.
        notes: What was assumed, and what looks wrong.
        fitting_runs: For each particle, the `run` that gave it, its `infections` and checksums.
        analyses: By name, the `table` and `plot()` of each `abmsim.Analysis` that was given.
    """

    posterior: pd.DataFrame
    parameters: pd.DataFrame
    predictive: pd.DataFrame
    scenario: Scenario
    summary: dict[str, Any]
    notes: tuple[str, ...]
    fitting_runs: pd.DataFrame
    analyses: AnalysisOutputs = field(default_factory=AnalysisOutputs)

    def plot(self) -> "Figure":
        """Draw the predictive band over the reports, and each parameter's posterior."""
        from abmsim.plots.calibration import plot_calibration

        record, runs = self.scenario.calibration, len(self.posterior)
        title = f"{self.scenario.name}, calibrated"
        title += ": mind the warnings on this fit" * bool(record and record.warnings)
        band = f"90% of {runs:,} runs{coverage_in_short(runs)}"
        return plot_calibration(self.predictive, self.posterior, self.parameters, title, band)

    def save(self, folder: str | Path, *, overwrite: bool = False) -> Path:
        """Write the tables, the figure, `scenario.toml` and `summary.json`."""
        planned = [*planned_files(self.scenario), *files_of(self.analyses)]
        with writing(folder, planned, overwrite=overwrite) as writer:
            write_calibration(self, writer)
        return Path(folder)

    def _more_files(self) -> Iterable[tuple[str, Any]]:
        """Return the name and the content of each file that only some calibrations have."""
        return ()

    def __repr__(self) -> str:
        table = self.parameters.to_string(index=False, float_format="{:.4g}".format)
        return f"{table}\n{self.summary['simulations']:,} simulations, seed {self.summary['seed']}"


def planned_files(scenario: Scenario) -> list[str]:
    """Return the files of a scenario's calibration."""
    return [*scenario_files(scenario), *(f"{name}.csv" for name in TABLES), _FIGURE]


def write_calibration(found: Calibration, writer: Writer) -> None:
    """Write a calibration's scenario, tables, figure, analyses and summary."""
    tables = {f"{name}.csv": getattr(found, name) for name in TABLES}
    for name, content in (
        scenario_files(found.scenario) | tables | {_FIGURE: found.plot()}
    ).items():
        writer.write(name, content)
    for name, content in found._more_files():  # noqa: SLF001
        writer.write(name, content)
    found.analyses.write(writer)
    writer.finish(KIND, {**found.summary, "notes": found.notes})

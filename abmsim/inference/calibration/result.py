"""What `abmsim.calibrate` returns."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from abmsim.files.output import atomic, claim_folder
from abmsim.inference.saving import save_results
from abmsim.scenario.saving import scenario_files
from abmsim.scenario.schema import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """An approximate posterior, and how its runs compare with the reports.

    Attributes:
        posterior: A row for each particle: the varied keys and a `weight`.
        parameters: Each `parameter`'s `median`, 90% from `low` to `high`, and its prior.
        predictive: For each `date`: what was `observed`, and the same of fresh runs.
        scenario: The scenario with the medians, which `abmsim.run` takes.
        summary: The seed, and how far the search got.
        notes: What was assumed, and what looks wrong.
    """

    posterior: pd.DataFrame
    parameters: pd.DataFrame
    predictive: pd.DataFrame
    scenario: Scenario
    summary: dict[str, Any]
    notes: tuple[str, ...]

    def plot(self) -> "Figure":
        """Draw the predictive band over the reports, and each parameter's posterior."""
        from abmsim.plots.calibration import plot_calibration

        return plot_calibration(
            self.predictive, self.posterior, self.parameters, self.scenario.name
        )

    def save(self, folder: str | Path, *, overwrite: bool = False) -> Path:
        """Write the tables, the figure, `scenario.toml` and `summary.json`."""
        path = claim_folder(Path(folder), overwrite=overwrite)
        for name, content in scenario_files(self.scenario).items():
            with atomic(path / name) as scratch:
                scratch.write_bytes(content)
        tables = {name: getattr(self, name) for name in ("posterior", "parameters", "predictive")}
        facts = {**self.summary, "notes": self.notes}
        return save_results(path, "calibration", tables, self.plot(), facts, overwrite=True)

    def __repr__(self) -> str:
        table = self.parameters.to_string(index=False, float_format="{:.4g}".format)
        return f"{table}\n{self.summary['simulations']:,} simulations, seed {self.summary['seed']}"

"""A results folder that holds no runs: that of a fit, a forecast, a calibration or a report."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import pandas as pd

from abmsim.errors import InputError
from abmsim.experiments.analysis_outputs import AnalysisOutputs
from abmsim.experiments.stored_tables import read_table
from abmsim.files.results_folder import SUMMARY_FILE, read_json


@dataclass(frozen=True)
class ReportFolder:
    """A folder's `summary`, its CSV files as `tables` by stem, and the user's own `analyses`."""

    folder: Path
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    analyses: AnalysisOutputs = field(default_factory=AnalysisOutputs)

    @classmethod
    def read(cls, folder: Path, decimal: str | None = None) -> Self:
        """Read a folder."""
        if (folder / "parts").is_dir() and not (folder / SUMMARY_FILE).exists():
            raise InputError(f"{folder}: is not finished. Repeat the command with --resume.")
        summary = read_json(folder / SUMMARY_FILE)
        tables = {file.stem: read_table(file, decimal) for file in sorted(folder.glob("*.csv"))}
        return cls(folder, summary, tables, AnalysisOutputs.read(folder))

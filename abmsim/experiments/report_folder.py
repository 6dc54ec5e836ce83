"""A results folder that holds no runs: that of a fit, a forecast, a calibration or a report."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd

from abmsim.experiments.folder import SUMMARY_FILE, read_json
from abmsim.experiments.stored_tables import read_table


@dataclass(frozen=True)
class ReportFolder:
    """Its `summary.json`, and each CSV file as a table, by name without the ending."""

    folder: Path
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Read a folder."""
        summary = read_json(folder / SUMMARY_FILE)
        tables = {file.stem: read_table(file) for file in sorted(folder.glob("*.csv"))}
        return cls(folder, summary, tables)

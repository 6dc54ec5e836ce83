"""A results folder that holds no runs: that of a fit, a forecast, a calibration or a report."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd

from abmsim.errors import InputError
from abmsim.experiments.folder import SUMMARY_FILE, read_json


@dataclass(frozen=True)
class ReportFolder:
    """Its `summary.json`, and each CSV file as a table, by name without the ending."""

    folder: Path
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Read a folder."""
        summary, tables = read_json(folder / SUMMARY_FILE), {}
        for file in sorted(folder.glob("*.csv")):
            try:
                tables[file.stem] = pd.read_csv(file, keep_default_na=False, na_values=[""])
            except ValueError as error:
                raise InputError(f"{file}: is damaged ({error}). Use another copy.") from None
        return cls(folder, summary, tables)

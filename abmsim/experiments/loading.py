"""`abmsim.load`: a results folder, opened again."""

from pathlib import Path

import pandas as pd

from abmsim.errors import InputError
from abmsim.experiments.comparison import Comparison
from abmsim.experiments.folder import STUDY_FILE, SUMMARY_FILE, read_json, read_study
from abmsim.experiments.report_folder import ReportFolder
from abmsim.experiments.result import Result
from abmsim.experiments.stores import FolderStore
from abmsim.experiments.sweeping import Sweep

_KINDS = {"run": Result, "compare": Comparison, "sweep": Sweep}


def load(folder: str | Path) -> Result | ReportFolder:
    """Open a results folder. That of a fit, forecast, calibration or reproduction gives tables."""
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder. Check the path.")
    if not (folder / STUDY_FILE).exists():
        return ReportFolder.read(folder)
    study, store = read_study(folder), FolderStore(folder)
    if missing := sum(batch.runs for batch in study.batches() if not store.has(batch)):
        raise InputError(
            f"{folder}: lacks {missing:,} of its {study.runs * len(study.arms):,} runs. "
            "Repeat the command with --resume."
        )
    # What was stored stands, even if a later abmsim would work it out otherwise.
    has_baseline = (folder / "baseline.csv").exists()
    result = _KINDS[study.kind](study, store, with_baseline=has_baseline)
    if (folder / SUMMARY_FILE).exists():
        result.summary = read_json(folder / SUMMARY_FILE)
    if has_baseline:
        columns = ["step", *study.arms[0].layout.states, "new_infections"]
        result.baseline = pd.read_csv(folder / "baseline.csv", header=0, names=columns)
    return result

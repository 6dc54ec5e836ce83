"""`abmsim.load`: a results folder, opened again."""

from pathlib import Path

from abmsim.errors import InputError
from abmsim.experiments.comparison import Comparison
from abmsim.experiments.folder import STUDY_FILE, SUMMARY_FILE, read_json, read_study
from abmsim.experiments.report_folder import ReportFolder
from abmsim.experiments.result import Result
from abmsim.experiments.stored_tables import read_baseline
from abmsim.experiments.stores import FolderStore
from abmsim.experiments.sweeping import Sweep
from abmsim.scenario.schema import Scenario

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
    baseline, scenario = folder / "baseline.csv", study.arms[0].scenario
    result = _KINDS[study.kind](study, store, with_baseline=baseline.exists())
    if (folder / SUMMARY_FILE).exists():
        result.summary = read_json(folder / SUMMARY_FILE)
    if baseline.exists() and isinstance(scenario, Scenario):
        result.baseline = read_baseline(baseline, scenario.states, scenario.step_count)
    return result

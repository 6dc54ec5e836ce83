"""`abmsim.load`: a results folder, opened again."""

from pathlib import Path

from abmsim.errors import InputError
from abmsim.experiments.analyses.register import BuiltinAnalyses
from abmsim.experiments.analysis_outputs import AnalysisOutputs
from abmsim.experiments.comparison_result import Comparison
from abmsim.experiments.finished_runs import Runs
from abmsim.experiments.folder import holds_study, read_study
from abmsim.experiments.report_folder import ReportFolder
from abmsim.experiments.result import Result
from abmsim.experiments.stores import FolderStore
from abmsim.experiments.sweeping import Sweep
from abmsim.files.results_folder import SUMMARY_FILE, read_json

_KINDS = {"run": Result, "compare": Comparison, "sweep": Sweep}


def load(folder: str | Path, *, decimal: str | None = None) -> Result | ReportFolder:
    """Open a results folder. A fit, forecast, calibration or reproduction gives its tables.

    Args:
        folder: The folder's path.
        decimal: The decimal mark, "." or ",", of tables that a spreadsheet saved again.
    """
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder. Check the path.")
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal: must be "." or ",", not {decimal!r}.')
    if not holds_study(folder):
        return ReportFolder.read(folder, decimal)
    study, store = read_study(folder), FolderStore(folder)
    if missing := sum(batch.runs for batch in study.batches() if not store.has(batch)):
        raise InputError(
            f"{folder}: lacks {missing:,} of its {study.runs * len(study.arms):,} runs. "
            "Repeat the command with --resume."
        )
    runs = Runs(study, store)
    result = _KINDS[study.kind](runs, builtin := BuiltinAnalyses(runs))
    # The stored summary is used, even if this version would compute another.
    if (folder / SUMMARY_FILE).exists():
        result.summary = read_json(folder / SUMMARY_FILE)
        for analysis in builtin:
            analysis.restore(folder, result.summary, decimal)
        result.analyses = AnalysisOutputs.read(folder)
    return result

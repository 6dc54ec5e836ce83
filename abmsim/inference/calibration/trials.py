"""Running a calibration's trials, and keeping them in its folder so that it can be resumed.

Every proposal follows from the seed and the trials before it. So a resumed search starts over,
finds its trials stored, and ends where an unbroken one does.
"""

import hashlib
from collections.abc import Sequence
from functools import partial
from importlib.metadata import version
from typing import Any

import pandas as pd

from abmsim import __version__
from abmsim.experiments.executors import Executor
from abmsim.experiments.stores import read_part, write_part
from abmsim.files.results_folder import FORMAT_VERSION, Writer
from abmsim.inference.calibration.target import Target, Trial
from abmsim.inference.reports import Floats
from abmsim.progress import Progress
from abmsim.scenario.saving import scenario_files

RECORD_FILE = "calibration.json"

# A task is the work lost in a crash.
_AGENT_STEPS_IN_A_TASK = 100_000_000
_TASKS_IN_A_GENERATION = 16


def description(target: Target, counts: Floats, **search: Any) -> dict[str, Any]:
    """Return all that decides a calibration's result, as JSON holds it."""

    def digest(*parts: bytes) -> str:
        return hashlib.sha256(b"\0".join(parts)).hexdigest()

    return {
        "format_version": FORMAT_VERSION,
        "abmsim": __version__,
        **{name: version(name) for name in ("numpy", "scipy", "pyabc")},
        **{key: getattr(target, key) for key in ("seed", "observe", "reporting", "scale")},
        **search,
        "counts_digest": digest(*(it.tobytes() for it in (counts, target.starts, target.ends))),
        "values_digest": digest(*scenario_files(target.scenario).values()),
    }


class Trials:
    """Simulates trials, unless they are stored, and reports how many of the budget are done."""

    def __init__(
        self,
        target: Target,
        executor: Executor,
        writer: Writer | None,
        budget: int,
        progress: Progress,
    ) -> None:
        self._target, self._executor, self._writer = target, executor, writer
        self._budget, self._progress, self._done = budget, progress, 0

    def __call__(self, trials: list[Trial]) -> list[Floats]:
        """Return the reports of each trial."""
        target, writer = self._target, self._writer
        fitting = _AGENT_STEPS_IN_A_TASK // (target.scenario.population * int(target.ends[-1]))
        size = max(1, min(fitting, max(10, len(trials) // _TASKS_IN_A_GENERATION)))
        tasks = {
            f"parts/trials/{trials[first][0]:09}.parquet": trials[first : first + size]
            for first in range(0, len(trials), size)
        }
        found: dict[str, Sequence[Floats]] = {}

        def count(name: str, reports: Sequence[Floats]) -> None:
            found[name] = reports
            self._done += len(reports)

        def keep(name: str, reports: Sequence[Floats]) -> None:
            if writer is not None:
                write_part(writer, name, pd.DataFrame({"reports": list(reports)}))
            count(name, reports)

        for name in tasks:
            if writer is not None and writer.has(name):
                count(name, read_part(writer.path / name)["reports"].tolist())
        missing = [name for name in tasks if name not in found]
        self._executor.run(
            missing, lambda it: partial(target.simulate, tasks[it]), keep, self._report
        )
        self._report(0)
        return [reports for name in tasks for reports in found[name]]

    def _report(self, in_hand: int) -> None:
        self._progress(min(self._done + in_hand, self._budget), self._budget)

"""A search's runs, kept in its folder so that it can be resumed.

Every proposal follows from the seed and the trials before it. So a resumed search starts over,
finds its trials stored, and ends where an unbroken one does.
"""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abmsim import __version__
from abmsim.arguments import check_threads, choose_seed
from abmsim.engine.run.memory import bytes_needed, require_room
from abmsim.errors import InputError
from abmsim.experiments.analyses.custom import Analysis
from abmsim.experiments.analyses.custom_running import apply_analyses
from abmsim.experiments.analysis_outputs import AnalysisOutputs
from abmsim.experiments.cluster import executor_for
from abmsim.experiments.ensemble import run
from abmsim.experiments.executors import Executor
from abmsim.experiments.folder import (
    DIGEST,
    check_same,
    check_same_code,
    check_same_counts,
    code_digest,
    different_scenario,
    stored_seed,
)
from abmsim.experiments.stores import read_part, write_part
from abmsim.files.results_folder import FORMAT_VERSION, Writer, read_json, writing
from abmsim.progress import Progress, silent
from abmsim.scenario.extensions import extensions_of
from abmsim.scenario.saving import scenario_files, values_digest
from abmsim.scenario.schema import Scenario

Floats = NDArray[np.float64]
Trial = tuple[int, Mapping[str, Any]]
"""The number of a run, and the values to run it with."""
Simulate = Callable[[Sequence[Trial], int | None, Progress], list[Floats]]
"""Returns an array of results for each trial, given the threads to use. It can be pickled."""

# A task is the work lost in a crash.
_AGENT_STEPS_IN_A_TASK = 100_000_000
_TASKS_AT_A_TIME, _FEWEST_IN_A_TASK = 16, 5


def digest(*parts: bytes) -> str:
    """Return a SHA-256 digest of the given bytes, for the record of a search."""
    return hashlib.sha256(b"\0".join(parts)).hexdigest()


class Trials:
    """Simulates trials, unless they are stored, and reports how many of the budget are done."""

    def __init__(
        self,
        simulate: Simulate,
        work: int,
        executor: Executor,
        writer: Writer | None,
        report: Callable[[int], None],
        confirmed: Callable[[], None] | None = None,
    ) -> None:
        """With `confirmed`, stored trials are run again, and it is called if all agree."""
        self._confirmed = confirmed
        self._simulate, self._work, self._executor, self._report = simulate, work, executor, report
        self.writer, self.done = writer, 0

    def __call__(self, trials: Sequence[Trial]) -> list[Floats]:
        """Return the numbers of each trial."""
        size = max(_FEWEST_IN_A_TASK, len(trials) // _TASKS_AT_A_TIME)
        size, writer = max(1, min(_AGENT_STEPS_IN_A_TASK // self._work, size)), self.writer
        tasks = {
            f"parts/trials/{self.done + first:09}.parquet": trials[first : first + size]
            for first in range(0, len(trials), size)
        }
        found: dict[str, Sequence[Floats]] = {}

        def count(name: str, reports: Sequence[Floats]) -> None:
            found[name] = reports
            self.done += len(reports)

        def keep(name: str, reports: Sequence[Floats]) -> None:
            if writer is not None:
                write_part(writer, name, pd.DataFrame({"reports": list(reports)}))
            count(name, reports)

        def simulate(names: list[str], then: Callable[[str, Sequence[Floats]], None]) -> None:
            self._executor.run(
                names,
                lambda it: partial(self._simulate, tasks[it]),
                then,
                lambda under_way: self._report(self.done + under_way),
            )

        def confirm(name: str, reports: Sequence[Floats]) -> None:
            # A trial may now end in more numbers than were stored.
            pairs = zip(reports, self._stored(name), strict=False)
            if not all(np.array_equal(new[: len(old)], old, equal_nan=True) for new, old in pairs):
                raise different_scenario(self._folder)
            count(name, reports)

        stored = [name for name in tasks if writer is not None and writer.has(name)]
        if self._confirmed is None:
            for name in stored:
                count(name, self._stored(name))
        else:
            simulate(stored, confirm)
            if len(stored) < len(tasks):  # so no later call has any
                self._confirmed()
                self._confirmed = None
        simulate([name for name in tasks if name not in found], keep)
        self._report(self.done)
        return [reports for name in tasks for reports in found[name]]

    @property
    def _folder(self) -> Path:
        assert self.writer is not None
        return self.writer.path

    def _stored(self, name: str) -> list[Floats]:
        return list(read_part(self._folder / name)["reports"])


def _check_same_search(file: Path, asked: Mapping[str, Any], scenario: Scenario) -> bool:
    """Refuse to resume another search, and return whether its scenario is known to be this one."""
    check_same_counts(file, [scenario])
    check_same_code(file, [scenario])
    check_same(file, {key: value for key, value in asked.items() if key != "scenario"})  # a name
    stored = read_json(file)
    if DIGEST not in stored:  # 0.2.0 kept only a digest of the whole text, words included
        return stored.get("values_digest") == digest(*scenario_files(scenario).values())
    if stored[DIGEST] != values_digest([scenario]):
        raise different_scenario(file.parent)
    return True


@dataclass(frozen=True)
class Search:
    """Where a search runs and is kept. These mean what they do for `abmsim.run`."""

    seed: int | None = None
    threads: int | None = None
    scheduler: Any = None
    out: str | Path | None = None
    overwrite: bool = False
    resume: bool = False
    progress: Progress = field(default=silent)

    def __post_init__(self) -> None:
        if not isinstance(self.out, str | PathLike | None):
            raise InputError(f"out: must be the path of one folder, not {self.out!r:.60}.")

    def seed_for(self, kind: str, scenario: Scenario) -> int:
        """Return the seed: given, or that of the work to be resumed, or else a new one."""
        earlier = stored_seed(self.out, f"{kind}.json", self.resume)
        return choose_seed(earlier if self.seed is None else self.seed, scenario)

    def analyse_new_runs(
        self,
        analyses: Mapping[str, Analysis],
        writer: Writer | None,
        scenario: Scenario,
        **options: Any,
    ) -> AnalysisOutputs:
        """Apply users' analyses to runs of what a search found. `options` are for `abmsim.run`."""
        options |= {"threads": self.threads, "scheduler": self.scheduler}
        options["record"] = any(it.needs_record for it in analyses.values())
        finished = cache(partial(run, scenario, **options))  # made only if an analysis asks
        return apply_analyses(analyses, finished, writer)

    @contextmanager
    def workplace(
        self, kind: str, asked: Mapping[str, Any], planned: list[str], scenarios: list[Scenario]
    ) -> Iterator[tuple[Writer | None, Executor, Callable[[], None] | None]]:
        """Lock the folder and start workers. `asked` and the first scenario decide the result.

        The third item, if any, is to be called once the stored work is known to be this search's.
        """
        largest, record = max(scenarios, key=bytes_needed), f"{kind}.json"
        threads = check_threads(self.threads)
        extensions_of(scenarios[0])
        if self.scheduler is None:
            require_room(largest, record=False)
        with ExitStack() as stack:
            writer, confirmed = None, None
            if self.out is not None:
                flags: Any = {"overwrite": self.overwrite, "resume": bool(self.resume)}
                writer = stack.enter_context(
                    writing(self.out, [record, *planned], record=record, **flags)
                )
                header = {"format_version": FORMAT_VERSION, "abmsim": __version__}
                description = {**header, **asked, DIGEST: values_digest(scenarios[:1])}
                description |= code_digest(scenarios[:1])
                file = writer.path / record
                if writer.is_resumed and not _check_same_search(file, asked, scenarios[0]):
                    confirmed = partial(writer.write, record, description)
                else:
                    writer.write(record, description)
            executor = stack.enter_context(
                executor_for(threads, self.scheduler, bytes_needed(largest))
            )
            yield writer, executor, confirmed

    @contextmanager
    def trials(
        self,
        kind: str,
        asked: Mapping[str, Any],
        planned: list[str],
        simulate: Simulate,
        scenarios: list[Scenario],
        budget: int,
    ) -> Iterator[Trials]:
        """Yield what simulates and stores a search's trials, in its `workplace`."""
        largest = max(scenarios, key=bytes_needed)
        work = largest.population * max(largest.step_count, 1)
        with self.workplace(kind, asked, planned, scenarios) as (writer, executor, confirmed):
            yield Trials(
                simulate,
                work,
                executor,
                writer,
                lambda done: self.progress(min(done, budget), budget),
                confirmed,
            )
            self.progress(budget, budget)

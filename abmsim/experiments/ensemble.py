"""`abmsim.run`, and what it shares with comparisons and sweeps."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from abmsim.arguments import check_engine, check_threads, choose_seed, whole_number
from abmsim.engine.run.memory import bytes_needed, counts_in_a_run, require_room
from abmsim.errors import InputError
from abmsim.experiments.analyses.register import analyses_of
from abmsim.experiments.batch import Tables, batch_job
from abmsim.experiments.cluster import executor_for
from abmsim.experiments.export import export, planned_files
from abmsim.experiments.finished_runs import Runs
from abmsim.experiments.folder import STUDY_FILE, stored_seed, writing_study
from abmsim.experiments.replay import animated_scenario, replay
from abmsim.experiments.result import Result
from abmsim.experiments.stores import FolderStore, MemoryStore
from abmsim.experiments.study import JOINED, MOST_RUNS, Arm, Batch, Kind, Study, runs_in_a_batch
from abmsim.experiments.uncertain_inputs import UncertainInputs
from abmsim.files.inputs import minding_inputs
from abmsim.files.results_folder import SUMMARY_FILE
from abmsim.machine import require_memory
from abmsim.progress import Progress, silent
from abmsim.scenario.loading import By, Changes, Source, load_scenario, with_options
from abmsim.scenario.schema import Scenario

R = TypeVar("R", bound=Result)

_ANIMATION_FILE, _FRAMES = "animation.gif", 100
_BYTES_PER_COUNT = 24  # a batch's own, and its copies in the joined table


@dataclass(frozen=True, kw_only=True)
class Options(UncertainInputs):
    """The keyword arguments that `run`, `compare` and `sweep` share, besides the inherited ones.

    Attributes:
        seed: Chosen, and kept in the result, if not given.
        threads: How many cores to use. By default, all that pay.
        engine: "numba" or "mesa".
        record: Whether to keep who infected whom.
        out: A folder to which results stream. Without one they are kept in memory.
        overwrite: Whether to replace earlier results in `out`.
        resume: Whether to finish what an interrupted call left in `out`.
        scheduler: The address of a Dask scheduler, or a `distributed.Client`.
        person: A subclass of `abmsim.Person`.
        callback: Called with each run's `EpidemicModel` before each step.
        progress: Called with the work done and its total.
    """

    seed: int | None = None
    threads: int | None = None
    engine: str = "numba"
    record: bool = False
    out: str | Path | None = None
    overwrite: bool = False
    resume: bool = False
    scheduler: Any = None
    person: type | None = None
    callback: Callable[[Any], None] | None = None
    progress: Progress = field(default=silent)


@minding_inputs()
def run(
    scenario: Source,
    *,
    changes: Changes = None,
    runs: int = 1,
    steps: int | None = None,
    by: By = None,
    baseline: bool = False,
    **options: Any,
) -> Result:
    """Run a scenario.

    Args:
        scenario: A bundled name or a path.
        changes: New values, by parameter name or dotted path.
        runs: How many replicates.
        steps: How many steps, in place of the scenario's own number.
        by: A column to break the counts down by, or that and the lower ends of its bands.
        baseline: Whether the plot and the results folder include the mean field.
        **options: `seed`, `threads`, `engine`, `record`, `out`, `overwrite`, `resume`,
            `scheduler`, `person`, `callback` and `progress`; `uncertain`, `posterior`, `onward`
            and `limits`.
    """
    arm = Arm(load_scenario(scenario, with_options(changes, steps, by)))
    return conduct("run", [arm], runs, Options(**options), Result, baseline=baseline)


def conduct(
    kind: Kind,
    arms: list[Arm],
    count: int,
    options: Options,
    result: Callable[[Runs], R],
    *,
    animate: bool = False,
    **asked: Any,
) -> R:
    """Run every arm so many times, and return `result` of the runs.

    `asked` is for the analyses. With `animate`, the folder gets the first run as a GIF.
    """
    study = _study(kind, arms, whole_number("runs", count, 1, MOST_RUNS), options)
    _check_memory(study, options)
    store = MemoryStore() if options.out is None else FolderStore(Path(options.out))
    runs = Runs(study, store, **asked)
    finished, animations = result(runs), [_ANIMATION_FILE] * animate
    if animate:
        animated_scenario(runs)
    for analysis in analyses_of(runs):
        analysis.prepare(options.progress)
    if not isinstance(store, FolderStore):
        _fill(runs, options)
        return finished
    folder, planned = Path(options.out or ""), [*planned_files(runs), *animations]
    flags = {"overwrite": options.overwrite, "resume": bool(options.resume)}
    with writing_study(folder, study, planned, **flags) as store.writer:
        _fill(runs, options)
        export(runs, store.writer)
        for name in animations:
            with store.writer.file(name) as scratch:
                replay(runs, scratch, 0, _FRAMES, options.progress)
        store.writer.write(SUMMARY_FILE, finished.summary)
    store.writer = None
    return finished


def _study(kind: Kind, arms: list[Arm], runs: int, options: Options) -> Study:
    custom = {"person": options.person, "callback": options.callback}
    check_threads(options.threads)
    earlier = stored_seed(options.out, STUDY_FILE, options.resume)
    seed = earlier if options.seed is None else options.seed
    for arm in arms:
        is_plain = runs == 1 and not options.record and not any(custom.values())
        if not isinstance(arm.scenario, Scenario) and not is_plain:
            raise InputError(
                f"{arm.scenario.name}: has equations, so no agents to record and only one run. "
                "Remove --runs and --record."
            )
        for name in arm.labels.keys() & {*arm.layout.states, "run", "step", "new_infections"}:
            raise InputError(f"{arm.scenario.name}: '{name}' would name two columns. Rename one.")
    seed = choose_seed(seed, arms[0].scenario)
    scenarios = options.given_to([arm.scenario for arm in arms])
    arms = [Arm(it, arm.labels) for it, arm in zip(scenarios, arms, strict=True)]
    arms = [
        Arm(it.scenario.with_town_of(seed), it.labels) if isinstance(it.scenario, Scenario) else it
        for it in arms
    ]
    stays_here = options.out is None and options.scheduler is None
    batch_runs = runs_in_a_batch(arms, runs, stays_here=stays_here, is_shared=options.threads != 1)
    return Study(
        *(kind, arms, seed, runs, batch_runs),
        record=bool(options.record),
        engine=check_engine(options.engine),
        custom={name: given for name, given in custom.items() if given is not None},
    )


def _check_memory(study: Study, options: Options) -> None:
    scenarios = [arm.scenario for arm in study.arms if isinstance(arm.scenario, Scenario)]
    for scenario in scenarios if options.scheduler is None else ():
        require_room(scenario, study.record)
    if options.out is None:
        counts = sum(map(counts_in_a_run, scenarios)) * study.runs
        what = f"The counts of {study.runs * len(study.arms):,} runs"
        require_memory(counts * _BYTES_PER_COUNT, what, "Give a folder as out=, to stream them.")


def _fill(runs: Runs, options: Options) -> None:
    study, store = runs.study, runs.store
    missing = [  # a batch of release 0.2 lacks the births, which attack rates need
        batch
        for batch in study.batches()
        if not store.has(batch)
        or (JOINED in study.tables(batch.arm) and not store.has(batch, JOINED))
    ]
    total = sum(map(study.work, study.batches()))
    done = total - sum(map(study.work, missing))

    def keep(batch: Batch, tables: Tables) -> None:
        nonlocal done
        store.keep(batch, tables)
        done += study.work(batch)

    def report(in_hand: int) -> None:
        options.progress(done + in_hand, total)

    scenarios = [arm.scenario for arm in study.arms if isinstance(arm.scenario, Scenario)]
    needed = max((bytes_needed(one, record=study.record) for one in scenarios), default=1)
    in_python = bool(study.custom) or study.engine == "mesa"
    with executor_for(options.threads, options.scheduler, needed, in_python=in_python) as executor:
        executor.run(missing, partial(batch_job, study), keep, report)
    report(0)
    for analysis in analyses_of(runs):
        analysis.conclude()

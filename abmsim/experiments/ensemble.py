"""`abmsim.run`, and what it shares with comparisons and sweeps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from abmsim.arguments import check_engine, check_threads, choose_seed, whole_number
from abmsim.engine.run.memory import bytes_needed, counts_in_a_run, require_room
from abmsim.errors import InputError
from abmsim.experiments.analyses.custom import Analysis
from abmsim.experiments.analyses.custom_running import (
    apply_analyses,
    checked_analyses,
    raise_failures,
)
from abmsim.experiments.analyses.register import BuiltinAnalyses
from abmsim.experiments.analysis_outputs import files_of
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
from abmsim.scenario.extensions import extensions_of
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
        analyses: Objects of subclasses of `abmsim.Analysis`, for `result.analyses`.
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
    analyses: Sequence[Analysis] = ()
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
        scenario: A bundled name, a path or a mapping.
        changes: New values, by parameter name or dotted path.
        runs: How many replicates.
        steps: How many steps, in place of the scenario's own number.
        by: A column to break the counts down by, or that and the lower ends of its bands.
        baseline: Whether the plot and the results folder include the mean field.
        **options: `seed`, `threads`, `engine`, `record`, `out`, `overwrite`, `resume`,
            `scheduler`, `person`, `callback`, `analyses` and `progress`; `uncertain`, `posterior`,
            `onward` and `limits`.
    """
    arm = Arm(load_scenario(scenario, with_options(changes, steps, by)))
    return conduct(
        "run", [arm], runs, Options(**options), Result, changes=changes, baseline=baseline
    )


def conduct(
    kind: Kind,
    arms: list[Arm],
    count: int,
    options: Options,
    result: type[R],
    *,
    changes: Changes = None,
    animate: bool = False,
    **asked: Any,
) -> R:
    """Run every arm `count` times, and return the runs as an object of the class `result`.

    `changes` are those that the user made to every arm.
    `asked` is for the built-in analyses. With `animate`, the folder gets the first run as a GIF.
    """
    analyses = checked_analyses(options.analyses, record=options.record)
    study = _study(kind, arms, whole_number("runs", count, 1, MOST_RUNS), options)
    _check_memory(study, options)
    options.warn_of_overridden(changes)
    store = MemoryStore() if options.out is None else FolderStore(Path(options.out))
    runs = Runs(study, store, **asked)
    builtin = BuiltinAnalyses(runs)
    finished, animations = result(runs, builtin), [_ANIMATION_FILE] * animate
    if animate:
        animated_scenario(runs)
    for analysis in builtin.applicable():
        analysis.prepare(options.progress)
    if not isinstance(store, FolderStore):
        _run_missing_batches(runs, builtin, options)
        finished.analyses = apply_analyses(analyses, lambda: finished, None)
        return finished
    planned = [*planned_files(runs, builtin), *files_of(analyses), *animations]
    with writing_study(
        Path(options.out or ""),
        study,
        planned,
        overwrite=options.overwrite,
        resume=bool(options.resume),
        runs_agree=partial(_stored_batches_agree, runs, options),
    ) as store.writer:
        _run_missing_batches(runs, builtin, options)
        export(runs, builtin, store.writer)
        for name in animations:
            with store.writer.file(name) as scratch:
                replay(runs, scratch, 0, _FRAMES, options.progress)
        finished.analyses = apply_analyses(analyses, lambda: finished, store.writer)
        finished.analyses.write(store.writer)
        store.writer.write(SUMMARY_FILE, finished.summary)
    store.writer = None
    raise_failures(finished.analyses, analyses, options.out)
    return finished


def _study(kind: Kind, arms: list[Arm], runs: int, options: Options) -> Study:
    custom = {"person": options.person, "callback": options.callback}
    check_threads(options.threads)
    earlier = stored_seed(options.out, STUDY_FILE, options.resume)
    seed = earlier if options.seed is None else options.seed
    for arm in arms:
        if isinstance(arm.scenario, Scenario):
            extensions_of(arm.scenario)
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
        record=bool(options.record) or any(getattr(it.scenario, "line_list", None) for it in arms),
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


def _run_batches(
    study: Study,
    batches: list[Batch],
    options: Options,
    receive: Callable[[Batch, Tables], None],
) -> None:
    """Run some of a study's batches. Progress counts its other batches as done."""
    total = sum(map(study.work, study.batches()))
    done = total - sum(map(study.work, batches))

    def finish(batch: Batch, tables: Tables) -> None:
        nonlocal done
        receive(batch, tables)
        done += study.work(batch)

    def report(under_way: int) -> None:
        options.progress(done + under_way, total)

    scenarios = [arm.scenario for arm in study.arms if isinstance(arm.scenario, Scenario)]
    needed = max((bytes_needed(one, record=study.record) for one in scenarios), default=1)
    in_python = bool(study.custom) or study.engine == "mesa"
    with executor_for(options.threads, options.scheduler, needed, in_python=in_python) as executor:
        executor.run(batches, partial(batch_job, study), finish, report)
    report(0)


def _stored_batches_agree(runs: Runs, options: Options) -> bool:
    """Run the stored batches again, and return whether every stored table comes out the same."""
    study, store, agree = runs.study, runs.store, True

    def compare(batch: Batch, tables: Tables) -> None:
        nonlocal agree
        for name, table in tables.items():
            if store.has(batch, name):
                agree &= table.to_csv(index=False) == store.read(batch, name).to_csv(index=False)

    _run_batches(study, [it for it in study.batches() if store.has(it)], options, compare)
    return agree


def _run_missing_batches(runs: Runs, builtin: BuiltinAnalyses, options: Options) -> None:
    study, store = runs.study, runs.store
    missing = [  # a batch of release 0.2 lacks the births, which attack rates need
        batch
        for batch in study.batches()
        if not store.has(batch)
        or (JOINED in study.tables(batch.arm) and not store.has(batch, JOINED))
    ]
    _run_batches(study, missing, options, store.keep)
    for analysis in builtin.applicable():
        analysis.conclude()

"""`abmsim.run`, and what it shares with comparisons and sweeps."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from abmsim.arguments import check_engine, check_threads, choose_seed, whole_number
from abmsim.engine.run.memory import require_room
from abmsim.errors import InputError
from abmsim.experiments import executors
from abmsim.experiments.batch import Tables
from abmsim.experiments.folder import STUDY_FILE, read_json, writing
from abmsim.experiments.result import Result
from abmsim.experiments.stores import FolderStore, MemoryStore, Store
from abmsim.experiments.study import MOST_RUNS, Arm, Batch, Kind, Study, runs_in_a_batch
from abmsim.machine import require_memory
from abmsim.progress import Progress, silent
from abmsim.scenario.loading import Changes, Source, load_scenario, with_steps
from abmsim.scenario.schema import Scenario

R = TypeVar("R", bound=Result)

_BYTES_PER_COUNT = 24  # a batch's own, and its copies in the joined table


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments that `run`, `compare` and `sweep` have in common.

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


def run(
    scenario: Source,
    *,
    changes: Changes = None,
    runs: int = 1,
    steps: int | None = None,
    baseline: bool = False,
    **options: Any,
) -> Result:
    """Run a scenario.

    Args:
        scenario: A bundled name or a path.
        changes: New values, by parameter name or dotted path.
        runs: How many replicates.
        steps: How many steps, in place of the scenario's own number.
        baseline: Whether the plot and the results folder include the mean field.
        **options: `seed`, `threads`, `engine`, `record`, `out`, `overwrite`, `resume`,
            `scheduler`, `person`, `callback` and `progress`.
    """
    arm = Arm(load_scenario(scenario, with_steps(changes, steps)))
    chosen = Options(**options)

    def result(study: Study, store: Store) -> Result:
        made = Result(study, store, with_baseline=baseline)
        if baseline:  # if it is refused, then before the runs
            made._mean_field = made._solve_mean_field(chosen.progress)
        return made

    return conduct("run", [arm], runs, chosen, result)


def conduct(
    kind: Kind, arms: list[Arm], runs: int, options: Options, result: Callable[[Study, Store], R]
) -> R:
    """Run every arm, and return `result` of the study and of where its batches are kept."""
    study = _study(kind, arms, whole_number("runs", runs, 1, MOST_RUNS), options)
    _check_memory(study, options)
    if options.out is None:
        finished = result(study, MemoryStore())
        _fill(study, finished._store, options)
        return finished
    from abmsim.experiments.export import export

    folder = Path(options.out)
    finished = result(study, FolderStore(folder))
    try:
        with writing(folder, study, overwrite=options.overwrite, resume=options.resume):
            _fill(study, finished._store, options)
            export(finished, folder)
    except OSError as error:
        raise OSError(
            error.errno,
            f"{folder}: cannot be written ({error.strerror or error}). What finished is kept: "
            "mend that, and repeat the command with this --out and --resume.",
        ) from error
    return finished


def _study(kind: Kind, arms: list[Arm], runs: int, options: Options) -> Study:
    seed, custom = options.seed, {"person": options.person, "callback": options.callback}
    check_threads(options.threads)
    if options.resume and options.out is None:
        raise InputError("--resume needs --out, the folder to go on with.")
    if options.resume and seed is None and Path(options.out or "", STUDY_FILE).exists():
        seed = read_json(Path(options.out or "", STUDY_FILE)).get("seed")
    for arm in arms:
        is_plain = runs == 1 and not options.record and not any(custom.values())
        if not isinstance(arm.scenario, Scenario) and not is_plain:
            raise InputError(
                f"{arm.scenario.name}: has equations, so no agents to record and only one run. "
                "Drop --runs and --record."
            )
        for name in arm.labels.keys() & {*arm.layout.states, "run", "step", "new_infections"}:
            raise InputError(f"{arm.scenario.name}: '{name}' would name two columns. Rename one.")
    return Study(
        *(kind, arms, choose_seed(seed, arms[0].scenario), runs, runs_in_a_batch(arms, runs)),
        record=bool(options.record),
        engine=check_engine(options.engine),
        custom={name: given for name, given in custom.items() if given is not None},
    )


def _check_memory(study: Study, options: Options) -> None:
    scenarios = [arm.scenario for arm in study.arms if isinstance(arm.scenario, Scenario)]
    for scenario in scenarios if options.scheduler is None else ():
        require_room(scenario, study.record)
    if options.out is None:
        counts = sum((one.step_count + 1) * (len(one.states) + 3) for one in scenarios) * study.runs
        what = f"The counts of {study.runs * len(study.arms):,} runs"
        require_memory(counts * _BYTES_PER_COUNT, what, "Give a folder as out=, to stream them.")


def _fill(study: Study, store: Store, options: Options) -> None:
    missing = [batch for batch in study.batches() if not store.has(batch)]
    total = sum(map(study.work, study.batches()))
    done = total - sum(map(study.work, missing))

    def keep(batch: Batch, tables: Tables) -> None:
        nonlocal done
        store.keep(batch, tables)
        done += study.work(batch)

    def report(in_hand: int) -> None:
        options.progress(done + in_hand, total)

    if options.scheduler is None:
        executors.run_locally(study, missing, options.threads, keep, report)
    else:
        executors.run_on_cluster(study, missing, options.scheduler, keep, report)
    report(0)

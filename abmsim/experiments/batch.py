"""Running one batch, here or on a worker."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from abmsim import frames
from abmsim.engine.run.simulation import Simulation, can_start_again
from abmsim.experiments.executors import Job
from abmsim.experiments.study import JOINED, OVERRIDES, REPEATS, Batch, Study
from abmsim.line_list import households_frame, line_list_frame
from abmsim.progress import Progress, silent
from abmsim.scenario.drawing import drawn_for
from abmsim.scenario.live_changes import set_in_the_run
from abmsim.scenario.schema import Scenario

Tables = dict[str, pd.DataFrame]
"""A batch's tables, as `Study.tables` names them."""

_FIRST_REPEAT = 2**40  # run numbers of repeats, beyond those of any ordinary run
_LOGS = {
    "infections": frames.infections_frame,
    "line_list": line_list_frame,
    "households": households_frame,
    "exposures": frames.exposures_frame,
    "room_hours": frames.air_frame,
    "counts_by": frames.breakdown_frame,
    "arrivals": frames.arrivals_frame,
    "spread": frames.spread_frame,
    JOINED: frames.joined_frame,
}


def run_batch(
    study: Study, batch: Batch, threads: int | None = 1, progress: Progress = silent
) -> Tables:
    """Return a batch's tables. Progress is in the units of `Study.work`."""
    arm = study.arms[batch.arm]
    if not isinstance(scenario := arm.scenario, Scenario):
        return {"counts": arm.solution.counts}
    done, work = 0, study.work(batch)
    in_kernels = study.engine == "numba" and not study.custom
    take_all_steps = Simulation.finish if in_kernels else partial(_step_as_a_model, study)
    is_reused = in_kernels and can_start_again(scenario)

    def started(scenario: Scenario, run: int, record: bool) -> Simulation:
        return Simulation(scenario, study.seed, run, threads=threads, record=record)

    def finished(simulation: Simulation) -> Simulation:
        nonlocal done
        progress(done, work)
        take_all_steps(simulation, lambda step, _: progress(done + step, work))
        done += arm.steps + 1
        return simulation

    # One block with `run` and `step`, column by column: then the table needs no more memory.
    shape = 2 + len(frames.count_titles(scenario)), batch.runs, arm.steps + 1
    table = np.empty(shape, frames.counts_type(scenario))
    counts = table[2:].transpose(1, 2, 0)
    logs = {name: list[pd.DataFrame]() for name in study.tables(batch.arm) if name in _LOGS}
    spare: Simulation | None = None
    overridden: set[str] = set()
    for run in range(batch.first_run, batch.first_run + batch.runs):
        simulation = finished(spare.start(run) if spare else started(scenario, run, study.record))
        frames.all_counts(simulation, counts[run - batch.first_run])
        for name, parts in logs.items():
            parts.append(_LOGS[name](simulation))
        overridden |= set_in_the_run(scenario, simulation.scenario)
        spare = simulation if is_reused else None
        del simulation  # before the next one allocates
    tables = {name: pd.concat(parts, ignore_index=True) for name, parts in logs.items()}
    if OVERRIDES in study.tables(batch.arm):
        tables[OVERRIDES] = pd.DataFrame({"name": pd.array(sorted(overridden), "string")})
    if study.is_uncertain:
        runs = study.repeated(batch)
        again = [
            frames.all_counts(
                finished(started(drawn_for(scenario, study.seed, it), _FIRST_REPEAT + it, False))
            )
            for it in runs
        ]
        repeats = frames.counts_frame(
            scenario, np.array(again, table.dtype).reshape(len(runs), *counts[0].shape)
        )
        tables[REPEATS] = repeats.assign(run=np.repeat(runs, arm.steps + 1).astype(np.int64))
    return {**tables, "counts": frames.counts_frame(scenario, counts, batch.first_run, table[:2])}


def _step_as_a_model(study: Study, simulation: Simulation, progress: Progress) -> None:
    from abmsim.model.epidemic import EpidemicModel

    steps = simulation.scenario.step_count
    model = EpidemicModel(simulation, engine=study.engine, **study.custom)  # type: ignore[arg-type]
    while simulation.step < steps:
        model.step()
        progress(simulation.step, steps)


def batch_job(study: Study, batch: Batch) -> Job:
    """Return the job of running a batch. It holds only the one scenario that it needs."""
    return partial(
        run_batch,
        replace(study, arms=[study.arms[batch.arm]], has_uncertain_arm=study.is_uncertain),
        batch._replace(arm=0),
    )

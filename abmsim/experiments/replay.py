"""One run of a result, played again for its pictures."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from abmsim.arguments import whole_number
from abmsim.engine.kernels.space.layout import DISC
from abmsim.engine.run.simulation import Simulation
from abmsim.errors import InputError
from abmsim.experiments.analyses.geography import daily_incidence
from abmsim.experiments.finished_runs import Runs
from abmsim.files.output import atomic
from abmsim.frames import agents_frame
from abmsim.progress import Progress
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.settings import SPACE

MOST_FRAMES = 1000


def animated_scenario(runs: Runs) -> Scenario:
    """Return the scenario, if it can be animated."""
    if runs.scenario is None:
        raise InputError("An equation model has no agents to animate. Choose an agent scenario.")
    return runs.scenario


def _radius(simulation: Simulation) -> float:
    """Return the contact range in metres, or 0 where it is no disc."""
    if simulation.scenario.space is None:
        return 0
    space = simulation.tables.of(SPACE).space
    return float(space.reach / simulation.space.lattice.ticks * (space.shape == DISC))


def animate(
    runs: Runs, path: Path, run: int, frames: int, overwrite: bool, progress: Progress
) -> None:
    """Write a GIF of one run of the first scenario, to a path that a user gave."""
    animated_scenario(runs)
    if path.suffix.lower() != ".gif" or not path.parent.is_dir():
        raise InputError(f"{path}: give a name that ends in .gif, in a folder that exists.")
    if path.exists() and not overwrite:
        raise InputError(f"{path}: already exists. Choose another name, or overwrite it.")
    with atomic(path) as scratch:
        replay(runs, scratch, run, frames, progress)


def _evenly(last: int, count: int, progress: Progress) -> Iterator[int]:
    numbers = np.unique(np.linspace(0, last, count).round().astype(int)).tolist()
    for done, number in enumerate(numbers, 1):
        yield number
        progress(done, len(numbers))


def replay(runs: Runs, file: Path, run: int, frames: int, progress: Progress) -> None:
    """Write a GIF of one run of the first scenario to `file`, without checking the path."""
    from abmsim.plots.animation import scenes_of_people, scenes_of_places, write_animation

    study, scenario = runs.study, animated_scenario(runs)
    whole_number("run", run, 0, study.runs - 1)
    batch = list(study.batches(0))[run // study.batch_runs]
    counts = runs.store.read(batch, "counts").query(f"run == {run}")
    frames = whole_number("frames", frames, 2, MOST_FRAMES)
    if scenario.places is not None and scenario.step_count:  # what was kept is enough
        days, incidence = daily_incidence(
            scenario, runs.store.read(batch, "spread").query(f"run == {run}")
        )
        shown = _evenly(days.size - 1, frames, progress)
        write_animation(file, scenario, counts, scenes_of_places(scenario, days, incidence, shown))
        return

    def replayed() -> Iterator[tuple[int, pd.DataFrame, float]]:
        simulation = Simulation(scenario, study.seed, run, threads=None)
        for step in _evenly(scenario.step_count, frames, progress):
            simulation.advance(step - simulation.step)
            if simulation.current.tolist() != counts[scenario.states].iloc[step].tolist():
                raise InputError(
                    "A run with a callback or a Person of your own cannot be replayed."
                )
            yield step, agents_frame(simulation), _radius(simulation)

    write_animation(file, scenario, counts, scenes_of_people(scenario, replayed()))

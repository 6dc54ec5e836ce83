"""A simulation's arrays as the tables that users see."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abmsim.engine.simulation import IMPORTED, Simulation
from abmsim.engine.tables import INFECTION
from abmsim.errors import InputError
from abmsim.scenario.schema import Scenario
from abmsim.scenario.spaces import Grid

ORIGINS = ("contact", "initial", "imported", "no contact")


def counts_frame(scenario: Scenario, counts: NDArray[Any], first_run: int = 0) -> pd.DataFrame:
    """Return `run`, `step`, the states and `new_infections`, from counts by [run, step, column]."""
    runs, steps, columns = counts.shape
    frame = pd.DataFrame(counts.reshape(-1, columns), columns=[*scenario.states, "new_infections"])
    frame.insert(0, "step", np.tile(np.arange(steps), runs))
    frame.insert(0, "run", np.repeat(first_run + np.arange(runs), steps))
    return frame


def coordinates(simulation: Simulation, ticks: NDArray[np.int32]) -> NDArray[Any]:
    """Return lattice coordinates in cells or metres; NaN where the population is well mixed."""
    if simulation.scenario.extent is None:
        return np.full(ticks.size, np.nan)
    on_grid = isinstance(simulation.scenario.space, Grid)
    return ticks.copy() if on_grid else ticks / simulation.population.lattice.ticks


def agents_frame(simulation: Simulation) -> pd.DataFrame:
    """Return a row for each agent: `agent`, `state`, `x`, `y` and its traits."""
    population = simulation.population
    people, rows = population.people, population.rows
    return pd.DataFrame(
        {
            "agent": np.arange(1, population.size + 1),
            "state": pd.Categorical.from_codes(people.state[rows], simulation.scenario.states),
            "x": coordinates(simulation, people.x[rows]),
            "y": coordinates(simulation, people.y[rows]),
            **{name: values[rows] for name, values in population.traits.items()},
        }
    )


def infections_frame(simulation: Simulation) -> pd.DataFrame:
    """Return a row for each infection: `run`, `step`, `agent`, `source`, `origin`, `x` and `y`."""
    if not simulation.record:
        raise InputError("Infections were not recorded. Start the run with record=True.")
    events = simulation.events
    events = events[events["kind"] == INFECTION]
    ids, source = simulation.population.people.ids, events["other"]
    from_outside = source == IMPORTED
    origin = np.select(
        [source >= 0, from_outside & (events["step"] == 0), from_outside], [0, 1, 2], 3
    )
    return pd.DataFrame(
        {
            "run": simulation.run,
            "step": events["step"].astype(np.int64),
            "agent": ids[events["row"]].astype(np.int64) + 1,
            "source": pd.arrays.IntegerArray(ids[source.clip(0)].astype(np.int64) + 1, source < 0),
            "origin": pd.Categorical.from_codes(origin, ORIGINS),
            "x": coordinates(simulation, events["x"]),
            "y": coordinates(simulation, events["y"]),
        }
    )

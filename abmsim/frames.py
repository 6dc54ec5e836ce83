"""A simulation's arrays as the tables that users see."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abmsim.engine.kernels.layout import EXPOSURE, INFECTION, INFECTION_END
from abmsim.engine.run.simulation import IMPORTED, Simulation
from abmsim.errors import InputError
from abmsim.scenario.attachments.columns import Column
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.plans import Plan
from abmsim.scenario.sections.spaces import Grid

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
    return ticks.copy() if on_grid else ticks / simulation.space.lattice.ticks


def agent_columns(simulation: Simulation) -> dict[str, Callable[[], Any]]:
    """Return, for each column of `agents_frame`, the function that gives it."""
    population, scenario = simulation.population, simulation.scenario
    people, rows = population.people, population.rows

    def along(axis: NDArray[np.int32]) -> Any:
        return coordinates(simulation, axis[rows] if axis.size else rows)

    columns: dict[str, Callable[[], Any]] = {
        "agent": lambda: np.arange(1, population.size + 1),
        "state": lambda: pd.Categorical.from_codes(people.state[rows], scenario.states),
        "x": lambda: along(people.x),
        "y": lambda: along(people.y),
        "present": lambda: simulation.present[rows],
        **{name: partial(np.take, values, rows) for name, values in population.traits.items()},
    }
    for title, column in scenario.roster.columns.items() if scenario.roster else ():
        columns.setdefault(title, partial(column_values, column))
    return columns


def agents_frame(simulation: Simulation) -> pd.DataFrame:
    """Return a row for each agent: `agent`, `state`, `x`, `y`, `present`, traits and labels."""
    return pd.DataFrame({name: column() for name, column in agent_columns(simulation).items()})


def column_values(column: Column) -> Any:
    """Return a column of the agents table as numbers if it has only those, or else as labels."""
    if not column.is_numeric:
        return pd.Categorical.from_codes(column.codes, column.labels)
    return pd.array(column.numbers, "Int64") if column.is_whole else column.numbers


def _recorded(simulation: Simulation, kind: int) -> tuple[NDArray[Any], pd.DataFrame]:
    """Return the events of one kind, and a table of their `run`, `step`, `agent`, `x` and `y`."""
    if not simulation.record:
        raise InputError("Infections were not recorded. Start the run with record=True.")
    events, population = simulation.events, simulation.population
    events = events[events["kind"] == kind]
    frame = pd.DataFrame(
        {
            "run": simulation.run,
            "step": events["step"].astype(np.int64),
            "agent": population.people.ids[events["row"]].astype(np.int64) + 1,
            "x": coordinates(simulation, events["x"]),
            "y": coordinates(simulation, events["y"]),
        }
    )
    if isinstance(simulation.scenario.space, Plan):
        plan, tile = simulation.scenario.floor_plan, simulation.space.lattice.tile
        zones = plan.tiles[events["y"] // tile, events["x"] // tile]
        frame["zone"] = pd.Categorical.from_codes(zones, plan.zones)
    return events, frame


def infections_frame(simulation: Simulation) -> pd.DataFrame:
    """Return a row for each infection, with its `source`, its `origin` and when it `ended`."""
    events, frame = _recorded(simulation, INFECTION)
    ids, source = simulation.population.people.ids, events["other"]
    from_outside = source == IMPORTED
    cases = [source >= 0, from_outside & (events["step"] == 0), from_outside]
    agents = ids[source.clip(0)].astype(np.int64) + 1
    frame.insert(3, "source", pd.arrays.IntegerArray(agents, source < 0))
    frame.insert(4, "origin", pd.Categorical.from_codes(np.select(cases, [0, 1, 2], 3), ORIGINS))
    frame.insert(5, "ended", _ends(simulation.events))
    if simulation.scenario.settings:
        frame["setting"] = pd.Categorical.from_codes(events["setting"], list(simulation.settings))
    return frame


def _ends(events: NDArray[Any]) -> Any:
    """Return the step in which each infection ended, or NA if it has not."""
    spells = events[np.isin(events["kind"], (INFECTION, INFECTION_END))]
    by_agent = np.argsort(spells["row"], kind="stable")
    earlier, later = by_agent[:-1], by_agent[1:]
    ends = np.full(spells.size, -1, np.int64)
    ends[earlier] = np.where(
        spells["row"][earlier] == spells["row"][later], spells["step"][later], -1
    )
    ends = ends[spells["kind"] == INFECTION]
    return pd.arrays.IntegerArray(ends, ends < 0)


def exposures_frame(simulation: Simulation) -> pd.DataFrame:
    """Return a row for each step in which someone at risk had a contact, in a floor plan."""
    return _recorded(simulation, EXPOSURE)[1]

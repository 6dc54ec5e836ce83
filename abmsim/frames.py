"""A simulation's arrays as the tables that users see."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abmsim.engine.kernels.layout import EXPOSURE, FIRST_STOCK, IMPORTED, INFECTION, INFECTION_END
from abmsim.engine.run.simulation import Simulation
from abmsim.engine.run.tally import BIRTHS, FIRST_CASES, STATES
from abmsim.engine.tables.disease import stock_origins
from abmsim.engine.tables.settings.air import HOURS
from abmsim.errors import InputError
from abmsim.scenario.attachments.columns import Column
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.outcomes import NEW_INFECTIONS
from abmsim.scenario.sections.plans import Plan
from abmsim.scenario.sections.spaces import Grid

ORIGINS = ("contact", "initial", "imported", "no contact")

_MOST_PERIODS = 100


def counts_type(scenario: Scenario) -> type[np.generic]:
    """Return the type of the numbers of `all_counts`. Stocks and weights are not whole."""
    return np.float64 if scenario.fractional_series else np.int64


def all_counts(simulation: Simulation, out: NDArray[Any] | None = None) -> NDArray[Any]:
    """Return a row for each step: the states, the new infections and the series."""
    scenario, step, first = simulation.scenario, simulation.step, simulation.current.size + 1
    if out is None:
        out = np.empty((step + 1, first + len(scenario.series)), counts_type(scenario))
    out[:, :first] = simulation.counts
    for column, name in enumerate(scenario.series, first):
        if name not in scenario.stocks:
            out[:, column] = simulation.tally.up_to(name, step).sum(axis=1)
    if stocks := simulation.inputs.stocks:
        out[:, -len(scenario.stocks) :] = stocks.totals
    return out


def counts_frame(
    scenario: Scenario, counts: NDArray[Any], first_run: int = 0, room: Any = None
) -> pd.DataFrame:
    """Return `run`, `step` and the columns of `all_counts`, from those by [run, step, column].

    The first two are written to `room`, if that is given.
    """
    runs, steps, columns = counts.shape
    run, step = np.empty((2, runs, steps), np.int64) if room is None else room
    run[:], step[:] = first_run + np.arange(runs)[:, np.newaxis], np.arange(steps)
    keys = {"run": run.ravel(), "step": step.ravel()}
    by_title = zip(count_titles(scenario), counts.reshape(-1, columns).T, strict=False)
    found = keys | dict(by_title)
    for title in found.keys() - {*scenario.fractional_series} if counts.dtype.kind == "f" else ():
        found[title] = found[title].astype(np.int64)
    return pd.DataFrame(found, copy=False)


def count_titles(scenario: Scenario) -> list[str]:
    """Return the names of the columns of `all_counts`."""
    return [*scenario.states, NEW_INFECTIONS, *scenario.series]


def breakdown_frame(simulation: Simulation) -> pd.DataFrame:
    """Return the counts of each group of the breakdown in turn, with a column that names it."""
    scenario, tally, last = simulation.scenario, simulation.tally, simulation.step
    if tally.split is None:
        raise InputError('Counts were not broken down. Run again with by="age", or another column.')
    shared = {*scenario.daily_costs, *scenario.stocks}
    names = [name for name in (NEW_INFECTIONS, *scenario.series) if name not in shared]
    series = (tally.up_to(name, last) for name in names)
    counts = np.dstack([tally.up_to(STATES, last).cumsum(axis=0, dtype=np.int32), *series])
    frame = counts_frame(scenario, counts.swapaxes(0, 1))
    groups = pd.Categorical.from_codes(frame["run"], tally.split.labels)
    frame.insert(1, tally.split.column.title, groups)
    return frame.assign(run=simulation.run)


def births_so_far(simulation: Simulation) -> int:
    """Return how many have been born in a run."""
    return int(simulation.tally.up_to(BIRTHS, 0).sum())


def joined_frame(simulation: Simulation) -> pd.DataFrame:
    """Return the `people` who have joined since step 0, for the rows of each other `table`.

    Those are the run in `counts`, each group in `counts_by`, and each place in `arrivals`.
    """
    tally = simulation.tally
    people: dict[str, Any] = {"counts": [births_so_far(simulation)]}
    if tally.split is not None:
        people["counts_by"] = tally.joined()
    if tally.by_place is not None:
        people["arrivals"] = tally.by_place.joined()
    tables = np.repeat(list(people), [len(it) for it in people.values()])
    joined = np.concatenate(list(people.values()), dtype=np.int64)
    return pd.DataFrame({"run": simulation.run, "table": tables, "people": joined})


def _infections_by_place(simulation: Simulation) -> tuple[Any, NDArray[np.int32]]:
    """Return the places, and their new infections by [step, place]."""
    tally, atlas = simulation.tally.by_place, simulation.scenario.atlas
    if tally is None or atlas is None:
        raise InputError("The scenario has no [places].")
    places = pd.Categorical.from_codes(np.arange(len(atlas.names)), atlas.names)
    return places, tally.up_to(NEW_INFECTIONS, simulation.step)


def arrivals_frame(simulation: Simulation) -> pd.DataFrame:
    """Return a row for each `place`: the step of its first case, its infections and its deaths."""
    places, new = _infections_by_place(simulation)
    tally: Any = simulation.tally.by_place
    scenario, had_cases = simulation.scenario, tally.up_to(FIRST_CASES, 0)[0] > 0
    arrival = np.where(had_cases, 0, (new > 0).argmax(axis=0))
    dead = tally.up_to(STATES, 0)[0][:, np.isin(scenario.states, scenario.dead)].sum(axis=1)
    return pd.DataFrame(
        {
            **{"run": simulation.run, "place": places},
            "arrival": pd.arrays.IntegerArray(arrival, ~had_cases & ~new.any(axis=0)),
            **{"infections": new.sum(axis=0), "dead": dead},
        }
    )


def steps_in_a_period(scenario: Scenario) -> int:
    """Return how many steps a row of `spread_frame` covers."""
    return max(-(-scenario.step_count // _MOST_PERIODS), 1)


def spread_frame(simulation: Simulation) -> pd.DataFrame:
    """Return the `new_infections` of each `place` that had any in the period up to a `step`."""
    (places, new), length = _infections_by_place(simulation), steps_in_a_period(simulation.scenario)
    starts = np.arange(1, len(new), length)
    sums = np.add.reduceat(new, starts, axis=0) if starts.size else new[:0]
    period, place = np.nonzero(sums)
    steps = (starts[period] + length - 1).clip(max=simulation.step)
    columns = {"step": steps, "place": places[place], NEW_INFECTIONS: sums[period, place]}
    return pd.DataFrame({"run": np.full(steps.size, simulation.run), **columns})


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
        **{name: partial(values.__getitem__, rows) for name, values in population.traits.items()},
    }
    for title, column in population.columns.items():
        columns.setdefault(title, partial(column_values, column))
    return columns


def agents_frame(simulation: Simulation) -> pd.DataFrame:
    """Return a row for each agent: `agent`, `state`, `x`, `y`, `present`, traits and labels."""
    return pd.DataFrame({name: column() for name, column in agent_columns(simulation).items()})


def column_values(column: Column, rows: slice = slice(None)) -> Any:
    """Return a column of the agents table as numbers if it has only those, or else as labels."""
    if not column.is_numeric:
        return pd.Categorical.from_codes(column.codes[rows], column.labels)
    numbers = column.values[column.codes[rows]]
    return pd.array(numbers, "Int64") if column.is_whole else numbers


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
    by_contact = (source >= 0) | (events["setting"] >= 0)  # a route names no infector
    cases = [by_contact, from_outside & (events["step"] == 0), from_outside]
    agents = ids[source.clip(0)].astype(np.int64) + 1
    frame.insert(3, "source", pd.arrays.IntegerArray(agents, source < 0))
    stocks = [*dict.fromkeys(stock_origins(simulation.scenario).values())]
    others = np.where(source <= FIRST_STOCK, len(ORIGINS) + FIRST_STOCK - source, 3)
    origins = np.select(cases, [0, 1, 2], others)
    frame.insert(4, "origin", pd.Categorical.from_codes(origins, [*ORIGINS, *stocks]))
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


def air_frame(simulation: Simulation) -> pd.DataFrame:
    """Return sums over the steps of each `hour` of the week that had any, in each `room`."""
    sums = simulation.settings[simulation.scenario.air or ""].lasting[HOURS]
    hour, room = np.nonzero(sums["steps"])
    return pd.DataFrame(sums[hour, room]).assign(run=simulation.run, room=room, hour=hour)


def exposures_frame(simulation: Simulation) -> pd.DataFrame:
    """Return a row for each step in which someone at risk had a contact, in a floor plan."""
    return _recorded(simulation, EXPOSURE)[1]

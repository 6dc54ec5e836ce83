"""Everybody's states and traits as whole arrays, in order of `unique_id`."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abmsim.engine.run.simulation import Simulation
from abmsim.errors import InputError, suggestion
from abmsim.frames import agent_columns
from abmsim.scenario.checks.values import trait_bounds


def get_array(simulation: Simulation, name: str) -> Any:
    """Return a column of `model.people`, which cannot be written to."""
    if name not in (columns := agent_columns(simulation)):
        raise InputError(f"unknown column '{name}'. {suggestion(str(name), columns)}")
    values = columns[name]()
    if isinstance(values, pd.Categorical):
        return pd.Categorical.from_codes(values.codes, dtype=values.dtype, validate=False)
    if not isinstance(values, np.ndarray):  # whole numbers, perhaps with blanks
        values = (
            values.to_numpy(float, na_value=np.nan) if values.isna().any() else values.to_numpy(int)
        )
    values = values.view()
    values.flags.writeable = False
    return values


def set_array(simulation: Simulation, name: str, values: Any, where: Any) -> None:
    """Give a state or a value of a trait to everybody, or to the people that a mask selects."""
    scenario, size = simulation.scenario, simulation.population.size
    if name != "state" and name not in scenario.traits:
        hint = suggestion(str(name), ["state", *scenario.traits])
        hint = (
            "Use set_parameter, or declare it in [traits]." if name in scenario.parameters else hint
        )
        raise InputError(f"'{name}' is neither the state nor a trait. {hint}")
    chosen = np.ones(size, bool) if where is None else np.asarray(where)
    if chosen.dtype != bool or chosen.shape != (size,):
        raise InputError(f"where: must be true or false for each of the {size:,} people.")
    given = _state_codes(scenario.states, values) if name == "state" else _numbers(name, values)
    rows = simulation.population.rows[chosen]
    if given.shape not in ((), (size,), rows.shape):
        raise InputError(
            f"{name}: has {given.size:,} values. Give one, or one for each of the {size:,} people"
            + f", or for each of the {rows.size:,} chosen" * (where is not None)
            + "."
        )
    given = given[chosen] if given.shape == (size,) else np.broadcast_to(given, rows.shape)
    if name == "state":
        changes = given != simulation.population.people.state[rows]
        simulation.set_states(rows[changes].astype(np.int64), given[changes].astype(np.uint8))
        return
    low, high = trait_bounds(scenario, name)
    for value in given[~((low <= given) & (given <= high))]:
        raise InputError(f"{name}: must be from {low:g} to {high:g}, not {value}.")
    simulation.set_trait(name, rows, given)


def _state_codes(states: list[str], values: Any) -> NDArray[Any]:
    named = pd.Categorical([values] if np.ndim(values) == 0 else values)
    codes = np.append(pd.Index(states).get_indexer(named.categories), -1)[named.codes]
    for index in np.flatnonzero(codes < 0):
        state = named[index]
        raise InputError(f"state: unknown state '{state}'. {suggestion(str(state), states)}")
    return np.asarray(codes.reshape(np.shape(values)))


def _numbers(name: str, values: Any) -> NDArray[Any]:
    try:
        return np.asarray(values, float)
    except (TypeError, ValueError):
        raise InputError(f"{name}: its values must be numbers.") from None

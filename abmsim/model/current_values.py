"""A run's counts and parameters in its current step."""

from typing import Any

from abmsim.engine.run.simulation import Simulation
from abmsim.engine.tables.policy import values_in_force
from abmsim.errors import InputError, suggestion
from abmsim.model.idiom_checks import Parameters
from abmsim.scenario.sections.outcomes import NEW_DEATHS


def count(simulation: Simulation, name: str) -> Any:
    """Return how many people are in a state or named total, or a series' value in the last step."""
    states, scenario = simulation.scenario.states, simulation.scenario
    if not scenario.is_count(name):
        if name in (*scenario.series_names, NEW_DEATHS):
            return (float if name in scenario.fractional_series else int)(
                simulation.recent(name, 1)
            )
        hint = suggestion(name, [*states, *scenario.totals, *scenario.series])
        raise InputError(f"unknown state '{name}'. {hint}")
    return sum(simulation.current.item(states.index(state)) for state in scenario.members(name))


def parameters(simulation: Simulation) -> Parameters:
    """Return the parameters' values in the last step, ignoring changes in single places."""
    scenario, people, values = simulation.scenario, simulation.population, simulation.values
    if scenario.local_parameters:
        everywhere = tuple(it for it in simulation.in_force if it.places is None)
        values = values_in_force(
            scenario, everywhere, people.traits | simulation.inputs.values, people.redraw
        )
    return Parameters((name, values[name]) for name in scenario.parameters)

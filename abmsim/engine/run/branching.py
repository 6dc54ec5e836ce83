"""Carrying a run on under another scenario."""

from typing import Any

from abmsim.engine.run.simulation import Simulation
from abmsim.engine.tables.lattice import lattice_of
from abmsim.engine.tables.policy import Policy
from abmsim.errors import InputError
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.plans import Plan


def _layout(scenario: Scenario) -> object:
    plan = scenario.floor_plan
    homes = [(name, group.home) for name, group in scenario.groups.items()]
    return plan.zones, plan.tiles.tobytes(), homes, scenario.group_sizes


def _structure(scenario: Scenario) -> dict[str, Any]:
    """Return what the agents' arrays depend on."""
    return {
        "states": scenario.states,
        "initial": scenario.initial_counts,
        "infected": scenario.infected_states,
        "step_length": scenario.step_days,
        "space": (scenario.space.kind, lattice_of(scenario)),
        "plan": isinstance(scenario.space, Plan) and _layout(scenario),
        "timers": [(name, timer.states) for name, timer in scenario.timers.items()],
        "traits": sorted(scenario.traits),
        "viral_load": scenario.viral_load and sorted(scenario.infectious),
    }


def switch_scenario(simulation: Simulation, scenario: Scenario) -> None:
    """Have the rest of a run follow `scenario`: other values and policies, for the same people."""
    old, population = simulation.scenario, simulation.population
    was = _structure(old)
    for key, value in _structure(scenario).items():
        if value != was[key]:
            raise InputError(
                f"{scenario.name}: {key}: differs from the run so far. A run can go on with other "
                "parameters, transitions and interventions, but not with another structure."
            )
    for name, trait in scenario.traits.items():
        if trait != old.traits[name]:
            population.traits[name] = population.redraw(name, trait).copy()
    population.fit_quarantine(scenario)
    simulation.scenario = scenario
    simulation.policy = Policy(scenario, simulation.policy.triggered)
    # The next step puts the right interventions in force; until then, only these mean anything.
    simulation.impose(
        tuple(
            setting
            for setting in simulation.in_force
            if scenario.interventions.get(setting.name) == old.interventions[setting.name]
        )
    )

"""Carrying a run on under another scenario."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.layout import ISOLATED
from abmsim.engine.run.inputs import Inputs
from abmsim.engine.run.simulation import Simulation
from abmsim.engine.tables.exclusions import Exclusions, scope_bits
from abmsim.engine.tables.policy import Policy
from abmsim.engine.tables.population import followed_entries, listed_trait
from abmsim.engine.tables.settings.register import settings_of
from abmsim.errors import InputError
from abmsim.scenario.drawing import drawn_for
from abmsim.scenario.inputs import traits_in_order
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.settings import SPACE
from abmsim.scenario.sections.traits import Banded


def structure_of(scenario: Scenario) -> dict[str, Any]:
    """Return the parts of a scenario that shape the agents' arrays, which a branch must keep."""
    settings, declared = settings_of(scenario), scenario.all_settings
    return {
        "states": scenario.states,
        "initial": (scenario.initial_counts, scenario.initial_formulas),
        "stocks": [(name, it.each) for name, it in scenario.stocks.items()],
        "population": scenario.town and repr(scenario.recipe),
        "demography": scenario.demography is None,
        "infected": scenario.infected_states,
        "step_length": scenario.step_days,
        "settings": list(settings),
        **{
            f"{'settings.' * (name != SPACE)}{name}": (type(declared[name]), it.structure(scenario))
            for name, it in settings.items()
        },
        "timers": [
            (name, it.states, it.under_way, it.days_left) for name, it in scenario.timers.items()
        ],
        "breakdown": scenario.breakdown,
        "line_list": scenario.line_list and scenario.listed_columns,
        "outcomes": {name: it for name, it in scenario.outcomes.items() if it.is_series},
        "traits": sorted(scenario.traits),
        "viral_load": scenario.viral_load and sorted(scenario.infectious),
    }


def _table(scenario: Scenario) -> bytes:
    return scenario.attachments[scenario.agents].content if scenario.agents else b""


def _cells(scenario: Scenario, trait: str) -> bytes:
    return b"" if (listed := listed_trait(scenario, trait)) is None else listed.tobytes()


def _definition(scenario: Scenario, name: str) -> Any:
    """Return all that a parameter's or a trait's values follow from."""
    given = {**scenario.parameters, **scenario.traits}[name]
    if not isinstance(given, str):
        return given
    formula = scenario.formula(given, signed=True)
    return formula, {it: _definition(scenario, it) for it in formula.names}


def _carry_entries_over(simulation: Simulation, scenario: Scenario) -> NDArray[np.int32]:
    """Return when people entered the states that the new scenario's `since` names."""
    old, wanted = simulation.scenario, followed_entries(scenario)
    known = followed_entries(old)
    for name in (it for it in wanted if it not in known or old.members(it) != scenario.members(it)):
        raise InputError(
            f"{scenario.name}: since({name}): the run so far has not noted when people entered "
            f"{name}. Use it in the scenario from the start, with a parameter that turns it off."
        )
    return simulation.population.entered[[known.index(name) for name in wanted]]


def switch_scenario(simulation: Simulation, scenario: Scenario) -> None:
    """Have the rest of a run follow `scenario`: other values and policies, for the same people."""
    old, population = simulation.scenario, simulation.population
    scenario, was = (
        drawn_for(scenario.with_town_of(simulation.seed), simulation.seed, simulation.run),
        structure_of(old),
    )
    for key, value in structure_of(scenario).items():
        if value != was[key]:
            raise InputError(
                f"{scenario.name}: {key}: differs from the run so far. A run can go on with other "
                "parameters, transitions and interventions, but not with another structure."
            )
    entered = _carry_entries_over(simulation, scenario)
    _carry_stays_over(simulation, scenario)
    population.entered = entered
    if scenario.town is None:
        population.columns = scenario.columns
    for name in traits_in_order(scenario):
        trait = scenario.traits[name]
        has_new_table = isinstance(trait, Banded) and _table(scenario) != _table(old)
        has_new_column = _cells(scenario, name) != _cells(old, name)
        if has_new_table or has_new_column or _definition(scenario, name) != _definition(old, name):
            population.traits[name] = population.declared(scenario, name)
    simulation.scenario = scenario
    policy = simulation.policy
    simulation.policy = Policy(scenario, policy.triggered, policy.triggered_by_place)
    simulation.tally.follow(scenario)
    stocks, simulation.inputs = simulation.inputs.stocks, Inputs(scenario, population)
    simulation.inputs.stocks = stocks
    simulation.inputs.read(simulation.step + 1, simulation.current, simulation.recent)
    # The next step puts the right interventions in force; until then, only these mean anything.
    simulation.impose(
        tuple(
            active
            for active in simulation.in_force
            if scenario.interventions.get(active.name) == old.interventions[active.name]
        )
    )


def _carry_stays_over(simulation: Simulation, scenario: Scenario) -> None:
    """Let stays at home go on, under the new scenario's bit for their settings."""
    population, old, new = (
        simulation.population,
        scope_bits(simulation.scenario),
        scope_bits(scenario),
    )
    known, absence = population.exclusions, population.people.absence
    for scope, bit in old.items():
        is_served = bit in known.lines and known.until(bit).max() > simulation.step
        if is_served and scope not in new:
            raise InputError(
                f"{scenario.name}: interventions: some people are in an isolation from "
                f"{', '.join(sorted(scope or ()))}. Keep that policy, and give it an end."
            )
    new_bits = {bit: new[scope] for scope, bit in old.items() if scope in new}
    going_on = [new_bits[bit] for bit in known.isolation_bits if bit in new_bits]
    if known.lines and not scenario.confinements:
        going_on.append(ISOLATED)  # with no line, nothing would clear the last step's absences
    population.exclusions = Exclusions(scenario, population.size, going_on)
    population.exclusions.take_over(known, new_bits)
    before = absence.copy()
    absence &= 0xFF ^ sum(old.values())
    for bit, new_bit in new_bits.items():
        absence[before & bit > 0] |= new_bit

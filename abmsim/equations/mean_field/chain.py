"""A scenario as a plain Markov chain: every transition open, with no contacts and no timers."""

import numpy as np
import pandas as pd

from abmsim.equations.mean_field.classes import Classes
from abmsim.equations.mean_field.exposure import Hazard, taken
from abmsim.equations.mean_field.rules import amount_of, memberships
from abmsim.equations.mean_field.strata import Array, Strata
from abmsim.scenario.inputs import expected_initial_counts, own_inputs_in, start_values
from abmsim.scenario.loading import Changes, Source, load_agent_scenario
from abmsim.scenario.schema import Scenario

_BANDS = 16


def transition_matrix(scenario: Source, *, changes: Changes = None) -> pd.DataFrame:
    """Return the chance of going from each state (row) to each state (column) in one step.

    Chances are averaged over traits, and a viral load stands at its declared peak. What formulas
    read of a run is as at its start.
    """
    scenario = load_agent_scenario(scenario, changes)
    classes, states = Classes(scenario, Strata(scenario), _BANDS), scenario.states
    values = start_values(scenario) | classes.values
    values |= memberships(scenario, values, np.ones(1))[1]
    matrix = np.zeros((len(states), len(states)))
    for row, state in enumerate(states):
        edges = [edge for edge in scenario.edges if edge.source == state]
        everyone, own = (
            np.ones_like(classes.shares),
            values | own_inputs_in(scenario, state, scenario.step_days),
        )
        hazards = [
            Hazard(edge.transition.rate is not None, amount_of(scenario, edge, own) * everyone)
            for edge in edges
        ]
        for edge, chance in zip(edges, taken(hazards, None), strict=True):
            matrix[row, states.index(edge.target)] += chance @ classes.shares
        matrix[row, row] += max(1 - matrix[row].sum(), 0)
    return pd.DataFrame(matrix, pd.Index(states, name="from"), pd.Index(states, name="to"))


def chain_counts(scenario: Scenario) -> Array:
    """Return a row for each step from 0: the count of each state, then the new infections."""
    matrix = transition_matrix(scenario).to_numpy()
    infected = np.isin(scenario.states, scenario.infected_states)
    onward = np.column_stack([matrix, matrix @ infected * ~infected])
    rows = np.zeros((scenario.step_count + 1, len(matrix) + 1))
    rows[0, :-1] = expected_initial_counts(scenario)
    for step in range(scenario.step_count):
        rows[step + 1] = rows[step, :-1] @ onward
    return rows

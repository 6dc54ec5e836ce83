"""A scenario's mean field, from its first step to its last."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from abmsim.engine.kernels.sources import weight_in_step
from abmsim.engine.tables.policy import Policy
from abmsim.equations.mean_field.chain import chain_counts
from abmsim.equations.mean_field.expected_population import ExpectedPopulation
from abmsim.equations.mean_field.inputs import FieldInputs
from abmsim.equations.mean_field.layout import Layout
from abmsim.equations.mean_field.notes import chain_notes, field_notes
from abmsim.equations.mean_field.reproduction_number import reproduction_number
from abmsim.equations.mean_field.rules import Rules
from abmsim.equations.mean_field.strata import Array
from abmsim.progress import Progress, silent
from abmsim.scenario.inputs import expected_initial_counts
from abmsim.scenario.loading import Changes, Source, load_agent_scenario
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.outcomes import NEW_INFECTIONS


@dataclass(frozen=True, eq=False)
class MeanField:
    """A deterministic baseline for a scenario's agents.

    Attributes:
        counts: A row for each step from 0: `step`, each state, `new_infections` and any stocks.
        r0: The reproduction number at the start, before any intervention: R0, if nobody starts
            out immune. It is infinite where the infectious never stop, and None where nobody can
            be infected by contact.
        notes: A sentence for each thing that is left out, or followed only approximately.
    """

    counts: pd.DataFrame
    r0: float | None
    notes: tuple[str, ...]


def mean_field(
    scenario: Source, changes: Changes = None, contacts: bool = True, progress: Progress = silent
) -> MeanField:
    """Return the expected counts if everyone mixed evenly, within the bands of any matrix.

    Args:
        scenario: A bundled name, a path or a mapping.
        changes: New values, by parameter name or dotted path.
        contacts: With False, the plain Markov chain of `transition_matrix` instead.
        progress: Called before each step. Raising from it cancels.

    Raises:
        InputError: If so many timers run at once that even coarse ones do not fit.
    """
    scenario = load_agent_scenario(scenario, changes)
    if not contacts:
        return MeanField(_frame(scenario, chain_counts(scenario)), None, chain_notes(scenario))
    layout = Layout(scenario, scenario.step_count)
    counts = _frame(scenario, _field_counts(layout, progress))
    r0, caveats = reproduction_number(scenario)
    return MeanField(counts, r0, (*field_notes(layout), *caveats))


def _field_counts(layout: Layout, progress: Progress) -> Array:
    """Return a row for each step from 0: each state, the new infections, and each stock."""
    scenario, policy, inputs = (
        layout.scenario,
        Policy(layout.scenario),
        FieldInputs(layout.scenario),
    )
    states = len(scenario.states)
    rows = np.zeros((scenario.step_count + 1, states + 1))
    first = {state: layout.classes.at_start(state) for state in scenario.states}
    rows[0, :-1] = (
        [it.sum() for it in first.values()]
        if scenario.initial_formulas
        else expected_initial_counts(scenario)
    )
    population = ExpectedPopulation(
        Rules(layout, policy.in_force(0, rows[0])), first, at_step_0=True
    )
    for step in range(1, len(rows)):
        progress(step - 1, scenario.step_count)
        recent = partial(inputs.recent, rows[:step])
        values = inputs.at(step, rows[step - 1], recent)
        in_force = policy.in_force(step, rows[step - 1], recent, inputs=values)
        if inputs.vary or step == 1 or in_force != population.rules.in_force:
            population.rules = Rules(layout, in_force, values)
            inputs.check(population.rules.values, in_force, rows[step - 1], step)
        inputs.advance_stocks(step, population.rules.values)
        population.start_step()
        weights = {
            name: weight_in_step(week, *scenario.clock, step)
            for name, week in population.rules.weeks.items()
        }
        population.finish_step(step, weights)
        rows[step] = *population.counts(), population.infections
    return np.hstack([rows, inputs.stocks.totals]) if inputs.stocks else rows


def _frame(scenario: Scenario, rows: Array) -> pd.DataFrame:
    titles = [*scenario.states, NEW_INFECTIONS, *scenario.stocks]
    frame = pd.DataFrame(rows, columns=titles[: rows.shape[1]])
    frame.insert(0, "step", np.arange(len(rows)))
    return frame

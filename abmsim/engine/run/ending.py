"""Knowing when a run's counts can no longer change, so that its other steps need not be taken."""

import math

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.layout import Watch
from abmsim.engine.run.turnover import steps_in_a_turn
from abmsim.scenario.schema import Scenario


def ending_of(scenario: Scenario) -> Watch | None:
    """Return a watch on the states that infect, or are left with no contact.

    With those empty, the run is over. Return None where more than people's states can go on:
    policies, births, the air, or the repeat of a run that fitted.
    """
    has_births = steps_in_a_turn(scenario) <= scenario.step_count
    counts_absences = any(outcome.absent for outcome in scenario.outcomes.values())
    if scenario.interventions or scenario.air or scenario.past or has_births or counts_absences:
        return None
    left_alone = (edge.source for edge in scenario.edges if not edge.transition.contact)
    restless = {*scenario.infectious, *left_alone}
    weights = np.array([[state in restless for state in scenario.states]], np.int64)
    return Watch(weights, np.array([[1, math.inf]]))


def is_over(ending: Watch | None, counts: NDArray[np.int64]) -> bool:
    """Return whether nobody is in those states."""
    return ending is not None and not ending.weights.dot(counts).item()

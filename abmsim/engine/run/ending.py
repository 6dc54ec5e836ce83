"""Knowing when a run's counts can no longer change, so that its other steps need not be taken."""

import math

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.layout import Watch
from abmsim.scenario.schema import Scenario


def ending_of(scenario: Scenario) -> Watch:
    """Return a watch on the states that infect, or that people can leave without a contact.

    Once those are empty the run is over, if it may take the shortcut `end_early`.
    """
    left_alone = (edge.source for edge in scenario.edges if not edge.transition.contact)
    restless = {*scenario.infectious, *left_alone}
    weights = np.array([[state in restless for state in scenario.states]], np.int64)
    return Watch(weights, np.array([[1, math.inf]]))


def is_over(ending: Watch | None, counts: NDArray[np.int64]) -> bool:
    """Return whether nobody is in the states that `ending_of` watches."""
    return ending is not None and not ending.weights.dot(counts).item()

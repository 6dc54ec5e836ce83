"""Selecting a share of people, and ranking people. Every policy does both with these functions.

`responses/rationing.py` adds daily limits.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.random import named_purpose
from abmsim.engine.tables.policy import Active
from abmsim.engine.tables.population import Population
from abmsim.scenario.inputs import Values
from abmsim.scenario.sections.quantities import evaluate

TAKES_PART = "takes part"
"""The usual purpose of the draws that say who follows a policy."""


def fixed_draws(
    population: Population, purpose: str, policy: str, rows: Any = slice(None)
) -> NDArray[np.float64]:
    """Return each row's draw for one decision about a policy, which is the same in every step.

    So a share always selects the same people, and a larger share adds to them.
    """
    return population.draws(named_purpose(purpose, policy), 0, rows)


def takes_part(
    active: Active, share: float | str, values: Values, population: Population
) -> NDArray[np.bool_]:
    """Return whether each row follows a policy: a share of those who live where it is in force."""
    draws = fixed_draws(population, TAKES_PART, active.name)
    is_there = active.places is None or population.in_places(active.places)
    return np.asarray((draws < evaluate(share, values) * active.strength) & is_there)


def sort_key(priorities: NDArray[Any], first: str) -> NDArray[Any]:
    """Return a key that sorts the "highest" or the "lowest" priorities first, and blanks last."""
    signed = priorities * (-1 if first == "highest" else 1)
    return np.asarray(np.fmin(signed, math.inf))  # `fmin` passes over NaN


def lowest(count: int, *keys: NDArray[Any]) -> NDArray[np.intp]:
    """Return the positions of the `count` lowest values of the first key, in no set order.

    Each further key breaks the ties of the one before. The last must have none, as draws do not.
    """
    if not 0 < count < keys[0].size:
        return np.arange(min(max(count, 0), keys[0].size))
    if len(keys) == 1:
        return keys[0].argpartition(count - 1)[:count]
    close = np.flatnonzero(keys[0] <= np.partition(keys[0], count - 1)[count - 1])
    return close[np.lexsort([key[close] for key in reversed(keys)])[:count]]

"""Initial states drawn at random, for populations in which people differ by id."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.layout import Bytes
from abmsim.scenario.schema import Scenario

Draws = Callable[[], Iterable[NDArray[np.float64]]]
"""Gives everybody's draw in [0, 1), in chunks."""

_BINS = 2**12


def drawn_states(scenario: Scenario, draws: Draws) -> Bytes:
    """Return each row's state, by the rank of its draw among all the draws."""
    ends = np.cumsum(scenario.initial_counts)
    thresholds = _ranked(draws, ends[ends < scenario.population])
    return np.concatenate([count_reached(thresholds, it) for it in draws()])


def count_reached(thresholds: Iterable[float], values: NDArray[Any]) -> Bytes:
    """Return how many of a few thresholds each value has reached, more quickly than by a search."""
    counts = np.zeros(values.size, np.uint8)
    for threshold in thresholds:
        counts += (values >= threshold).view(np.uint8)
    return counts


def _ranked(draws: Draws, ranks: NDArray[np.int64]) -> NDArray[np.float64]:
    """Return the draws that have the given ranks, sorting only the bins that contain them."""
    sizes = sum(np.bincount((it * _BINS).astype(int), minlength=_BINS) for it in draws())
    bins, is_needed = np.searchsorted(np.cumsum(sizes), ranks, "right"), np.zeros(_BINS, bool)
    is_needed[bins] = True
    kept = np.sort(np.concatenate([it[is_needed[(it * _BINS).astype(int)]] for it in draws()]))
    return np.asarray(kept[ranks - np.cumsum(sizes * ~is_needed)[bins]])


def assign_by_chance(
    scenario: Scenario, chances: dict[str, Any], draws: NDArray[np.float64], states: Bytes
) -> None:
    """Move people from the first state to others, given each one's chance of each of those."""
    is_free, total = states == 0, np.zeros(states.size)
    for state, chance in chances.items():
        total = total + np.asarray(chance)
        is_moved = is_free & (draws < total)
        states[is_moved], is_free = scenario.states.index(state), is_free & ~is_moved


def bring_cases_to(
    rows: NDArray[np.int64], draws: NDArray[np.float64], states: Bytes, is_case: NDArray[np.bool_]
) -> None:
    """Move all cases into `rows`: each case outside swaps states with a random non-case inside."""
    outside = np.setdiff1d(np.flatnonzero(is_case), rows, assume_unique=True)
    free = ~is_case[rows]
    inside = rows[free][np.argsort(draws[free])[: outside.size]]
    states[inside], states[outside] = states[outside], states[inside]

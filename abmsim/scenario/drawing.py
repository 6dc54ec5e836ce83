"""Each run's own values of what is uncertain. They follow from the seed, the run and the key."""

import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.errors import InputError
from abmsim.scenario.loading import load_agent_scenario
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.traits import quantiles
from abmsim.scenario.sections.uncertainty import PAST_COLUMNS, RESEED, RUN, WEIGHT

Floats = NDArray[np.float64]


def _ranks(seed: int, runs: Any, key: str) -> Floats:
    seeds = (np.random.SeedSequence([zlib.crc32(key.encode()), seed, int(run)]) for run in runs)
    return np.array([(float(it.generate_state(1)[0]) + 0.5) / 2**32 for it in seeds])


def particles_of(scenario: Scenario, seed: int, runs: Any) -> NDArray[np.intp]:
    """Return the row of the posterior that each run draws."""
    ends = scenario.particles[WEIGHT].cumsum()
    return np.searchsorted(ends / ends[-1], _ranks(seed, runs, WEIGHT))


def draws_of(
    scenario: Scenario, seed: int, runs: Sequence[int] | NDArray[Any]
) -> dict[str, Floats]:
    """Return each uncertain key's value in the given runs, and any fitted runs they repeat."""
    found = {}
    if particles := scenario.particles:
        rows = particles_of(scenario, seed, runs)
        found = {key: column[rows] for key, column in particles.items() if key != WEIGHT}
    # Repeat the draws of the fitted runs. Members of a fit over time share a run, and drew none.
    if scenario.past is not None and RUN in found and f"{RESEED}.0" not in found:
        seed, runs = scenario.past.seed, found[RUN]
    return spread_draws(scenario, seed, runs) | found


def spread_draws(
    scenario: Scenario, seed: int, runs: Sequence[int] | NDArray[Any]
) -> dict[str, Floats]:
    """Return the value of each key of [uncertain] in some runs."""
    return {key: quantiles(it, _ranks(seed, runs, key)) for key, it in scenario.uncertain.items()}


def with_numbers(scenario: Scenario, values: Mapping[str, Any]) -> Scenario:
    """Return a scenario with new values, rounded for the keys that take only whole numbers."""
    values = {key: round(it) if key.startswith(RESEED) else it for key, it in values.items()}
    try:
        return load_agent_scenario(scenario, values)
    except InputError as error:
        fractions = {key: it for key, it in values.items() if isinstance(it, float)}
        named = [
            key for key in fractions if f"{key}: " in str(error) and "whole number" in str(error)
        ]
        if not named:
            raise
        return with_numbers(scenario, {**values, **{key: round(fractions[key]) for key in named}})


def with_draws(scenario: Scenario, drawn: Mapping[str, float]) -> Scenario:
    """Return the scenario of one run, in which nothing is uncertain."""
    changes: dict[str, Any] = {"posterior": False} if scenario.posterior else {}
    if scenario.past is not None:
        changes |= {
            f"past.{key}": round(drawn[it]) for key, it in PAST_COLUMNS.items() if it in drawn
        }
    values = {key: float(drawn[key]) for key in scenario.uncertain_keys}
    try:
        return with_numbers(scenario, changes | values)
    except InputError as error:
        raise InputError(f"{error} That is one of its uncertain values: narrow them.") from None


def drawn_for(scenario: Scenario, seed: int, run: int) -> Scenario:
    """Return the scenario of a run: itself, if nothing is uncertain."""
    if not (scenario.uncertain or scenario.posterior):
        return scenario
    return with_draws(scenario, {key: it[0] for key, it in draws_of(scenario, seed, [run]).items()})


def check_draws(scenario: Scenario, seed: int, runs: int) -> None:
    """Refuse, before any run, if the lowest or the highest draw of a key makes no sense."""
    draws = draws_of(scenario, seed, range(min(runs, 10_000)))
    extremes = {int(end) for it in draws.values() for end in (it.argmin(), it.argmax())}
    for run in sorted(extremes):
        own = with_draws(scenario, {key: it[run] for key, it in draws.items()})
        if (own.step_count, own.step_days) != (scenario.step_count, scenario.step_days):
            raise InputError(f"{scenario.name}: uncertain: every run must cover the same time.")

"""Checking the arguments of `EpidemicModel`, and starting the simulation that they describe."""

import gc
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from abmsim.arguments import check_engine, check_threads, choose_seed, whole_number
from abmsim.engine.run.simulation import Simulation
from abmsim.errors import InputError
from abmsim.model.person import RULES, Person
from abmsim.scenario import limits
from abmsim.scenario.loading import Source, load_agent_scenario

_AGENTS_WORTH_COLLECTING = 1_000_000


def new_simulation(
    scenario: Source,
    changes: Mapping[str, Any],
    seed: Any,
    run: int,
    threads: int | None,
    record: bool,
) -> Simulation:
    """Return a run of a scenario at step 0."""
    declared = load_agent_scenario(scenario, changes)
    seed = choose_seed(seed, declared)
    if declared.population >= _AGENTS_WORTH_COLLECTING:
        gc.collect()  # Mesa models are cyclic, so earlier ones may still hold their arrays
    run = whole_number("run", run, 0, limits.SEED)
    return Simulation(declared, seed, run, threads=check_threads(threads), record=record)


def seed_from(rng: Any, seed: Any) -> Any:
    """Return the seed that was given as `rng` or `seed`, or one drawn from a NumPy generator."""
    if rng is not None and seed is not None:
        raise InputError("Give rng or seed, not both.")
    if isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(limits.SEED))
    return seed if rng is None else rng


def check_person(person: type[Person], engine: str) -> None:
    """Refuse a class that is no `Person`, or that overrides a rule which the engine would skip."""
    engine = check_engine(engine)
    if not (isinstance(person, type) and issubclass(person, Person)):
        raise InputError(f"person: must be a subclass of abmsim.Person, not {person!r}.")
    for rule in RULES:
        if engine == "numba" and getattr(person, rule) is not getattr(Person, rule):
            raise InputError(
                f"{person.__name__} overrides {rule}, which the numba engine would never call. "
                'Use engine="mesa".'
            )


def refuse_analyses(keywords: Mapping[str, Any]) -> None:
    """Refuse the keyword `analyses`, unless it is a number, for a parameter of that name."""
    if not isinstance(keywords.get("analyses", 0), Real):
        raise InputError(
            "analyses: read finished runs, and a model is one run under way. Give them to "
            "abmsim.run. One that reads only `counts` or `infections` can take the model itself: "
            "analysis.table(model)."
        )

"""`abmsim.check_conformance`: every way of running a scenario must give the same counts."""

import io
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim import frames
from abmsim.arguments import choose_seed
from abmsim.engine.run.checkpoint import read_checkpoint, write_checkpoint
from abmsim.engine.run.simulation import Simulation, can_start_again
from abmsim.errors import InputError
from abmsim.model.epidemic import EpidemicModel
from abmsim.progress import Progress, silent
from abmsim.scenario.extensions import extensions_of
from abmsim.scenario.loading import Changes, Source, load_agent_scenario
from abmsim.scenario.schema import Scenario

Counts = NDArray[np.int64]

_MOST_PERSON_STEPS = 1_000_000  # the Mesa engine takes a minute or two for those


def check_conformance(
    scenario: Source, *, changes: Changes = None, seed: int = 1, progress: Progress = silent
) -> list[str]:
    """Run a small scenario in every way, and raise `AssertionError` if any counts differ.

    Use it to test a `Route` or an `Action` of your own. The scenario is run as it is, with closed
    days, and with a step a quarter as long. Each is run with shortcuts off, on and checked; step
    by step; on the Mesa engine; on two threads; with a record; from a checkpoint; and after
    another run.

    Args:
        scenario: A bundled name, a path or a mapping.
        changes: New values, by parameter name or dotted path.
        seed: The random seed.
        progress: Called with the number of comparisons done, and their total.

    Returns:
        The name of each comparison that was made.
    """
    declared, passed = load_agent_scenario(scenario, changes), list[str]()
    seed = choose_seed(seed)
    if (work := declared.population * declared.step_count) > _MOST_PERSON_STEPS:
        raise InputError(
            f"{declared.name}: has {work:,} person-steps, and the limit for this check is "
            f"{_MOST_PERSON_STEPS:,}. Use fewer people or steps."
        )
    variants = dict(_variants(declared))
    for variant, changed in variants.items():
        expected = _finished(_with_shortcuts(changed, "off"), seed)
        for name, run in _METHODS.items():
            _compare(changed, f"{variant}, {name}", run(changed, seed), expected)
            passed.append(f"{variant}, {name}")
            progress(len(passed), len(variants) * len(_METHODS))
    return passed


def _variants(scenario: Scenario) -> Iterator[tuple[str, Scenario]]:
    """Yield a scenario, the same with all its settings closed midway, and with shorter steps."""
    yield "as it is", scenario
    middle = _checkpoint_step(scenario)
    timing = {"start": max(middle - 1, 0), "end": middle + 2}
    closure = {"kind": "closure", "settings": list(scenario.all_settings), **timing}
    yield "with closed days", load_agent_scenario(scenario, {"interventions.closed days": closure})
    shorter = {"step_length": f"{scenario.step_days / 4!r} days", "steps": scenario.step_count}
    yield "with a short step", load_agent_scenario(scenario, shorter)


def _compare(scenario: Scenario, what: str, found: Counts, expected: Counts) -> None:
    for step, column in np.argwhere(found != expected)[:1]:
        raise AssertionError(
            f"{scenario.name}: {what}: {frames.count_titles(scenario)[column]} is "
            f"{found[step, column]:,} in step {step:,}, and {expected[step, column]:,} with "
            "shortcuts off. A route or an action must take its random numbers from step.draw, "
            "and keep what lasts in step.memory."
        )


def _with_shortcuts(scenario: Scenario, shortcuts: str) -> Scenario:
    return load_agent_scenario(scenario, {"shortcuts": shortcuts})


def _checkpoint_step(scenario: Scenario) -> int:
    return scenario.step_count // 3


def _finished(scenario: Scenario, seed: int, **options: Any) -> Counts:
    simulation = Simulation(scenario, seed, **options)
    simulation.finish()
    return frames.all_counts(simulation)


def _stepped(scenario: Scenario, seed: int, engine: str) -> Counts:
    simulation = Simulation(scenario, seed)
    EpidemicModel(simulation, engine=engine).run_model()
    return frames.all_counts(simulation)


def _from_a_checkpoint(scenario: Scenario, seed: int) -> Counts:
    begun, file = Simulation(scenario, seed), io.BytesIO()
    begun.advance(_checkpoint_step(scenario))
    write_checkpoint(begun, file)
    resumed, _ = read_checkpoint(file, 1, extensions_of(scenario))
    resumed.finish()
    return frames.all_counts(resumed)


def _after_another_run(scenario: Scenario, seed: int) -> Counts:
    other = Simulation(scenario, seed, run=1)
    other.finish()
    simulation = other.start(0) if can_start_again(scenario) else Simulation(scenario, seed)
    simulation.finish()
    return frames.all_counts(simulation)


_METHODS: dict[str, Callable[[Scenario, int], Counts]] = {
    "with shortcuts": lambda it, seed: _finished(_with_shortcuts(it, "on"), seed),
    "with bounds checked": lambda it, seed: _finished(_with_shortcuts(it, "checked"), seed),
    "step by step": lambda it, seed: _stepped(it, seed, "numba"),
    "on the Mesa engine": lambda it, seed: _stepped(it, seed, "mesa"),
    "on two threads": lambda it, seed: _finished(it, seed, threads=2),
    "with a record": lambda it, seed: _finished(it, seed, record=True),
    "from a checkpoint": _from_a_checkpoint,
    "after another run": _after_another_run,
}

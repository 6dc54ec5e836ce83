"""What follows an infection, and when, measured in pilot runs of the scenario itself."""

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import numpy as np

from abmsim.engine.kernels.layout import INFECTION
from abmsim.engine.run.simulation import Simulation
from abmsim.experiments.courses import course_of
from abmsim.frames import all_counts
from abmsim.inference.calibration.over_time.seeding import seeded
from abmsim.inference.calibration.target import DEATHS
from abmsim.scenario.loading import load_agent_scenario
from abmsim.scenario.schema import Edge, Scenario

_FIRST_CASES, _INFECTED = 0.005, 0.2  # shares of the people, at the pilot's start and at its end
_LONGEST_DAYS = 180
_ENOUGH_EVENTS, _MOST_COHORTS = 2000, 40
_FEWEST_PAIRS = 30


class Lags(NamedTuple):
    """By the steps since an infection.

    Attributes:
        generation: The share of the infections that it causes. Empty if that is unknown.
        events: The chance of an event, for each series that has one.
        steps: How many steps it took to measure these.
    """

    generation: list[float]
    events: dict[str, list[float]]
    steps: int


def infecting(scenario: Scenario) -> list[Edge]:
    """Return the transitions that are infections."""
    infected = scenario.infected_states
    return [it for it in scenario.edges if it.target in infected and it.source not in infected]


def alter_the_illness(scenario: Scenario, keys: Collection[str]) -> list[str]:
    """Return those of some keys that may change what follows an infection."""
    own = tuple(f"{it.key}." for it in infecting(scenario))

    def is_of_the_illness(key: str) -> bool:
        sections = "transitions.", "timers.", "traits.", "viral_load."
        return key.startswith(sections) and not key.startswith(own)

    read = {*scenario.traits}
    for path, text in scenario.written:
        if is_of_the_illness(".".join(map(str, path))):
            read |= scenario.formula(text).names
    return [it for it in keys if it.removeprefix("parameters.") in read or is_of_the_illness(it)]


def measure_lags(scenario: Scenario, seed: int, series: Iterable[str]) -> Lags:
    """Run an outbreak, and then follow those whom it infected through their illness, many times."""
    first_cases = max(_FIRST_CASES * scenario.population, min(30, scenario.population / 20))
    scenario = load_agent_scenario(scenario, seeded(scenario, first_cases))
    pilot = Simulation(scenario, seed, threads=1, record=True)
    week, most = max(1, round(7 / scenario.step_days)), round(_LONGEST_DAYS / scenario.step_days)
    while pilot.step < most and pilot.counts[:, -1].sum() < _INFECTED * scenario.population:
        pilot.advance(week)
    infections = pilot.events[pilot.events["kind"] == INFECTION]
    entered = [it for it in series if _counts_entries(scenario, it)]
    events, steps = dict[str, list[float]](), 0
    if entered and infections.size and len({it.target for it in infecting(scenario)}) == 1:
        agents = np.unique(pilot.population.people.ids[infections["row"]])
        events, steps = _follow_cohorts(_without_spread(scenario, entered), seed, agents, entered)
    return Lags(_generation_interval(infections, pilot.step), events, pilot.step + steps)


def _counts_entries(scenario: Scenario, name: str) -> bool:
    """Return whether a series counts everybody's entries into some states."""
    if (outcome := scenario.outcomes.get(name)) is not None:
        return outcome.entries is not None and outcome.where is None
    return name == DEATHS and not scenario.is_count(name)


def _generation_interval(infections: Any, last_step: int) -> list[float]:
    """Return the infections at each lag, over the cases who were followed for that long."""
    infected_in: dict[int, int] = {}
    lags = []
    for step, row, source in infections[["step", "row", "other"]].tolist():
        if source in infected_in:
            lags.append(max(step - infected_in[source], 1))
        infected_in[row] = step
    if len(lags) < _FEWEST_PAIRS:
        return []
    pairs = np.bincount(lags)
    followed = np.bincount(infections["step"], minlength=last_step + 1).cumsum()[::-1]
    rates = pairs / followed[: pairs.size].clip(1)
    return list((rates / rates.sum()).tolist())


def _without_spread(scenario: Scenario, series: list[str]) -> Scenario:
    changes: dict[str, Any] = {"interventions": {}, "costs": {}, "limits": {}}
    changes["outcomes"] = {
        name: {"entries": it.entries} for name, it in scenario.outcomes.items() if name in series
    }
    for edge in infecting(scenario):
        kind = "probability" if edge.transition.rate is None else "rate"
        name = edge.key.removeprefix(f"transitions.{edge.source}.")
        changes[f'transitions."{edge.source}"."{name}".{kind}'] = 0
    return load_agent_scenario(scenario, changes)


def _follow_cohorts(
    scenario: Scenario, seed: int, agents: Any, series: list[str]
) -> tuple[dict[str, list[float]], int]:
    week, most = max(1, round(7 / scenario.step_days)), round(_LONGEST_DAYS / scenario.step_days)
    is_infected = np.isin(scenario.states, scenario.infected_states)
    first_state = scenario.states.index(infecting(scenario)[0].target)
    events, cohorts, steps = np.zeros((len(series), most + week + 1)), 0, 0
    while cohorts < _MOST_COHORTS and events.sum(axis=1).min() < _ENOUGH_EVENTS:
        cohorts += 1
        run = Simulation(scenario, seed, cohorts, threads=1)
        others = np.flatnonzero(run.population.in_states(is_infected))
        run.set_states(others, np.zeros(others.size, np.uint8))
        rows = run.population.rows[agents].astype(np.int64)
        run.set_states(rows, np.full(rows.size, first_state, np.uint8))
        while run.step < most and run.current[is_infected].any():
            run.advance(week)
        counts, steps = all_counts(run), steps + run.step
        events[:, : run.step + 1] += [course_of(scenario, counts, name) for name in series]
    chances = (np.trim_zeros(it, "b") / (cohorts * agents.size) for it in events)
    return {name: it.tolist() for name, it in zip(series, chances, strict=True) if it.size}, steps

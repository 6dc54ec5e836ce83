"""R0: the largest eigenvalue of the next-generation matrix of the mean field."""

import math

import numpy as np

from abmsim.equations.mean_field.classes import Array
from abmsim.equations.mean_field.exposure import Strongest
from abmsim.equations.mean_field.layout import Layout, carrying_states
from abmsim.equations.mean_field.rules import Rules
from abmsim.equations.mean_field.stepping import Crowd
from abmsim.scenario.schema import Scenario

_BLOCK = 32  # steps between two looks at what is left of a cohort
_MOST_BLOCKS = 200  # once every clock has had time to run out
_CLOCK_ROUNDS = 20  # a cohort may need several times its clocks' span to end
_TOLERANCE = 1e-9
_NOBODY = 1e-13


def reproduction_number(scenario: Scenario) -> tuple[float | None, list[str]]:
    """Return R0 with no intervention, among people like the initially uninfected, and any notes."""
    carrying = carrying_states(scenario)
    initial = zip(scenario.states, scenario.initial_counts, strict=True)
    healthy = {state: float(count) for state, count in initial if count and state not in carrying}
    entries = [e for e in scenario.edges if e.transition.contact and e.target in carrying]
    if not any(edge.source in healthy for edge in entries):
        return None, []
    plain = scenario.model_copy(update={"interventions": {}})
    rules = Rules(Layout(plain, _CLOCK_ROUNDS * _clock_steps(Layout(plain, 1))), ())
    coarse = rules.layout.classes.sampled or any(axis.stride > 1 for axis in rules.layout.axes)
    notes = ["R0 is approximate: it rests on timers in stages, or on sampled traits."] * coarse
    scale = (scenario.population - 1) / sum(healthy.values())
    caused = _caused_in_a_step(Crowd(rules, {s: count * scale for s, count in healthy.items()}))
    stays = _skip_waiting(rules)
    # Cases differ, as sources, only in the steps that they spend at each level of infectiousness.
    generation = np.zeros((rules.strengths.size,) * 2)
    for state, cases in caused.items():
        if cases.any():
            steps = _steps_at_each_strength(rules, state, stays)
            if steps is None:
                return None, ["R0 is not given: infections last too long to follow to their end."]
            endless = np.isinf(steps)
            if endless[cases.any(axis=1)][:, cases.any(axis=0)].any():
                return math.inf, []
            generation += cases.T @ np.where(endless, 0, steps)
    return float(np.abs(np.linalg.eigvals(generation)).max()), notes


def _clock_steps(layout: Layout) -> int:
    carrying = carrying_states(layout.scenario)
    return sum(axis.steps for axis in layout.axes if axis.states & carrying)


def _skip_waiting(rules: Rules) -> dict[str, Array]:
    """Make states with no clock last one step in `rules`. Return the mean stay that it stands for.

    The totals are the same, and a slow rate then costs no more than a fast one.
    """
    stays = {}
    for state, chances in rules.alone.items():
        if chances and not any(axis.steps and state in axis.states for axis in rules.layout.axes):
            leaving = np.asarray(sum(chances))
            stays[state] = 1 / np.where(leaving > 1e-100, leaving, 1)
            rules.alone[state] = [chance * stays[state] for chance in chances]
    return stays


def _caused_in_a_step(healthy: Crowd) -> dict[str, Array]:
    """Return the cases from one source, by the state they enter, their class and its strength."""
    rules, caused = healthy.rules, dict[str, Array]()
    carrying, classes = carrying_states(rules.layout.scenario), rules.layout.classes.shares.size
    one_contact = Strongest(rules.strengths, np.ones(rules.strengths.size))
    healthy.start_step()
    for state, people in healthy.people.items():
        chances = rules.chances_exposed(state, one_contact)
        for way, chance in zip(rules.ways[state], chances, strict=True):
            if way.edge.transition.contact and (target := way.edge.target) in carrying:
                cases = people[..., np.newaxis] * chance * rules.meeting
                cases = cases.reshape(classes, -1, rules.strengths.size).sum(axis=1)
                caused[target] = caused.get(target, 0) + cases
    return caused


def _steps_at_each_strength(rules: Rules, entry: str, stays: dict[str, Array]) -> Array | None:
    """Follow new cases until they are free of infection. Return their steps, by class and level."""
    layout, scenario = rules.layout, rules.layout.scenario
    carrying, shares = carrying_states(scenario), layout.classes.shares
    cohort = Crowd(rules, {s: float(s == entry) for s in scenario.states if s in carrying})
    clocks, remaining = _clock_steps(layout), 1.0
    total = last = estimate = np.zeros((shares.size, rules.strengths.size))
    for block in range(1, clocks // _BLOCK + _MOST_BLOCKS):
        spent = {state: np.zeros(layout.shapes[state]) for state in scenario.infectious}
        for _ in range(_BLOCK):
            cohort.start_step()
            for state, steps in spent.items():
                steps += cohort.people[state]
            cohort.finish_step(0, None)
        spent = {state: steps * stays.get(state, 1) for state, steps in spent.items()}
        earlier, remaining = remaining, sum(cohort.counts())
        before, last = last, _by_class_and_strength(rules, spent)
        total = total + last
        if remaining < _NOBODY:
            return total
        if (block - 2) * _BLOCK >= clocks:
            previous, estimate = estimate, total + _geometric_tail(before, last)
            growing = (last > before * (1 + _TOLERANCE)).any()
            if not growing and np.allclose(previous, estimate, rtol=_TOLERANCE, atol=0):
                return estimate
    still_ending = remaining < earlier * (1 - _TOLERANCE)
    return None if still_ending and np.isinf(estimate).any() else estimate


def _by_class_and_strength(rules: Rules, people: dict[str, Array]) -> Array:
    shares = rules.layout.classes.shares
    table = np.zeros((shares.size, rules.strengths.size))
    for cells in people.values():
        for index, share in enumerate(shares):
            table[index] += rules.by_strength(cells[index : index + 1]) / share
    return table


def _geometric_tail(before: Array, last: Array) -> Array:
    """Return the sum of all later blocks, if each shrinks as the last did."""
    fall = before - last
    shrinks = fall > before * 1e-12
    return np.where(shrinks, last**2 / np.where(shrinks, fall, 1), np.where(last > 0, np.inf, 0))

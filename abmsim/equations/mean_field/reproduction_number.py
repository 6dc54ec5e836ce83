"""R0: the largest eigenvalue of the next-generation matrix of the mean field."""

import math

import numpy as np

from abmsim.equations.mean_field.expected_population import ExpectedPopulation
from abmsim.equations.mean_field.layout import Layout
from abmsim.equations.mean_field.rules import Rules
from abmsim.equations.mean_field.strata import Array
from abmsim.scenario.inputs import expected_initial_counts, has_shared_inputs
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.settings import SPACE
from abmsim.scenario.susceptibility import Susceptibility

_BLOCK = 32  # steps between two checks of how many of the followed cases are still infected
_MOST_BLOCKS = 200  # once every clock has had time to run out
_CLOCK_ROUNDS = 20  # an infection may last several times the span of its clocks
_TOLERANCE = 1e-9
_NOBODY = 1e-13
_FEW = 1e-14  # so few sources that nobody meets two


def name_of_number(scenario: Scenario) -> str:
    """Return what `reproduction_number` gives: it is R0 only if nobody starts out protected."""
    roles = Susceptibility(scenario)
    is_r0 = not (roles.infections and roles.protected_at_start)
    return "R0" if is_r0 else "reproduction number at the start"


def reproduction_number(scenario: Scenario) -> tuple[float | None, list[str]]:
    """Return the reproduction number at the start, with no intervention, and any notes.

    Everybody is taken to be like those who start uninfected.
    """
    roles = Susceptibility(scenario)
    for reads in roles.indirect_infections.values():
        return None, [f"R0 is not given: people are infected through {reads}."]
    carrying = roles.carrying
    initial = zip(scenario.states, expected_initial_counts(scenario), strict=True)
    healthy = [state for state, count in initial if count and state not in carrying]
    if not any(edge.source in healthy for edge in roles.infections):
        return None, ["Nobody who can be infected is there at the start."] * bool(roles.infections)
    plain = scenario.model_copy(update={"interventions": {}})
    rules = Rules(Layout(plain, _CLOCK_ROUNDS * _clock_steps(Layout(plain, 1))), ())
    coarse = rules.layout.classes.sampled or any(axis.stride > 1 for axis in rules.layout.axes)
    name = "The reproduction number" if roles.protected_at_start else "R0"
    notes = [f"{name} is approximate: it rests on timers in stages, or on sampled traits."] * coarse
    if roles.protected_at_start:
        notes.append(
            f"Some start in {' or '.join(roles.protected_at_start)}, so the reproduction number "
            "at the start is not R0, which `abmsim r0` measures."
        )
    if has_shared_inputs(scenario):
        notes.append(f"{name} is for the season, data, counts and stocks of step 0.")
    caused = _caused_in_a_step(rules, healthy)
    stays = _skip_waiting(rules)
    # Cases differ, as sources, only in what they add to the vector of sources in all their steps.
    generation = np.zeros((math.prod(rules.sources.shape),) * 2)
    for state, cases in caused.items():
        if cases.any():
            steps = _lifetime_as_source(rules, state, stays)
            if steps is None:
                return None, ["R0 is not given: infections last too long to follow to their end."]
            endless = np.isinf(steps)
            if endless[cases.any(axis=1)][:, cases.any(axis=0)].any():
                return math.inf, []
            generation += cases.T @ np.where(endless, 0, steps)
    return float(np.abs(np.linalg.eigvals(generation)).max()), notes


def _clock_steps(layout: Layout) -> int:
    carrying = Susceptibility(layout.scenario).carrying
    return sum(axis.steps for axis in layout.axes if axis.states & carrying)


def _skip_waiting(rules: Rules) -> dict[str, Array]:
    """Make states with no clock last one step in `rules`. Return their real mean stays.

    The totals are the same, and a slow rate then costs no more than a fast one.
    """
    stays = {}
    for state, chances in rules.alone.items():
        if chances and not any(axis.steps and state in axis.states for axis in rules.layout.axes):
            leaving = np.asarray(sum(chances))
            stays[state] = 1 / np.where(leaving > 1e-100, leaving, 1)
            rules.alone[state] = [chance * stays[state] for chance in chances]
    return stays


def _caused_in_a_step(rules: Rules, healthy: list[str]) -> dict[str, Array]:
    """Return one source's cases in a step: by state entered, then [class, entry of `Sources`]."""
    classes, scenario = rules.layout.classes, rules.layout.scenario
    counts = {state: classes.at_start(state) for state in healthy}
    scale = classes.shares * scenario.population / np.maximum(sum(counts.values()), 1e-300)
    population = ExpectedPopulation(
        rules, {state: count * np.where(count > 0, scale, 0) for state, count in counts.items()}
    )
    population.start_step()
    weights = {name: float(week.mean()) for name, week in rules.weeks.items()}
    units, met = np.eye(math.prod(rules.sources.shape)), np.ones(rules.sources.shape)
    if SPACE in weights:  # there a source meets the others; a matrix counts them all
        rules.sources.part(met, SPACE)[:] = 1 - 1 / scenario.population
    carrying, caused = Susceptibility(scenario).carrying, dict[str, Array]()
    for index, unit in enumerate(units):
        sources = _FEW * unit.reshape(met.shape) * met
        for state, people in population.people.items():
            for transition, chance in zip(
                rules.transitions[state], rules.chances(state, sources, weights), strict=True
            ):
                if transition.settings and (target := transition.edge.target) in carrying:
                    cases = caused.setdefault(target, np.zeros((classes.shares.size, len(units))))
                    cases[:, index] += (people * chance).reshape(len(cases), -1).sum(axis=1) / _FEW
    return caused


def _lifetime_as_source(rules: Rules, entry: str, stays: dict[str, Array]) -> Array | None:
    """Return a new case's vector of `Sources`, summed over its whole infection, by class."""
    layout, scenario = rules.layout, rules.layout.scenario
    carrying, shares = Susceptibility(scenario).carrying, layout.classes.shares
    cases = ExpectedPopulation(
        rules, {s: shares * (s == entry) for s in scenario.states if s in carrying}
    )
    clocks, remaining = _clock_steps(layout), 1.0
    total = last = estimate = np.zeros((shares.size, math.prod(rules.sources.shape)))
    for block in range(1, clocks // _BLOCK + _MOST_BLOCKS):
        spent = {state: np.zeros(layout.shapes[state]) for state in scenario.infectious}
        for _ in range(_BLOCK):
            cases.start_step()
            for state, steps in spent.items():
                steps += cases.people[state]
            cases.finish_step(0, {})
        spent = {state: steps * stays.get(state, 1) for state, steps in spent.items()}
        earlier, remaining = remaining, sum(cases.counts())
        before, last = last, _by_class(rules, spent)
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


def _by_class(rules: Rules, people: dict[str, Array]) -> Array:
    shares = enumerate(rules.layout.classes.shares)
    return np.array(
        [rules.sources.of(people, slice(i, i + 1)).ravel() / share for i, share in shares]
    )


def _geometric_tail(before: Array, last: Array) -> Array:
    """Return the sum of all later blocks, if each shrinks as the last did."""
    fall = before - last
    shrinks = fall > before * 1e-12
    return np.where(shrinks, last**2 / np.where(shrinks, fall, 1), np.where(last > 0, np.inf, 0))

"""Whether the step is so long that stays and R0 are not what the rates and times say."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from abmsim.diagnosis.findings import MOST_SHIFT, Finding
from abmsim.diagnosis.sample import Sample
from abmsim.diagnosis.stays import Stay, stay
from abmsim.equations.mean_field.reproduction_number import name_of_number, reproduction_number
from abmsim.errors import InputError
from abmsim.scenario.inputs import expected_initial_counts, own_inputs_in, usable
from abmsim.scenario.schema import Edge, Scenario
from abmsim.scenario.sections.quantities import evaluate, split_unit
from abmsim.scenario.sections.settings import SPACE
from abmsim.scenario.susceptibility import Susceptibility
from abmsim.wording import amount, amount_of_days

_FINEST = 1e-5  # of the scenario's step: it stands for continuous time
_MINUTES = (1440, 720, 360, 240, 180, 120, 60, 30, 20, 15, 10, 5, 2, 1)
_UNITS = ((1440, "day"), (60, "hour"), (1, "minute"))
_R0 = ""  # the key of R0, among those of the states


def step_findings(sample: Sample) -> Iterator[Finding]:
    """Yield one finding, if the step shifts anything by more than `MOST_SHIFT`."""
    scenario = sample.scenario
    ends = [end for timer in scenario.timers.values() for end in timer.durations]
    has_rates = any(edge.transition.rate is not None for edge in scenario.edges)
    if has_rates or any(split_unit(end)[1] for end in ends):
        meant = _measures(sample, scenario.step_days * _FINEST)
        if shifted := _shifted(sample, scenario.step_days, meant):
            yield Finding("step_length", partial(_wording, sample, shifted, meant))


def _measures(sample: Sample, days: float) -> dict[str, float]:
    stays = {state: stay(sample, state, days) for state in sample.scenario.states}
    return {**{state: it.days for state, it in stays.items()}, _R0: _rough_r0(sample, stays, days)}


def _shifted(sample: Sample, days: float, meant: dict[str, float]) -> dict[str, float]:
    """Return the measures that a step of so many days shifts too far."""
    instant = sample.scenario.step_days * _FINEST * 2  # a state that is only passed through
    return {
        key: value
        for key, value in _measures(sample, days).items()
        if (0 if key == _R0 else instant) < meant[key] < math.inf
        if abs(value / meant[key] - 1) > MOST_SHIFT
    }


def _infections_a_day(sample: Sample, edge: Edge, days: float) -> float:
    """Return the daily infections by one source along a transition, if all are at risk."""
    scenario, transition = sample.scenario, edge.transition
    declared, total = usable(evaluate(transition.quantity, sample.values_in(edge.source))), 0.0
    for name in scenario.via(transition):
        rate = declared * np.mean(scenario.all_settings[name].week(sample.values))
        if transition.rate is None:
            rate = np.minimum(declared, 1) / scenario.step_days
        elif name == SPACE:  # one contact cannot infect twice in a step
            rate = -np.expm1(-rate * days) / days
        total += float(np.mean(rate)) * sample.contacts[name]
    return total


def _rough_r0(sample: Sample, stays: dict[str, Stay], days: float) -> float:
    """Return R0 for a homogeneous population, which shows how it changes with the step."""
    scenario = sample.scenario
    carrying = sorted(Susceptibility(scenario).carrying)
    counts = dict(zip(scenario.states, expected_initial_counts(scenario), strict=True))
    onward, caused = np.zeros((2, len(carrying), len(carrying)))
    for edge in scenario.edges:
        if edge.transition.contact and edge.target in carrying and edge.source not in carrying:
            cases = (
                counts[edge.source] / scenario.population * _infections_a_day(sample, edge, days)
            )
            for source in scenario.sources(edge.transition) if cases else ():
                values = sample.values | own_inputs_in(scenario, source, stays[source].days / 2)
                strength = usable(np.mean(evaluate(scenario.infectiousness_of(source), values)))
                caused[carrying.index(source), carrying.index(edge.target)] += (
                    cases * stays[source].days * strength
                )
    for row, state in enumerate(carrying):
        onward[row] = [stays[state].ends.get(target, 0) for target in carrying]
    if (
        not caused.any()
        or np.isinf(caused).any()
        or np.abs(np.linalg.eigvals(onward)).max() > 1 - 1e-9
    ):
        return math.inf
    return float(
        np.abs(np.linalg.eigvals(np.linalg.solve(np.eye(len(onward)) - onward, caused))).max()
    )


def _wording(sample: Sample, shifted: dict[str, float], meant: dict[str, float]) -> str:
    scenario = sample.scenario
    facts = [
        f"the mean stay in {state} is {amount_of_days(days)}, where they say {amount(meant[state])}"
        for state, days in shifted.items()
        if state != _R0
    ]
    if _R0 in shifted:
        ratio, r0 = shifted[_R0] / meant[_R0], _mean_field_r0(scenario) or shifted[_R0]
        name = name_of_number(scenario)
        name = name if name == "R0" else f"the {name}"
        facts.insert(0, f"{name} is {amount(r0)}, where they say about {amount(r0 / ratio)}")
    return (
        f"steps of {scenario.step_length} are too long for these rates and times: "
        f"{'; '.join(facts)}. {_advice(sample, meant)}"
    )


def _mean_field_r0(scenario: Scenario) -> float | None:
    try:
        r0 = reproduction_number(scenario)[0]
    except InputError:
        return None
    return None if r0 == math.inf else r0


def _advice(sample: Sample, meant: dict[str, float]) -> str:
    scenario = sample.scenario
    shorter = (minutes for minutes in _MINUTES if minutes / 1440 < scenario.step_days)
    minutes = next((it for it in shorter if not _shifted(sample, it / 1440, meant)), None)
    if minutes is None:
        return "No step of a minute or more would do: check that the rates are a day's."
    count, unit = next((minutes // size, it) for size, it in _UNITS if minutes % size == 0)
    advice = f'step_length = "{count} {unit}{"s" * (count > 1)}" would do.'
    if _counts_in_steps(scenario):
        advice += " Then restate whatever is given a step or in steps, as a rate or a time."
    return advice


def _counts_in_steps(scenario: Scenario) -> bool:
    times = [
        scenario.steps,
        *(end for timer in scenario.timers.values() for end in timer.durations),
    ]
    transitions = [
        edge.transition
        for edge in scenario.edges
        if not (edge.transition.after and edge.transition.probability == 1)
    ]
    has_chance = any(
        getattr(it, "probability", None) is not None for it in [*transitions, scenario.movement]
    )
    return (
        has_chance or bool(scenario.interventions) or any(split_unit(it)[1] is None for it in times)
    )

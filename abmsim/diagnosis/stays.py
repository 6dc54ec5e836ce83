"""How long people stay in a state and where they go, at the scenario's step or at a finer one.

A stay is cut into phases in which nothing changes: at the end of each timer, and along the course
of a viral load. Within a phase it is geometric. At a finer step, rates and times keep their
meaning, and a probability keeps its mean wait.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from abmsim.diagnosis.sample import SIZE, Sample, ranks
from abmsim.engine.tables.timers import spread_lengths
from abmsim.equations.mean_field.exposure import Hazard, chances_of, in_order
from abmsim.equations.mean_field.rules import memberships
from abmsim.equations.mean_field.strata import Array
from abmsim.scenario import limits
from abmsim.scenario.formulas.syntax import SINCE
from abmsim.scenario.inputs import own_inputs_in, usable
from abmsim.scenario.schema import Edge
from abmsim.scenario.sections.disease import LOAD_FACTORS
from abmsim.scenario.sections.quantities import evaluate, in_steps, split_unit, whole
from abmsim.scenario.sections.timers import Lengths
from abmsim.scenario.sections.traits import quantiles

_PHASES_OF_A_LOAD, _PHASES_OF_SINCE = 24, 120


class Stay(NamedTuple):
    """The mean days of a stay without any contact, and the share that ends in each state."""

    days: float
    ends: dict[str, float]


def stay(sample: Sample, state: str, days: float) -> Stay:
    """Return the stay in a state with steps of so many days. Its timers start as it is entered."""
    scenario = sample.scenario
    edges = [e for e in scenario.edges if e.source == state and not e.transition.contact]
    if not edges:
        return Stay(math.inf, {})
    timers = dict.fromkeys(edge.transition.after for edge in edges if edge.transition.after)
    lengths = {timer: _lengths(sample, timer, days) for timer in timers}
    opens = [_opening(sample, edge, lengths, days) for edge in edges]
    starts = np.sort(
        [
            np.zeros(SIZE),
            *opens,
            *_load_phases(sample, edges),
            *_since_phases(sample, state, edges),
        ],
        axis=0,
    )
    steps = np.diff(starts, axis=0, append=np.inf) / days
    middles = starts + np.where(np.isinf(steps), 0, steps / 2) * days
    values = sample.values | _load_factors(sample, edges, middles + days / 2)
    values |= own_inputs_in(scenario, state, middles + days / 2)
    hazards = [
        Hazard(
            edge.transition.rate is not None, _amount(sample, edge, values, days) * (starts >= at)
        )
        for edge, at in zip(edges, opens, strict=True)
    ]
    chances = _chances(sample, edges, hazards, days)
    leaving = np.minimum(sum(chances), 1)
    with np.errstate(all="ignore"):  # a phase may be endless, or have no transition out
        staying = np.where((leaving > 0) & (steps > 0), np.exp(steps * np.log1p(-leaving)), 1)
        spent = np.where(leaving > 0, (1 - staying) / leaving, steps)
        reaching = np.cumprod(np.vstack([np.ones(SIZE), staying[:-1]]), axis=0)
        spent = np.where(reaching > 1e-12, spent * reaching, 0)
    ends = dict.fromkeys((edge.target for edge in edges), 0.0)
    for edge, chance in zip(edges, chances, strict=True):
        ends[edge.target] += float((np.where(chance > 0, spent, 0) * chance).sum()) / SIZE
    return Stay(float(spent.sum()) / SIZE * days, ends)


def _lengths(sample: Sample, name: str, days: float) -> Array:
    """Return each person's length of a timer, in days. It lasts at least a step."""
    scenario, ends = sample.scenario, sample.scenario.timers[name].durations
    is_time = any(split_unit(end)[1] is not None for end in ends)
    unit = days if is_time else scenario.step_days
    times = [
        in_steps(it, sample.values, scenario.step_days) * scenario.step_days / unit for it in ends
    ]
    if isinstance(lengths := scenario.timers[name].length, Lengths):
        shuffled = spread_lengths(lengths, times, SIZE)[(ranks(name) * SIZE).astype(int)]
        return np.asarray(shuffled * unit)
    shortest, longest = sorted(map(whole, times))
    return np.asarray(
        np.maximum(shortest + (ranks(name) * (longest - shortest + 1)) // 1, 1) * unit
    )


def _opening(sample: Sample, edge: Edge, lengths: dict[str, Array], days: float) -> Array:
    """Return when the first step starts in which a transition is open."""
    if edge.transition.after is None:
        return np.zeros(SIZE)
    is_prompt = edge.transition.rate is not None or _ends_at_once(sample, edge)
    step = days if is_prompt else sample.scenario.step_days
    return np.maximum(lengths[edge.transition.after] - step, 0)


def _ends_at_once(sample: Sample, edge: Edge) -> bool:
    """Return whether everybody leaves as soon as this transition's timer has run out."""
    timer = edge.transition.after
    transitions = [
        e for e in sample.scenario.edges if e.source == edge.source and e.transition.after == timer
    ]
    sure = [
        e.transition for e in transitions if e.transition.rate is None and not e.transition.contact
    ]
    total = sum(evaluate(it.quantity, sample.values_in(edge.source)) for it in sure)
    return timer is not None and bool(np.all(np.asarray(total) >= 1 - 1e-9))


def _amount(sample: Sample, edge: Edge, values: dict[str, Any], days: float) -> Any:
    return usable(evaluate(edge.transition.quantity, values)) * (
        1 if edge.transition.rate is None else days
    )


def _chances(sample: Sample, edges: list[Edge], hazards: list[Hazard], days: float) -> list[Array]:
    """Return the chance of each transition in one step of so many days."""
    chances = in_order(chances_of(hazards, [hazard.fixed for hazard in hazards]), 1.0)
    share = days / sample.scenario.step_days
    return [
        chance * (1 if hazard.is_rate or _ends_at_once(sample, edge) else share)
        for edge, hazard, chance in zip(edges, hazards, chances, strict=True)
    ]


def _since_phases(sample: Sample, state: str, edges: list[Edge]) -> list[Array]:
    """Return times at which to work out a chance anew, if it follows the time in the state."""
    scenario, own = sample.scenario, own_inputs_in(sample.scenario, state, 0)
    read = {it for edge in edges for it in scenario.formula(edge.transition.quantity).inputs}
    if not any(it.kind == SINCE for it in read & own.keys()):
        return []
    steps = np.unique(np.geomspace(1, limits.TIMER_STEPS, _PHASES_OF_SINCE).round())
    return [np.full(SIZE, step * scenario.step_days) for step in steps]


def _uses_load(sample: Sample, edges: list[Edge]) -> bool:
    formulas = (sample.scenario.formula(edge.transition.quantity) for edge in edges)
    return any(it.names & {*LOAD_FACTORS} for it in formulas)


def _load_days(sample: Sample) -> tuple[float, float]:
    scenario, load = sample.scenario, sample.scenario.viral_load
    assert load is not None
    rise, fall = (
        in_steps(time or 0, sample.values, scenario.step_days) for time in (load.rise, load.fall)
    )
    return rise * scenario.step_days, math.inf if load.fall is None else fall * scenario.step_days


def _load_phases(sample: Sample, edges: list[Edge]) -> list[Array]:
    if not _uses_load(sample, edges):
        return []
    course, step = sum(filter(math.isfinite, _load_days(sample))), sample.scenario.step_days
    edges_in_steps = np.unique(np.ceil(np.linspace(0, course / step, _PHASES_OF_A_LOAD + 1)))
    return [np.full(SIZE, edge * step) for edge in edges_in_steps]


def _load_factors(sample: Sample, edges: list[Edge], ages: Array) -> dict[str, Any]:
    """Return the memberships of infections of these ages, which start as the state is entered."""
    load = sample.scenario.viral_load
    if load is None or not _uses_load(sample, edges):
        return {}
    rise, fall = _load_days(sample)
    falling = np.maximum(1 - (ages - rise) / max(fall, 1e-9), 0)
    course = np.where(ages < rise, ages / max(rise, 1e-9), falling)
    peaks = quantiles(load.variation, ranks("load")).clip(0)
    return memberships(sample.scenario, sample.values, course * peaks)[1]

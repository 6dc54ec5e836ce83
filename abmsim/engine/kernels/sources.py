"""The start of a step: the sources deposit their strength, and the settings mix it."""

import math

import numpy as np
from numpy import int64, uint32
from numpy.typing import NDArray

from abmsim.engine.kernels import contract
from abmsim.engine.kernels.blocks import look_up, pick_flagged
from abmsim.engine.kernels.jit import kernel, loop
from abmsim.engine.kernels.layout import (
    NONE,
    TRANSMISSION,
    Disease,
    Loads,
    Mixing,
    People,
    Scene,
    Scratch,
    ViralLoad,
)
from abmsim.engine.kernels.pointers import Ref, deref
from abmsim.engine.kernels.viral_load import membership

AllSpans = NDArray[np.int64]
"""The `contract.Spans` of each setting."""


@kernel
def weight_in_step(week: NDArray[np.float64], first_day: int, step_days: float, step: int) -> float:
    """Return the weight of the day that a step is dated, or of a longer step's days on average."""
    start = first_day + step * step_days + 1e-9
    if step_days <= 1:
        return float(week[int(start) % 7])
    total, stop = 0.0, start + step_days
    for day in range(int(start), math.ceil(stop)):
        total += week[day % 7] * round(min(stop, day + 1) - max(start, day), 6)
    return total / step_days


@loop
def open_settings(mixing: Mixing, step: int, weights: NDArray[np.float64]) -> None:
    """Find each setting's weight in a step. One with none is passed over."""
    for index in range(weights.size):
        weights[index] = weight_in_step(
            mixing.weeks[index], mixing.first_day, mixing.step_days, step
        )


@loop
def gather_sources(
    disease: Disease,
    load: ViralLoad,
    people: People,
    loads: Loads,
    rows: tuple[int, int],
    step: int,
    scratch: Scratch,
) -> int:
    """Make a cohort of a block's infectious, with their strengths as values; return its size."""
    start, stop = rows
    cohort = scratch.cohort
    look_up(disease.infectious, people.state[start:stop], scratch.flags)
    size = pick_flagged(scratch.flags, stop - start, scratch.picked)
    for j in range(size):
        cohort.row[j], cohort.value[j] = start + scratch.picked[j], 1.0
    if load.curves.size:
        for j in range(size):
            row = int(int64(cohort.row[j]))
            cohort.value[j] = membership(load, loads, int(int64(TRANSMISSION)), row, step)
    if disease.emission.size:
        for j in range(size):
            cohort.value[j] *= disease.emission[uint32(cohort.row[j])]
    return size


@loop
def collect_sources(mixing: Mixing, scene: Ref[Scene], size: int, spans: AllSpans) -> None:
    """Have each setting list those of a cohort of sources who are in it."""
    held, scratch, thread = deref(scene).people.held, deref(scene).scratch, deref(scene).thread
    cohort = scratch.cohort
    for index in range(mixing.settings.size):
        setting, span = mixing.settings[index], spans[index, thread]
        if not scratch.weights[index]:
            continue
        absent = setting["absent"]
        for j in range(size):
            cohort.reading[j] = cohort.value[j] * (held[uint32(cohort.row[j])] & absent == 0)
        if setting["outward"] != NONE:
            let_out = mixing.protection[setting["outward"]]
            for j in range(size):
                cohort.reading[j] *= let_out[uint32(cohort.row[j])]
        span[1] = contract.collect(setting["collect"], setting["table"], scene, size, span[1])


@loop
def deposit_sources(mixing: Mixing, scene: Ref[Scene], spans: AllSpans, step: int) -> None:
    """Do this thread's share of each setting's deposits."""
    for index in range(mixing.settings.size):
        setting = mixing.settings[index]
        if deref(scene).scratch.weights[index]:
            contract.deposit(setting["deposit"], setting["table"], scene, spans[index], step)


@loop
def mix_settings(mixing: Mixing, scene: Ref[Scene], spans: AllSpans) -> None:
    """Have each setting mix its deposits, and note the most exposure that it can give."""
    weights, bounds = deref(scene).scratch.weights, deref(scene).scratch.bounds
    for index in range(mixing.settings.size):
        setting, bounds[index] = mixing.settings[index], 0.0
        if weights[index]:
            most = contract.mix(setting["mix"], setting["table"], scene, spans[index])
            bounds[index] = weights[index] * most

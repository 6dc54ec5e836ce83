"""The start of a step: the sources deposit their strength, and the settings mix it."""

from typing import Any

import numpy as np
from numpy import uint32
from numpy.typing import NDArray

from abmsim.engine.kernels import contract
from abmsim.engine.kernels.blocks import any_flagged, look_up, pick_flagged
from abmsim.engine.kernels.jit import inline, loop
from abmsim.engine.kernels.layout import (
    BY_AGE,
    NONE,
    TRANSMISSION,
    Bytes,
    Cohort,
    Mixing,
    Rules,
    Scene,
)
from abmsim.engine.kernels.parts import run_part

_DAY = 86_400_000  # milliseconds

AllSpans = NDArray[np.int64]
"""The `contract.Spans` of each setting."""


def weight_in_step(week: Any, first_clock: int, length: float, step: int) -> float:
    """Return the weight of the day that a step is dated, or of a longer step's days on average."""
    start = first_clock + int(step * length + 0.5)
    if length <= _DAY:
        return float(week[start // _DAY % 7])
    total, stop = 0.0, first_clock + int((step + 1) * length + 0.5)
    for day in range(start // _DAY, (stop - 1) // _DAY + 1):
        total += week[day % 7] * (min(stop, (day + 1) * _DAY) - max(start, day * _DAY))
    return total / (stop - start)


_weight_in_step = inline(weight_in_step)


@loop
def open_settings(mixing: Mixing, step: int, weights: NDArray[np.float64]) -> None:
    """Find each setting's weight in a step. One with none is passed over."""
    for index in range(weights.size):
        week = mixing.weeks[index]
        weights[index] = _weight_in_step(week, mixing.first_clock, mixing.step_length, step)


@loop
def note_absences(rules: Rules, scene: Scene, start: int, stop: int) -> None:
    """Find a block's reasons for absence. Mostly it has none, and nobody need be looked up."""
    stop = stop if scene.people.x.size or rules.isolation.code else start  # or nobody is held
    scene.scratch.cohort.held[0] = any_flagged(scene.people.held[start:stop])


@loop
def _gather_flagged(rules: Rules, scene: Scene, rows: tuple[int, int], step: int) -> int:
    """Make a cohort of a block's flagged, with their strengths as sources; return its size."""
    disease, people, scratch = rules.disease, scene.people, scene.scratch
    cohort, (start, stop) = scratch.cohort, rows
    size = pick_flagged(scratch.flags, stop - start, scratch.picked)
    for j in range(size):
        cohort.row[j], cohort.value[j] = start + scratch.picked[j], 1.0
    note_absences(rules, scene, start, stop if size else start)
    if rules.by_load.code:
        run_part(rules.by_load.code, rules.by_load.table, scene, TRANSMISSION, size, step)
    if disease.emission.size:
        for j in range(size):
            cohort.value[j] *= disease.emission[uint32(cohort.row[j])]
    for j in range(size if disease.strengths.size else 0):
        row = uint32(cohort.row[j])
        strength = disease.strengths[people.state[row]]
        cohort.value[j] *= strength["value"]
        if strength["personal"] <= BY_AGE:
            cohort.value[j] *= disease.by_age[BY_AGE - strength["personal"], disease.ages[row]]
        elif strength["personal"] != NONE:
            cohort.value[j] *= disease.personal[strength["personal"], row]
    return size


def share_let_through(mixing: Mixing, worn: int, row: int) -> float:
    """Return what gets past the masks that a person wears in one setting, in one direction."""
    layer = mixing.layers[mixing.zones[uint32(row)]] if mixing.zones.size else 0
    return float(mixing.protection[uint32(worn + layer), uint32(row)])


let_through = inline(share_let_through)


@loop
def leave_out(held: Bytes, absent: int, cohort: Cohort, size: int) -> None:
    """Set the reading of the members who are absent from a setting to 0."""
    for j in range(size if cohort.held[0] & absent else 0):
        cohort.reading[j] *= held[uint32(cohort.row[j])] & absent == 0


@loop
def collect_cohort(mixing: Mixing, scene: Scene, index: int, size: int, spans: AllSpans) -> None:
    """Have a setting list those of a cohort of sources who are in it."""
    setting, span, cohort = mixing.settings[index], spans[index, scene.thread], scene.scratch.cohort
    for j in range(size):
        cohort.reading[j] = cohort.value[j]
    leave_out(scene.people.held, setting["absent"], cohort, size)
    if setting["outward"] != NONE:
        for j in range(size):
            cohort.reading[j] *= let_through(mixing, setting["outward"], cohort.row[j])
    span[1] = contract.collect(setting["collect"], setting["table"], scene, size, span[1])


@loop
def collect_sources(
    rules: Rules, scene: Scene, rows: tuple[int, int], step: int, spans: AllSpans
) -> None:
    """Have each open setting list its sources in a block."""
    infectious, states, scratch = rules.disease.infectious, scene.people.state, scene.scratch
    size, has_all = 0, False
    for index in range(scratch.weights.size):
        setting, cohort = rules.mixing.settings[index], scratch.cohort
        if not scratch.weights[index]:
            continue
        if setting["flag"]:
            contract.flag(setting["flag"], setting["table"], scene, rows[0], rows[1])
        elif not has_all:
            look_up(infectious, states[rows[0] : rows[1]], scratch.flags)
        if setting["flag"] or not has_all:
            size, has_all = _gather_flagged(rules, scene, rows, step), not setting["flag"]
        for j in range(0 if has_all else size):
            cohort.value[j] *= infectious[states[uint32(cohort.row[j])]]
        if size:
            collect_cohort(rules.mixing, scene, index, size, spans)


@loop
def deposit_sources(mixing: Mixing, scene: Scene, spans: AllSpans, step: int) -> None:
    """Do this thread's share of each setting's deposits."""
    for index in range(mixing.settings.size):
        setting = mixing.settings[index]
        if scene.scratch.weights[index]:
            contract.deposit(setting["deposit"], setting["table"], scene, spans[index], step)


@loop
def mix_settings(mixing: Mixing, scene: Scene, spans: AllSpans) -> bool:
    """Have each setting mix, and note the most exposure that it can give. Return if that is new."""
    weights, bounds, is_new = scene.scratch.weights, scene.scratch.bounds, False
    for index in range(mixing.settings.size):
        setting, most = mixing.settings[index], 0.0
        if weights[index]:
            most = contract.mix(setting["mix"], setting["table"], scene, spans[index])
        is_new |= bounds[index] != weights[index] * most
        bounds[index] = weights[index] * most
    return is_new

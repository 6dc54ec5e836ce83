"""The start of a step: the sources deposit their strength, and the settings mix it."""

from typing import Any

import numpy as np
from numpy import int64, uint8, uint32
from numpy.typing import NDArray

from abmsim.engine.kernels import contract
from abmsim.engine.kernels.blocks import any_flagged, look_up, pick_flagged
from abmsim.engine.kernels.jit import inline, loop
from abmsim.engine.kernels.layout import (
    BY_AGE,
    NO_SOURCE,
    NONE,
    TRANSMISSION,
    Bytes,
    Cohort,
    Mixing,
    Rules,
    Scene,
    Scratch,
)
from abmsim.engine.kernels.parts import run_part

_DAY = 86_400_000  # milliseconds
_ALL, _STOPPED, _STARTED = range(3)  # which sources are being collected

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
def note_absences(rules: Rules, scene: Scene, held: Bytes) -> None:
    """Find a block's reasons for absence. Mostly it has none, and nobody need be looked up."""
    scene.scratch.cohort.held[0] = any_flagged(held) if _may_be_held(rules, scene) else 0


@inline
def _may_be_held(rules: Rules, scene: Scene) -> bool:
    return bool(scene.people.x.size or rules.isolation.code)


@loop
def _set_strengths(rules: Rules, scene: Scene, size: int, sign: float, step: int) -> None:
    """Give each of a cohort of sources their strength, as their `value`."""
    disease, cohort = rules.disease, scene.scratch.cohort
    for j in range(size):
        cohort.value[j] = sign
    if rules.by_load.code:
        run_part(rules.by_load.code, rules.by_load.table, scene, TRANSMISSION, size, step)
    if disease.emission.size:
        for j in range(size):
            cohort.value[j] *= disease.emission[uint32(cohort.row[j])]
    for j in range(size if disease.strengths.size else 0):
        row = uint32(cohort.row[j])
        strength = disease.strengths[cohort.state[j]]
        cohort.value[j] *= strength["value"]
        if strength["personal"] <= BY_AGE:
            cohort.value[j] *= disease.by_age[BY_AGE - strength["personal"], disease.ages[row]]
        elif strength["personal"] != NONE:
            cohort.value[j] *= disease.personal[strength["personal"], row]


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
def collect_cohort(
    mixing: Mixing, scene: Scene, index: int, size: int, held: Bytes, spans: AllSpans
) -> None:
    """Have a setting list those of a cohort of sources who are in it."""
    setting, span, cohort = mixing.settings[index], spans[index, scene.thread], scene.scratch.cohort
    for j in range(size):
        cohort.reading[j] = cohort.value[j]
    leave_out(held, setting["absent"], cohort, size)
    if setting["outward"] != NONE:
        for j in range(size):
            cohort.reading[j] *= let_through(mixing, setting["outward"], cohort.row[j])
    span[1] = contract.collect(setting["collect"], setting["table"], scene, size, span[1])


@inline
def _wants(mixing: Mixing, scratch: Scratch, index: int, which: int) -> bool:
    if mixing.settings[index]["keeps"]:
        return which != _ALL
    return bool(which == _ALL and scratch.weights[index] > 0)


@loop
def _collect_flagged(
    rules: Rules, scene: Scene, rows: tuple[int, int], which: int, step: int, spans: AllSpans
) -> None:
    """Give a block's flagged sources to the settings that want them, and note them as seen."""
    mixing, people, scratch, (start, stop) = rules.mixing, scene.people, scene.scratch, rows
    seen, cohort = mixing.seen, scratch.cohort
    size = pick_flagged(scratch.flags, stop - start, scratch.picked)
    if not size:
        return
    states, held = (seen.states, seen.held) if which == _STOPPED else (people.state, people.held)
    for j in range(size):
        cohort.row[j] = row = uint32(start + scratch.picked[j])
        cohort.state[j] = states[row]
    note_absences(rules, scene, held[start:stop])
    _set_strengths(rules, scene, size, -1.0 if which == _STOPPED else 1.0, step)
    for index in range(mixing.settings.size):
        if _wants(mixing, scratch, index, which):
            collect_cohort(mixing, scene, index, size, held, spans)
    for j in range(size * (which != _ALL)):
        row = uint32(cohort.row[j])
        seen.states[row] = seen.like[cohort.state[j]] if which == _STARTED else NO_SOURCE
    for j in range(size * (which == _STARTED and _may_be_held(rules, scene))):
        seen.held[uint32(cohort.row[j])] = held[uint32(cohort.row[j])]


@loop
def _collect_changes(
    rules: Rules, scene: Scene, rows: tuple[int, int], step: int, spans: AllSpans
) -> None:
    """Collect the sources of a block who are no longer as they were seen, and then the new ones."""
    seen, scratch, (start, stop) = rules.mixing.seen, scene.scratch, rows
    flags, now = scratch.flags, scratch.codes
    was, was_held, changed = seen.states[start:stop], seen.held[start:stop], scratch.marks
    held = scene.people.held[start : stop if _may_be_held(rules, scene) else start]
    look_up(seen.like, scene.people.state[start:stop], now)
    for i in range(was.size):
        changed[i] = now[i] ^ was[i]
    for i in range(held.size):
        changed[i] |= held[i] ^ was_held[i] if was[i] != NO_SOURCE else uint8(0)
    for which in range(_STOPPED, _STARTED + 1 if any_flagged(changed[: was.size]) else 0):
        sources = was if which == _STOPPED else now
        for i in range(was.size):
            flags[i] = changed[i] if sources[i] != NO_SOURCE else uint8(0)
        _collect_flagged(rules, scene, rows, which, step, spans)


@loop
def collect_sources(
    rules: Rules, scene: Scene, rows: tuple[int, int], step: int, spans: AllSpans
) -> None:
    """Give each setting a block's sources: all, or only the changes."""
    scratch, which, is_wanted = scene.scratch, int(int64(_ALL)), False
    for index in range(scratch.weights.size):
        is_wanted |= _wants(rules.mixing, scratch, index, which)
    if is_wanted:
        look_up(rules.disease.infectious, scene.people.state[rows[0] : rows[1]], scratch.flags)
        _collect_flagged(rules, scene, rows, which, step, spans)
    if rules.mixing.seen.states.size:
        _collect_changes(rules, scene, rows, step, spans)


@loop
def deposit_sources(mixing: Mixing, scene: Scene, spans: AllSpans, step: int) -> None:
    """Do this thread's share of each setting's deposits."""
    for index in range(mixing.settings.size):
        setting = mixing.settings[index]
        if scene.scratch.weights[index] or setting["keeps"]:
            contract.deposit(setting["deposit"], setting["table"], scene, spans[index], step)


@loop
def mix_settings(mixing: Mixing, scene: Scene, spans: AllSpans) -> bool:
    """Have each setting mix, and note the most exposure that it can give. Return if that is new."""
    weights, bounds, is_new = scene.scratch.weights, scene.scratch.bounds, False
    for index in range(mixing.settings.size):
        setting, most = mixing.settings[index], 0.0
        if weights[index] or setting["keeps"]:
            most = contract.mix(setting["mix"], setting["table"], scene, spans[index])
        most = weights[index] * most if weights[index] else 0.0
        is_new |= bounds[index] != most
        bounds[index] = most
    return is_new

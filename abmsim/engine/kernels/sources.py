"""The start of a step: the sources deposit their strength, and the settings mix it."""

import math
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
    Batch,
    Bytes,
    Context,
    Mixing,
    Rules,
    Scratch,
)
from abmsim.engine.kernels.optional import run_optional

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
def note_absences(rules: Rules, context: Context, absence: Bytes) -> None:
    """Find a block's reasons for absence. Mostly it has none, and nobody need be looked up."""
    context.scratch.batch.absence[0] = any_flagged(absence) if _may_be_absent(rules, context) else 0


@inline
def _may_be_absent(rules: Rules, context: Context) -> bool:
    return bool(context.people.x.size or rules.exclusion.code)


@loop
def set_strengths(rules: Rules, context: Context, size: int, sign: float, step: int) -> None:
    """Put the strength of each source of the batch in `Batch.value`."""
    disease, batch = rules.disease, context.scratch.batch
    for j in range(size):
        batch.value[j] = sign
    if rules.by_load.code:
        run_optional(rules.by_load.code, rules.by_load.table, context, TRANSMISSION, size, step)
    if disease.emission.size:
        for j in range(size):
            batch.value[j] *= disease.emission[uint32(batch.row[j])]
    for j in range(size if disease.strengths.size else 0):
        row = uint32(batch.row[j])
        strength = disease.strengths[batch.state[j]]
        batch.value[j] *= strength["value"]
        if strength["personal"] <= BY_AGE:
            batch.value[j] *= disease.by_age[BY_AGE - strength["personal"], disease.ages[row]]
        elif strength["personal"] != NONE:
            batch.value[j] *= disease.personal[strength["personal"], row]


def share_let_through(mixing: Mixing, worn: int, row: int) -> float:
    """Return what gets past the masks that a person wears in one setting, in one direction."""
    layer = mixing.layers[mixing.zones[uint32(row)]] if mixing.zones.size else 0
    return float(mixing.protection[uint32(worn + layer), uint32(row)])


let_through = inline(share_let_through)


@loop
def leave_out(absence: Bytes, absent: int, batch: Batch, size: int) -> None:
    """Set the reading of the members who are absent from a setting to 0."""
    for j in range(size if batch.absence[0] & absent else 0):
        batch.reading[j] *= absence[uint32(batch.row[j])] & absent == 0


@loop
def collect_batch(
    mixing: Mixing, context: Context, index: int, size: int, absence: Bytes, spans: AllSpans
) -> None:
    """Give a setting the sources of the batch who are not absent from it."""
    setting, span, batch = (
        mixing.settings[index],
        spans[index, context.thread],
        context.scratch.batch,
    )
    for j in range(size):
        batch.reading[j] = batch.value[j]
    leave_out(absence, setting["absent"], batch, size)
    if setting["outward"] != NONE:
        for j in range(size):
            batch.reading[j] *= let_through(mixing, setting["outward"], batch.row[j])
    span[1] = contract.collect(setting["collect"], setting["table"], context, size, span[1])


@inline
def _wants(mixing: Mixing, scratch: Scratch, index: int, which: int) -> bool:
    if mixing.settings[index]["keeps"]:
        return which != _ALL
    return bool(which == _ALL and scratch.weights[index] > 0)


@loop
def _collect_flagged(
    rules: Rules, context: Context, rows: tuple[int, int], which: int, step: int, spans: AllSpans
) -> None:
    """Give a block's flagged sources to the settings that want them, and note them as seen."""
    mixing, people, scratch, (start, stop) = rules.mixing, context.people, context.scratch, rows
    seen, batch = mixing.seen, scratch.batch
    size = pick_flagged(scratch.flags, stop - start, scratch.picked)
    if not size:
        return
    states, absence = (
        (seen.states, seen.absence) if which == _STOPPED else (people.state, people.absence)
    )
    for j in range(size):
        batch.row[j] = row = uint32(start + scratch.picked[j])
        batch.state[j] = states[row]
    note_absences(rules, context, absence[start:stop])
    set_strengths(rules, context, size, -1.0 if which == _STOPPED else 1.0, step)
    for index in range(mixing.settings.size):
        if _wants(mixing, scratch, index, which):
            collect_batch(mixing, context, index, size, absence, spans)
    for j in range(size * (which != _ALL)):
        row = uint32(batch.row[j])
        seen.states[row] = seen.like[batch.state[j]] if which == _STARTED else NO_SOURCE
    for j in range(size * (which == _STARTED and _may_be_absent(rules, context))):
        seen.absence[uint32(batch.row[j])] = absence[uint32(batch.row[j])]


@loop
def _collect_changes(
    rules: Rules, context: Context, rows: tuple[int, int], step: int, spans: AllSpans
) -> None:
    """Collect the sources of a block who are no longer as they were seen, and then the new ones."""
    seen, scratch, (start, stop) = rules.mixing.seen, context.scratch, rows
    flags, now = scratch.flags, scratch.codes
    was, old_absence, changed = seen.states[start:stop], seen.absence[start:stop], scratch.marks
    absence = context.people.absence[start : stop if _may_be_absent(rules, context) else start]
    look_up(seen.like, context.people.state[start:stop], now)
    for i in range(was.size):
        changed[i] = now[i] ^ was[i]
    for i in range(absence.size):
        changed[i] |= absence[i] ^ old_absence[i] if was[i] != NO_SOURCE else uint8(0)
    for which in range(_STOPPED, _STARTED + 1 if any_flagged(changed[: was.size]) else 0):
        sources = was if which == _STOPPED else now
        for i in range(was.size):
            flags[i] = changed[i] if sources[i] != NO_SOURCE else uint8(0)
        _collect_flagged(rules, context, rows, which, step, spans)


@loop
def collect_sources(
    rules: Rules, context: Context, rows: tuple[int, int], step: int, spans: AllSpans
) -> None:
    """Give each setting a block's sources: all, or only the changes."""
    scratch, which, is_wanted = context.scratch, int(int64(_ALL)), False
    for index in range(scratch.weights.size):
        is_wanted |= _wants(rules.mixing, scratch, index, which)
    if is_wanted:
        look_up(rules.disease.infectious, context.people.state[rows[0] : rows[1]], scratch.flags)
        _collect_flagged(rules, context, rows, which, step, spans)
    if rules.mixing.seen.states.size:
        _collect_changes(rules, context, rows, step, spans)


@loop
def deposit_sources(mixing: Mixing, context: Context, spans: AllSpans, step: int) -> None:
    """Do this thread's share of each setting's deposits."""
    for index in range(mixing.settings.size):
        setting = mixing.settings[index]
        if context.scratch.weights[index] or not setting["skips_closed_days"]:
            contract.deposit(setting["deposit"], setting["table"], context, spans[index], step)


@loop
def mix_settings(mixing: Mixing, context: Context, spans: AllSpans) -> bool:
    """Have each setting mix, and note its bound on exposure. Return whether any bound changed."""
    weights, bounds, is_new = context.scratch.weights, context.scratch.bounds, False
    for index in range(mixing.settings.size):
        setting, most = mixing.settings[index], 0.0
        if weights[index] or not setting["skips_closed_days"]:
            most = contract.mix(setting["mix"], setting["table"], context, spans[index])
        most = most if setting["is_bounded"] else math.inf
        most = weights[index] * most if weights[index] else 0.0
        is_new |= bounds[index] != most
        bounds[index] = most
    return is_new

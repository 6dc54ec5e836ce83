"""Room air: sources emit quanta, which linger, pass through doors and are breathed in.

What a step does to the air is linear, so it is a few matrices, exact for a step of any length.
"""

from typing import NamedTuple

import numpy as np
from numpy import int64, uint64
from numpy.typing import NDArray

from abmsim.engine.kernels.clock import clock_after
from abmsim.engine.kernels.contract import SettingKernels, Spans
from abmsim.engine.kernels.jit import by_address, inline, loop
from abmsim.engine.kernels.layout import NONE, Bytes, Context, People, Records, record
from abmsim.engine.kernels.random import UNIT, draw, source_key
from abmsim.engine.kernels.settings.listing import list_sources

Floats = NDArray[np.float64]

# Sums over the steps that begin in one hour of the week, in one room; and the highest CO2.
HOUR = record(steps="f8", people="f8", co2="f8", peak_co2="f8", dose="f8")

_MILLISECONDS_IN_AN_HOUR = 3_600_000
_FORGOTTEN = 1e-15  # quanta in a m³


class Layout(NamedTuple):
    """Where people are, and when. Without a floor plan, all are in room 0 and zone 0."""

    rooms: Bytes  # by [y, x]
    zones: Bytes
    shift: int
    first_clock: int
    step_length: float
    period_starts: NDArray[np.int64]


class Memory(NamedTuple):
    """The air's state between steps. The last three are empty in a run with no record."""

    last_step: NDArray[np.int64]
    levels: Floats  # [channel, room], in a m³; then the quanta of all sources, and last CO2
    own: Floats  # [row, channel, room]: each person's part of those
    lingers: Bytes  # whether a row has any
    hours: Records  # [hour of the week, room]


class Air(NamedTuple):
    """The table of a setting of air."""

    layout: Layout
    memory: Memory
    # [period, of quanta or of CO2, to the level at the end or the mean, from a level or from what
    # is given off in an hour, room, room]
    effects: Floats
    emission: Floats  # [zone, row], or one column for all
    breathing: Floats
    deepest_breath: float
    exhaled_co2: float
    alive: Bytes
    absent: int
    number: int  # its place among the settings
    listed: Records
    no_pools: NDArray[np.int32]
    given_off: Floats  # as `levels`, in an hour
    means: Floats  # as `levels`, over this step
    spare: Floats  # [2, room]
    infectors: NDArray[
        np.int32
    ]  # the rows that have a part in the means, and last how many those are
    running: Floats  # [slot, channel, room]: the sum of their parts, up to each


@inline
def _where(layout: Layout, people: People, row: int) -> tuple[int, int]:
    """Return a person's room and zone."""
    if not layout.rooms.size:
        return 0, 0
    tile = uint64(people.y[row] >> layout.shift), uint64(people.x[row] >> layout.shift)
    return int(int64(layout.rooms[tile])), int(int64(layout.zones[tile]))


@inline
def _of(amounts: Floats, zone: int, row: int) -> float:
    return float(amounts[zone, row * (amounts.shape[1] > 1)])


@loop
def _evolve(
    effects: Floats, level: Floats, given_off: Floats, mean: Floats, spare: Floats
) -> float:
    """Take one level through a step, and find its mean. Return the highest at the end."""
    highest = 0.0
    for room in range(level.size):
        spare[room] = level[room]
    for room in range(level.size):
        at_end = on_average = 0.0
        for other in range(level.size):
            was, added = spare[other], given_off[other]
            at_end += effects[0, 0, room, other] * was + effects[0, 1, room, other] * added
            on_average += effects[1, 0, room, other] * was + effects[1, 1, room, other] * added
        level[room], mean[room], highest = at_end, on_average, max(highest, at_end)
    return highest


@loop
def _follow_each_source(air: Air, people: People, spans: Spans, effects: Floats) -> None:
    """Take each person's own quanta through a step, so that an infection can name its source."""
    memory, given_off, count = air.memory, air.spare[1], 0
    thread, at, stop = 0, 0, 0
    for row in range(memory.lingers.size):
        while at == stop and thread < spans.shape[0]:
            thread, at, stop = thread + 1, spans[thread, 0], spans[thread, 1]
        emits = at < stop and air.listed[at]["row"] == row
        if not (emits or memory.lingers[row]):
            continue
        highest = 0.0
        for channel in range(memory.own.shape[1]):
            for room in range(given_off.size):
                given_off[room] = 0.0
            if emits and air.listed[at]["channels"] >> channel & 1:
                room, zone = _where(air.layout, people, row)
                given_off[room] = air.listed[at]["strength"] * _of(air.emission, zone, row)
            part = air.running[count, channel]
            left = _evolve(effects, memory.own[row, channel], given_off, part, air.spare[0])
            highest = max(highest, left)
            for room in range(part.size if count else 0):
                part[room] += air.running[count - 1, channel, room]
        memory.lingers[row], air.infectors[count] = highest > _FORGOTTEN, row
        count, at = count + 1, at + emits
    air.infectors[air.infectors.size - 1] = count


@inline
def _clock_at(layout: Layout, step: int) -> tuple[int, int]:
    """Return when a step starts, and the period of ventilation that this is in."""
    clock, period = clock_after(layout.first_clock, layout.step_length, step - 1), 0
    while period + 1 < layout.period_starts.size and layout.period_starts[period + 1] <= clock:
        period += 1
    return clock, period


@loop
def _give_off(air: Air, people: People, spans: Spans) -> None:
    layout, given_off, everybody = air.layout, air.given_off, len(air.given_off) - 2
    for kind in range(len(given_off)):
        for room in range(given_off.shape[1]):
            given_off[kind, room] = 0.0
    for thread in range(spans.shape[0]):
        for at in range(spans[thread, 0], spans[thread, 1]):
            entry = air.listed[at]
            room, zone = _where(layout, people, entry["row"])
            quanta = entry["strength"] * _of(air.emission, zone, entry["row"])
            given_off[everybody, room] += quanta
            for channel in range(everybody):
                given_off[channel, room] += quanta * (entry["channels"] >> channel & 1)


@loop
def _record_step(air: Air, people: People, spans: Spans, step: int, is_used: bool) -> None:
    """Take every level through a step, and add it to the sums of its hour."""
    layout, memory, given_off = air.layout, air.memory, air.given_off
    clock, period = _clock_at(layout, step)
    everybody, co2 = len(given_off) - 2, len(given_off) - 1
    hour = memory.hours[clock // _MILLISECONDS_IN_AN_HOUR]
    for row in range(people.absence.size * is_used):
        if air.alive[people.state[row]] and not people.absence[row] & air.absent:
            room, zone = _where(layout, people, row)
            given_off[co2, room] += _of(air.breathing, zone, row) * air.exhaled_co2
            hour[room]["people"] += 1
    for kind in range(len(given_off)):
        effects = air.effects[period, int(kind == co2)]
        _evolve(effects, memory.levels[kind], given_off[kind], air.means[kind], air.spare[0])
    for room in range(hour.size):
        sums = hour[room]
        sums["steps"] += 1
        sums["co2"] += air.means[co2, room]
        sums["peak_co2"] = max(sums["peak_co2"], memory.levels[co2, room])
        sums["dose"] += air.means[everybody, room] * given_off[co2, room] / air.exhaled_co2
    _follow_each_source(air, people, spans, air.effects[period, 0])


@by_address
def _collect(air: Air, context: Context, count: int, at: int) -> int:
    return list_sources(air.listed, air.no_pools, context, count, at)


@inline
def _steps_due(air: Air, context: Context, step: int) -> tuple[int, int]:
    """Return the range of steps for a thread to take. The first thread takes them all.

    That is this step alone, unless a checkpoint of release 0.2 was saved on a closed day.
    """
    if context.thread:
        return step, step
    first, air.memory.last_step[0] = air.memory.last_step[0] + 1, step
    return first, step + 1


@by_address
def _deposit(air: Air, context: Context, spans: Spans, step: int) -> None:
    for due in range(*_steps_due(air, context, step)):
        _give_off(air, context.people, spans[: len(spans) * (due == step)])
        effects, levels = air.effects[_clock_at(air.layout, due)[1], 0], air.memory.levels
        for kind in range(len(levels) - 2):
            _evolve(effects, levels[kind], air.given_off[kind], air.means[kind], air.spare[0])


@by_address
def _deposit_and_record(air: Air, context: Context, spans: Spans, step: int) -> None:
    for due in range(*_steps_due(air, context, step)):
        listed = spans[: len(spans) * (due == step)]
        _give_off(air, context.people, listed)
        is_used = due == step and context.scratch.weights[air.number] > 0
        _record_step(air, context.people, listed, due, is_used)


@by_address
def _mix(air: Air, context: Context, spans: Spans) -> float:
    highest = 0.0
    for channel in range(len(air.means) - 2):
        for room in range(air.means.shape[1]):
            highest = max(highest, air.means[channel, room])
    return 24 * air.deepest_breath * highest


@inline
def _dose_a_day(air: Air, people: People, row: int, channel: int) -> float:
    room, zone = _where(air.layout, people, row)
    return float(24 * _of(air.breathing, zone, row) * air.means[channel, room])


@by_address
def _read(
    air: Air, context: Context, spans: Spans, size: int, channel: int, is_source: bool, use: int
) -> None:
    batch = context.scratch.batch
    for j in range(size):
        batch.reading[j] *= _dose_a_day(air, context.people, int(int64(batch.row[j])), channel)


@by_address
def _find_infector(
    air: Air, context: Context, spans: Spans, row: int, channel: int, step: int
) -> tuple[float, int]:
    agent, room = int(int64(context.people.ids[row])), _where(air.layout, context.people, row)[0]
    low, high = 0, air.infectors[air.infectors.size - 1] - 1
    if high < 0 or not air.running[high, channel, room] > 0:
        return 0.0, int(int64(NONE))
    point = (
        draw(source_key(context.root, step, agent), agent) * UNIT * air.running[high, channel, room]
    )
    while low < high:
        middle = (low + high) >> 1
        low, high = (
            (middle + 1, high) if air.running[middle, channel, room] <= point else (low, middle)
        )
    return _dose_a_day(air, context.people, row, channel), int(int64(air.infectors[low]))


AIR = SettingKernels(_collect, _deposit, _mix, _read, _find_infector)
RECORDED_AIR = AIR._replace(deposit=_deposit_and_record)

"""A network: each source deposits its strength in its neighbours, by the weight of the edge.

Deposits are whole numbers of `unit`, so sums are exact in any order. They can therefore be kept
from step to step, and then only the sources who start or stop visit their neighbours.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import float32, int64, uint32, uint64
from numpy.typing import NDArray

from abmsim.engine.kernels.contract import SettingKernels, Spans
from abmsim.engine.kernels.intrinsics import RUN, claim, copy_run, prefetch
from abmsim.engine.kernels.jit import by_address, inline, loop
from abmsim.engine.kernels.layout import NONE, Batch, Context, Records, Scratch
from abmsim.engine.kernels.random import UNIT, draw, source_key
from abmsim.engine.kernels.sieves import raised, rise_for

Strengths = NDArray[np.float32]
Sums = NDArray[np.uint16 | np.int64]


class Network(NamedTuple):
    """The table of a network. Row r's edges run from `first[r]`, in order of their `starts`.

    Each thread adds up its own deposits. Its sums may wrap round: only their total counts.
    """

    first: NDArray[np.int64]
    neighbours: NDArray[np.int32]  # with `RUN` more at the end
    weights: NDArray[np.float32]  # empty if all are 1
    starts: NDArray[np.float64]  # in seconds, as the next three are; empty if edges always hold
    lasts: float
    period: float
    step_length: float
    only_counts: bool  # whether every deposit is one unit
    unit: float
    most: int  # that a sum holds: all ones
    keeps: bool  # its sums
    listed: Records
    taken: NDArray[np.int64]  # [thread]: how much of its list has been taken up in this step
    deposited: Strengths  # [channel, row]; empty unless sources are to be named
    sources: NDArray[np.int64]  # [thread]: how many deposits it has made, less those taken back
    sums: Sums  # [channel, thread, row]
    spare: Sums  # [thread, row of a block]
    gain: float  # see `Conditions.gain`


@inline
def _window(network: Network, step: int) -> tuple[float, float]:
    """Return the time of the record that a step covers."""
    since = (step - 1) * network.step_length % network.period
    return since, since + network.step_length


@inline
def _first_after(starts: NDArray[np.float64], low: int, high: int, time: float) -> int:
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if starts[middle] <= time else (low, middle)
    return low


@inline
def _edges(network: Network, row: int, window: tuple[float, float]) -> tuple[int, int]:
    """Return a run of a row's edges that has all those that hold in the window."""
    low, high = network.first[uint64(row)], network.first[uint64(row + 1)]
    if not network.starts.size or window[1] > network.period:
        return low, high
    low = _first_after(network.starts, low, high, window[0] - network.lasts)
    return low, _first_after(network.starts, low, high, window[1])


@inline
def _time_in_contact(network: Network, edge: int, until: float) -> float:
    laps = math.floor(until / network.period)
    in_last = until - laps * network.period - network.starts[edge]
    return float(laps * network.lasts + min(max(in_last, 0.0), network.lasts))


@inline
def _weight(network: Network, edge: Any, window: tuple[float, float]) -> float:
    """Return an edge's weight, times the share of the window in which it holds."""
    weight = float(network.weights[edge]) if network.weights.size else 1.0
    if not network.starts.size:
        return weight
    time = _time_in_contact(network, edge, window[1]) - _time_in_contact(network, edge, window[0])
    return weight * time / network.step_length


@by_address
def _collect(network: Network, context: Context, count: int, at: int) -> int:
    batch, channels = context.scratch.batch, context.scratch.channels
    for j in range(count):
        entry, strength = network.listed[uint64(at)], float32(batch.reading[j])
        entry["row"], entry["channels"] = batch.row[j], channels[batch.state[j]]
        entry["strength"] = strength
        at += strength != 0
    return at


@loop
def _note_strengths(network: Network, spans: Spans, thread: int) -> None:
    """Count a thread's own sources, and keep their strengths for `_find_infector`."""
    listed, count = network.listed[spans[thread, 0] : spans[thread, 1]], 0
    for k in range(listed.size):
        count += (listed[k]["strength"] > 0) - (listed[k]["strength"] < 0)
    network.sources[thread] = network.sources[thread] * network.keeps + count
    for channel in range(len(network.deposited)):
        deposited = network.deposited[channel]
        stop = spans[thread + 1, 0] if thread + 1 < len(spans) else deposited.size
        for row in range(stop if network.keeps else spans[thread, 0], stop):
            deposited[row] = 0
        for k in range(listed.size):
            deposited[listed[k]["row"]] = max(listed[k]["strength"], 0) * (
                listed[k]["channels"] >> channel & 1
            )


@loop
def _gather(network: Network, listed: Records, channel: int, batch: Batch) -> int:
    """Make a batch of a channel's sources, with their strengths in units; return its size."""
    size, units = uint64(0), 1 / network.unit
    for k in range(listed.size):
        row = uint32(listed[k]["row"])
        prefetch(network.first, row)
        batch.row[size], batch.value[size] = row, listed[k]["strength"] * units
        size += uint64(listed[k]["channels"] >> channel & 1)
    return int(int64(size))


@loop
def _add_weights(
    network: Network, sums: Sums, window: tuple[float, float], size: int, batch: Batch
) -> None:
    """Add the strength of each source of the batch to its neighbours, by the edge's weight."""
    for j in range(size):
        prefetch(network.neighbours, network.first[uint32(batch.row[j])])
    for j in range(size):
        first, last = _edges(network, int(int64(batch.row[j])), window)
        for edge in range(uint64(first), uint64(last)):
            change = np.rint(_weight(network, edge, window) * batch.value[j])
            sums[uint32(network.neighbours[edge])] += int64(change)


@loop
def _add_counts(network: Network, sums: Sums, size: int, scratch: Scratch) -> None:
    """Add 1 to the neighbours of each source who starts, and take 1 off for each who stops.

    Each round lays the next few neighbours of every source end to end, those who lose 1 inverted.
    The processor then never has to guess where a source's edges end, and waits for many at once.
    """
    batch, targets, neighbours = scratch.batch, scratch.chosen, network.neighbours
    firsts, lasts, masks, count = scratch.picked, batch.row, scratch.draws, 0
    for j in range(size):
        row = uint64(batch.row[j])
        firsts[j], lasts[j], masks[j] = (
            network.first[row],
            network.first[row + uint64(1)],
            (batch.value[j] > 0) - 1,
        )
    while size:
        left = uint64(0)
        for j in range(size):
            first, last, mask = firsts[j], lasts[j], masks[j]
            copy_run(targets, count, neighbours, first, mask)
            count += min(last - first, RUN)
            firsts[left], lasts[left], masks[left] = first + RUN, last, mask
            left += uint64(last - first > RUN)
        for k in range(count):
            sign = targets[k] >> 31
            sums[uint32(targets[k] ^ sign)] += sign | 1
        size, count = int(int64(left)), 0


@loop
def _deposit_some(network: Network, listed: Records, step: int, context: Context) -> None:
    for channel in range(network.sums.shape[0]):
        size = _gather(network, listed, channel, context.scratch.batch)
        sums = network.sums[channel, context.thread]
        if network.only_counts:
            _add_counts(network, sums, size, context.scratch)
        else:
            _add_weights(network, sums, _window(network, step), size, context.scratch.batch)


@by_address
def _deposit(network: Network, context: Context, spans: Spans, step: int) -> None:
    """Deposit the sources of this thread's own list, and then help with the other lists."""
    (channels, threads, rows), thread = network.sums.shape, context.thread
    _note_strengths(network, spans, thread)
    for channel in range(0 if network.keeps else channels):
        for other in range(thread, threads, len(spans)):
            sums = network.sums[channel, other]
            for row in range(rows):
                sums[row] = 0
    some = context.scratch.draws.size // RUN + 1
    for turn in range(len(spans)):
        owner = (thread + turn) % len(spans)
        listed = network.listed[spans[owner, 0] : spans[owner, 1]]
        start = claim(network.taken, owner, some)
        while start < listed.size:
            _deposit_some(network, listed[start : start + some], step, context)
            start = claim(network.taken, owner, some)


@by_address
def _mix(network: Network, context: Context, spans: Spans) -> float:
    network.taken[context.thread] = count = 0
    for thread in range(network.sources.size if network.keeps else len(spans)):
        count += network.sources[thread]
    return math.inf if count else 0.0


@by_address
def _raise_bounds(network: Network, context: Context, start: int, stop: int) -> None:
    ceilings, at_risk = context.scratch.flags, context.scratch.codes
    gain = float32(network.gain * network.unit)
    for channel in range(network.sums.shape[0]):
        sums = network.sums[channel, 0][start:stop]
        for thread in range(1, network.sums.shape[1]):
            total = network.spare[context.thread][: sums.size]
            more = network.sums[channel, thread][start:stop]
            for i in range(sums.size):
                total[i] = sums[i] + more[i]
            sums = total
        for i in range(sums.size):
            ceilings[i] = raised(ceilings[i], rise_for(float32(sums[i]) * gain) & at_risk[i])


@inline
def _exposure(network: Network, channel: int, row: Any) -> float:
    total = 0
    for thread in range(network.sums.shape[1]):
        total += network.sums[channel, thread, row]
    return float((total & network.most) * network.unit)


@by_address
def _read(
    network: Network,
    context: Context,
    spans: Spans,
    size: int,
    channel: int,
    is_source: bool,
    use: int,
) -> None:
    batch = context.scratch.batch
    for j in range(size):
        batch.reading[j] *= _exposure(network, channel, uint32(batch.row[j]))


@by_address
def _find_infector(
    network: Network, context: Context, spans: Spans, row: int, channel: int, step: int
) -> tuple[float, int]:
    agent = int(int64(context.people.ids[row]))
    exposure, window = _exposure(network, channel, row), _window(network, step)
    left, source = draw(source_key(context.root, step, agent), agent) * UNIT * exposure, NONE
    first, last = _edges(network, row, window)
    for edge in range(first, last):
        other = int(int64(network.neighbours[edge]))
        share = _weight(network, edge, window) * network.deposited[channel, other]
        if share:
            left, source = left - share, other
            if left < 0:
                break
    return exposure, source


NETWORK = SettingKernels(
    _collect, _deposit, _mix, _read, _find_infector, raise_bounds=_raise_bounds
)

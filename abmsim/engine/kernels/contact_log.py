"""What tracing remembers of the last steps: who was in each setting, and who infected whom."""

from typing import NamedTuple

import numpy as np
from numpy import uint8, uint32, uint64
from numpy.typing import NDArray

from abmsim.engine.kernels.blocks import pick_flagged
from abmsim.engine.kernels.jit import kernel
from abmsim.engine.kernels.layout import (
    ANY_ISOLATION,
    INFECTION,
    MEETING,
    Bytes,
    Context,
    Records,
    Rules,
    record,
)
from abmsim.engine.kernels.sources import open_settings

LINK = record(case="i4", other="i4", infected="i4")


class Memory(NamedTuple):
    """Who was free to meet in each of the last steps, and if need be each row's last infector."""

    steps: NDArray[np.int64]  # of each slot
    needed: Bytes  # [slot, setting]: the bits of `free` that those in it had, or 0 if it was shut
    free: Bytes  # [slot, row]: the bits of `People.absence` that were not set
    infected_by: NDArray[np.uint32]  # the infector's id
    infected_when: NDArray[np.int32]
    infected_where: NDArray[np.int8]


class Links(NamedTuple):
    """Working space for listing the infectors and the infectees of some cases."""

    memory: Memory
    rows: NDArray[np.int32]  # of each agent; empty without a space
    is_case: Bytes  # all 0 between calls
    listed: Records


@kernel
def note_start(memory: Memory, rules: Rules, context: Context, step: int, traced: Bytes) -> int:
    """Give the oldest slot to a step, and return it. `traced` has the bits of each setting."""
    slot, absence, weights = 0, context.people.absence, context.scratch.weights
    for other in range(memory.steps.size):
        slot = other if memory.steps[other] < memory.steps[slot] else slot
    memory.steps[slot], free = step, memory.free[slot]
    open_settings(rules.mixing, step, weights)
    for setting in range(weights.size):
        memory.needed[slot, setting] = traced[setting] * (weights[setting] > 0)
    for row in range(absence.size):
        free[row] = ~absence[row]
    return slot


@kernel
def note_end(memory: Memory, context: Context, slot: int, events: Records) -> None:
    """Note who turned out to be isolated in a step, and who infected whom."""
    people, free = context.people, memory.free[slot]
    for row in range(free.size):
        free[row] = (free[row] | uint8(ANY_ISOLATION)) ^ people.absence[row] & uint8(ANY_ISOLATION)
    for k in range(events.size if memory.infected_by.size else 0):
        event = events[k]
        if (event["kind"] == INFECTION or event["kind"] == MEETING) and event["other"] >= 0:
            row = event["row"]
            memory.infected_by[row] = people.ids[event["other"]]
            memory.infected_when[row], memory.infected_where[row] = event["step"], event["setting"]


@kernel
def list_links(links: Links, context: Context, since: int, cases: NDArray[np.int64]) -> int:
    """List the infections after step `since`, once for each case involved; return how many."""
    memory, scratch, count = links.memory, context.scratch, uint64(0)
    for case in cases:
        links.is_case[case] = 1
    for start in range(0, memory.infected_when.size, scratch.draws.size):
        when = memory.infected_when[start : start + scratch.draws.size]
        for i in range(when.size):
            scratch.flags[i] = when[i] > np.int32(since)
        recent = scratch.picked[: pick_flagged(scratch.flags, when.size, scratch.picked)]
        for k in range(recent.size):
            agent = memory.infected_by[uint32(start + recent[k])]
            scratch.draws[k] = links.rows[agent] if links.rows.size else agent
        for k in range(recent.size):
            row, source = uint32(start + recent[k]), scratch.draws[k]
            for case, other in ((row, source), (source, row)):
                link = links.listed[count]
                link["case"], link["other"], link["infected"] = case, other, row
                count += uint64(links.is_case[case])
    for case in cases:
        links.is_case[case] = 0
    return int(np.int64(count))

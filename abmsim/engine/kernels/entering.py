"""What starts and stops when an agent enters a state."""

import numpy as np
from numpy import int64, uint8, uint32
from numpy.typing import NDArray

from abmsim.engine.kernels.blocks import pick_flagged
from abmsim.engine.kernels.events import log_events
from abmsim.engine.kernels.jit import kernel, loop
from abmsim.engine.kernels.layout import (
    CHANGE,
    EVENT,
    INFECTED,
    LOADED,
    STATE_BITS,
    STOPPED,
    Bytes,
    Context,
    People,
    Records,
    Rules,
)
from abmsim.engine.kernels.random import Purpose, below, draw, id_of, stream

NOT_COUNTED = np.empty(0, np.int64), np.empty(0, EVENT)


@loop
def enter(
    rules: Rules,
    people: People,
    rows: NDArray[np.int32],
    move: tuple[int, int],
    root: int,
    step: int,
) -> None:
    """Move agents from one state to another, start and stop timers and loads, and note the step."""
    disease, load, loads = rules.disease, rules.load, rules.loads
    old, new = disease.states[move[0]], disease.states[move[1]]
    for k in range(rows.size):
        people.state[uint32(rows[k])] = move[1]
    for index in range(disease.timers.size):
        left = people.timers[disease.timers[index]["slot"]]
        for k in range(rows.size * ((old["timers"] & ~new["timers"]) >> index & 1)):
            left[uint32(rows[k])] = STOPPED
    for index in range(disease.timers.size):
        timer = disease.timers[index]
        left = people.timers[timer["slot"]]
        if (new["timers"] & ~old["timers"]) >> index & 1:
            key, first, count = stream(root, step, timer["purpose"]), timer["first"], timer["count"]
            for k in range(rows.size):
                row = uint32(rows[k])
                left[row] = disease.lengths[
                    uint32(first + below(draw(key, id_of(people, row)), count))
                ]
    entries = new["entries"] & ~(old["entries"] if move[0] != move[1] else uint32(0))
    for index in range(len(rules.entered)):
        for k in range(rows.size * (entries >> index & 1)):
            rules.entered[index, uint32(rows[k])] = step + 1
    if new["roles"] & ~old["roles"] & LOADED:
        key = stream(root, step, Purpose.LOAD.value)
        for k in range(rows.size):
            row = uint32(rows[k])
            loads.peak[row] = load.peaks[below(draw(key, id_of(people, row)), load.peaks.size)]
            loads.since[row] = step


@kernel
def begin_states(rules: Rules, context: Context) -> None:
    """Start the timers and loads of the states that agents have at step 0."""
    people, scratch, states = context.people, context.scratch, rules.disease.states
    for state in range(states.size - 1):
        has_any = states[state]["timers"] or states[state]["roles"] & LOADED
        for start in range(0, people.state.size if has_any else 0, scratch.draws.size):
            block = people.state[start : start + scratch.draws.size]
            for i in range(block.size):
                scratch.flags[i] = block[i] == uint8(state)
            rows = scratch.picked[: pick_flagged(scratch.flags, block.size, scratch.picked)]
            for k in range(rows.size):
                rows[k] += start
            enter(rules, people, rows, (states.size - 1, state), context.root, int(int64(0)))


@kernel
def enter_states(
    rules: Rules,
    context: Context,
    rows: NDArray[np.int32],
    targets: Bytes,
    step: int,
    counts: NDArray[np.int64],
    changes: Records,
) -> int:
    """Put agents in states from outside a step: by a policy, a birth or the user.

    Keep the `counts` of the states and log the `changes`, unless those are empty. Return the new
    infections.
    """
    people, states, root, start, infections = (
        context.people,
        rules.disease.states,
        context.root,
        0,
        0,
    )
    while start < rows.size:
        old, new, stop = people.state[rows[start]], targets[start], start + 1
        while stop < rows.size and people.state[rows[stop]] == old and targets[stop] == new:
            stop += 1
        move = int(int64(old)), int(int64(new))
        enter(rules, people, rows[start:stop], move, root, step)
        if changes.size:
            both = int64(move[0] << STATE_BITS | move[1])
            log_events(people, rows[start:stop], step, int64(CHANGE), both, changes[start:])
        if counts.size:
            counts[old] -= stop - start
            counts[new] += stop - start
        infections += (stop - start) * (states[new]["roles"] & ~states[old]["roles"] & INFECTED > 0)
        start = stop
    return infections

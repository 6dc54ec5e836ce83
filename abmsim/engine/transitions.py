"""Each agent's one transition of a step.

Three sieves, each dearer than the last, keep most agents away from the exact rule: the top byte of
the draw against the most that its state allows, the whole draw given whether a source may be near,
and only then the contacts and the transitions in order.
"""

import math
from typing import Any

import numpy as np
from numpy import int64, uint8, uint16, uint32, uint64
from numpy.typing import NDArray

from abmsim.engine.blocks import look_up, pick_flagged
from abmsim.engine.contacts import find_contacts, source_may_be_near
from abmsim.engine.intrinsics import lowest_bit
from abmsim.engine.jit import inline, kernel, loop
from abmsim.engine.random import UNIT, Purpose, below, draw, fill_draws, stream, subkey
from abmsim.engine.tables import (
    ABSENT,
    DOSE_REQUEST,
    EXPOSABLE,
    EXPOSURE,
    HALTED,
    HALTS,
    INFECTED,
    INFECTION,
    INFECTION_END,
    LOADED,
    NONE,
    STOPPED,
    WATCHED,
    Bytes,
    Disease,
    Loads,
    People,
    Records,
    Rules,
    Scratch,
    Sources,
    Space,
    ViralLoad,
)
from abmsim.engine.viral_load import membership

_DUE, _NEAR = 1, 2


@loop
def _count_down(timers: NDArray[uint16], rows: tuple[int, int], due: Bytes) -> None:
    """Take a step off each running timer, and mark the agents with one that has run out."""
    for i in range(rows[1] - rows[0]):
        due[i] = 0
    for timer in range(timers.shape[0]):
        left = timers[timer][rows[0] : rows[1]]
        for i in range(left.size):
            now = uint16(left[i] - uint16((left[i] != 0) & (left[i] != STOPPED)))
            left[i] = now
            due[i] |= uint8(now == 0)


@loop
def _sieve_by_draw(disease: Disease, states: Bytes, scratch: Scratch) -> int:
    draws, flags, due = scratch.draws, scratch.flags, scratch.marks
    look_up(disease.top_ceilings, states, flags)
    for i in range(states.size):
        flags[i] = due[i] | uint8(uint8(draws[i] >> uint32(24)) <= flags[i])
    return pick_flagged(flags, states.size, scratch.picked)


@loop
def _sieve_by_place(
    disease: Disease,
    space: Space,
    buckets: Records,
    people: People,
    start: int,
    count: int,
    scratch: Scratch,
) -> int:
    kept = uint64(0)
    for k in range(count):
        i = uint32(scratch.picked[k])
        row = uint64(start) + i
        near = source_may_be_near(space, buckets, people.x[row], people.y[row])
        due = scratch.marks[i]
        scratch.marks[i] = near * _NEAR
        scratch.picked[kept] = i
        kept += uint64(due | (scratch.draws[i] < disease.ceilings[people.state[row], uint64(near)]))
    return int(int64(kept))


@inline
def _as_probability(value: float, is_rate: bool) -> float:
    return -math.expm1(-value) if is_rate else min(value, 1.0)


@inline
def _contact_probability(
    value: float, is_rate: bool, each: bool, entries: Records, contacts: NDArray[np.int32]
) -> float:
    total, spared = 0.0, 1.0
    for k in range(contacts.size):
        strength = entries[uint32(contacts[k])]["strength"]
        total = total + strength if each else max(total, strength)
        spared *= 1 - min(value * strength, 1.0)
    return 1 - spared if each and not is_rate else _as_probability(value * total, is_rate)


@inline
def _source_row(
    each: bool, key: int, ids: NDArray[uint32], entries: Records, contacts: NDArray[np.int32]
) -> int:
    """Choose whom to blame: the strongest contact, or under "each" any, by its strength."""
    best, best_rank = NONE, (-math.inf, 0.0)
    for k in range(contacts.size):
        entry = entries[contacts[k]]
        luck = draw(key, ids[entry["row"]]) * UNIT
        rank = (math.log1p(-luck) / entry["strength"] if each else entry["strength"] * 1.0, luck)
        if rank > best_rank:
            best, best_rank = entry["row"], rank
    return best


@inline
def _enter(
    disease: Disease,
    load: ViralLoad,
    people: People,
    loads: Loads,
    row: int,
    target: int,
    clock: tuple[int, int],
) -> int:
    """Put an agent in a state, starting what starts there. Return the change in being infected."""
    step, step_key = clock
    at = uint64(row)
    old, new = disease.states[people.state[at]], disease.states[uint64(target)]
    people.state[at] = target
    changed = uint64(old["timers"] ^ new["timers"])
    while changed:
        index = uint64(lowest_bit(changed))
        changed &= changed - uint64(1)
        timer = disease.timers[index]
        bits = draw(subkey(step_key, timer["purpose"]), people.ids[at])
        length = timer["shortest"] + below(bits, timer["longest"] - timer["shortest"] + 1)
        people.timers[index, at] = length if new["timers"] >> index & uint64(1) else int(STOPPED)
    gained = new["roles"] & ~old["roles"]
    if gained & LOADED:
        bits = draw(subkey(step_key, Purpose.LOAD.value), people.ids[at])
        loads.peak[at] = load.peaks[below(bits, load.peaks.size)]
        loads.since[at] = step
    return int((new["roles"] & INFECTED) - (old["roles"] & INFECTED))


@kernel
def enter_states(
    disease: Disease,
    load: ViralLoad,
    people: People,
    loads: Loads,
    rows: NDArray[np.int64],
    targets: Bytes,
    root: int,
    step: int,
) -> None:
    """Put agents in states from outside a step: at the start, or by a policy or the user."""
    for k in range(rows.size):
        _enter(disease, load, people, loads, rows[k], int64(targets[k]), (step, subkey(root, step)))  # type: ignore[arg-type]


@inline
def _chosen_transition(
    rules: Rules,
    people: People,
    loads: Loads,
    row: int,
    step: int,
    luck: float,
    entries: Records,
    contacts: NDArray[np.int32],
) -> int:
    disease, at = rules.disease, uint64(row)
    state = disease.states[people.state[at]]
    total = 0.0
    for index in range(state["first"], state["last"]):
        way = disease.transitions[uint64(index)]
        if way["contact"] and not contacts.size:
            continue
        if way["timer"] != NONE and people.timers[uint32(way["timer"]), at]:
            continue
        value = way["value"]
        if way["personal"] != NONE:
            value *= disease.personal[uint32(way["personal"]), at]
        if way["curve"] != NONE:
            value *= membership(rules.load, loads, way["curve"], row, step)
        if way["contact"]:
            total += _contact_probability(value, way["is_rate"], disease.each, entries, contacts)
        else:
            total += _as_probability(value, way["is_rate"])
        if luck < total:
            return index
    return NONE


@inline
def _log(event: Any, step: int, kind: int, row: int, other: int, people: People) -> int:
    event["step"], event["kind"], event["row"], event["other"] = step, kind, row, other
    event["x"], event["y"] = people.x[row], people.y[row]
    return 1


@loop
def take_transitions(
    rules: Rules,
    people: People,
    loads: Loads,
    sources: Sources,
    rows: tuple[int, int],
    root: int,
    step: int,
    scratch: Scratch,
    tally: NDArray[np.int64],
    logged: int,
) -> int:
    """Take a block's transitions, and add them to `tally`. Return the events logged so far."""
    disease, start, stop = rules.disease, rows[0], rows[1]
    step_key = subkey(root, step)
    fill_draws(subkey(step_key, Purpose.TRANSITION.value), people.ids[start:stop], scratch.draws)
    _count_down(people.timers, rows, scratch.marks)
    count = _sieve_by_draw(disease, people.state[start:stop], scratch)
    count = _sieve_by_place(disease, rules.space, sources.buckets, people, start, count, scratch)
    enough = math.inf if disease.each or rules.record else 1.0
    for k in range(count):
        i = uint32(scratch.picked[k])
        row = start + int(int64(i))
        at = uint64(row)
        state = people.state[at]
        roles = disease.states[state]["roles"]
        found = 0
        if scratch.marks[i] and roles & EXPOSABLE and not people.held[at] & ABSENT:
            x, y = int(int64(people.x[at])), int(int64(people.y[at]))
            found = find_contacts(
                rules.space, rules.building, sources, x, y, row, enough, scratch.contacts
            )
            if found and roles & HALTS:
                people.held[at] |= HALTED
            if found and roles & WATCHED:
                logged += _log(scratch.events[logged], step, EXPOSURE, row, NONE, people)
        contacts = scratch.contacts[:found]
        luck = scratch.draws[i] * UNIT
        index = _chosen_transition(rules, people, loads, row, step, luck, sources.entries, contacts)
        if index == NONE:
            continue
        way = disease.transitions[uint64(index)]
        if way["rationed"]:
            logged += _log(scratch.events[logged], step, DOSE_REQUEST, row, index, people)
            continue
        infected = _enter(disease, rules.load, people, loads, row, way["target"], (step, step_key))
        tally[state] -= 1
        tally[uint32(way["target"])] += 1
        tally[tally.size - 1] += infected > 0
        if rules.record and infected < 0:
            logged += _log(scratch.events[logged], step, INFECTION_END, row, NONE, people)
        if rules.record and infected > 0:
            key = stream(subkey(step_key, Purpose.SOURCE.value), int(int64(people.ids[at])), 0)
            blamed = scratch.contacts[: found if way["contact"] else 0]
            source = _source_row(disease.each, key, people.ids, sources.entries, blamed)
            logged += _log(scratch.events[logged], step, INFECTION, row, source, people)
    return logged

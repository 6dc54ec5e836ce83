"""Each agent's one transition of a step.

The agents that pass the sieves are taken state by state, and then transition by transition. What a
transition needs is then the same for a whole loop, so the processor seldom guesses a branch wrong.
"""

import math

import numpy as np
from numpy import int64, uint8, uint32
from numpy.typing import NDArray

from abmsim.engine.blocks import pick_flagged
from abmsim.engine.contacts import find_contacts
from abmsim.engine.entering import enter
from abmsim.engine.events import log_events, name_sources
from abmsim.engine.jit import loop
from abmsim.engine.random import UNIT, Purpose, fill_draws, stream
from abmsim.engine.sieves import NEAR, STATE_BITS, count_down, sieve_by_draw, sieve_by_place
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
    NONE,
    WATCHED,
    Bytes,
    Disease,
    Loads,
    People,
    Records,
    Rules,
    Scratch,
    Sources,
    ViralLoad,
)
from abmsim.engine.viral_load import membership


@loop
def _gather(state: int, start: int, candidates: int, scratch: Scratch) -> int:
    """Make a group of the candidates in one state; return its size."""
    group, codes = scratch.group, scratch.codes
    for k in range(candidates):
        scratch.flags[k] = (uint8(codes[k] & STATE_BITS) == uint8(state)) & (codes[k] > STATE_BITS)
    size = pick_flagged(scratch.flags, candidates, scratch.chosen)
    for j in range(size):
        candidate = uint32(scratch.chosen[j])
        i, member = uint32(scratch.picked[candidate]), group[j]
        member["row"], member["exposure"] = start + i, codes[candidate] & NEAR > 0
        member["luck"], member["total"] = scratch.draws[i] * UNIT, 0.0
    return size


@loop
def _expose(rules: Rules, people: People, sources: Sources, size: int, scratch: Scratch) -> None:
    """Work out each member's exposure. Under "each", any one contact shows that there is some."""
    enough = 0.0 if rules.disease.each else 1.0
    for j in range(size):
        member = scratch.group[j]
        member["exposure"] *= people.held[uint32(member["row"])] & ABSENT == 0
    if rules.bins_suffice:
        return
    for j in range(size):
        member = scratch.group[j]
        if member["exposure"]:
            row, contacts = int(int64(member["row"])), scratch.contacts
            strongest = np.float32(0)
            for k in range(
                find_contacts(rules.space, rules.building, sources, people, row, enough, contacts)
            ):
                strongest = max(strongest, sources.entries[uint32(contacts[k])]["strength"])
            member["exposure"] = strongest


@loop
def _choose_flagged(size: int, scratch: Scratch) -> int:
    """List the rows of the flagged members in `scratch.chosen`; return how many."""
    count = pick_flagged(scratch.flags, size, scratch.chosen)
    for k in range(count):
        scratch.chosen[k] = scratch.group[uint32(scratch.chosen[k])]["row"]
    return count


@loop
def _values(
    disease: Disease,
    load: ViralLoad,
    people: People,
    loads: Loads,
    index: int,
    step: int,
    group: Records,
) -> None:
    """Give each member its own probability or rate of a transition, contacts apart."""
    way = disease.transitions[index]
    shared, timer, personal, curve = way["value"], way["timer"], way["personal"], way["curve"]
    for j in range(group.size):
        member, value = group[j], shared
        row = uint32(member["row"])
        if personal != NONE:
            value *= disease.personal[uint32(personal), row]
        if timer != NONE:
            value *= people.timers[uint32(timer), row] == 0
        if curve != NONE:
            value *= membership(load, loads, curve, int(int64(row)), step)
        member["value"] = value


@loop
def _add_up_contacts(
    rules: Rules,
    people: People,
    sources: Sources,
    is_rate: bool,
    group: Records,
    contacts: NDArray[np.int32],
) -> None:
    """Turn each member's value for one contact into that for all, under the "each" rule."""
    for j in range(group.size):
        member = group[j]
        value, total, spared = member["value"], 0.0, 1.0
        if member["exposure"]:
            row = int(int64(member["row"]))
            for k in range(
                find_contacts(rules.space, rules.building, sources, people, row, math.inf, contacts)
            ):
                strength = sources.entries[uint32(contacts[k])]["strength"]
                total += strength
                spared *= 1 - min(value * strength, 1.0)
        member["value"] = value * total if is_rate else 1 - spared


@loop
def _flag_takers(is_rate: bool, by_exposure: bool, group: Records, flags: Bytes) -> None:
    """Flag the members whose draw falls in this transition's share of the line from 0 to 1."""
    for j in range(group.size):
        member = group[j]
        value = member["value"] * member["exposure"] if by_exposure else member["value"]
        low = member["total"]
        high = low + (-math.expm1(-value) if is_rate else min(value, 1.0))
        member["total"] = high
        flags[j] = (low <= member["luck"]) & (member["luck"] < high)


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
    disease, start, stop, events = rules.disease, rows[0], rows[1], scratch.events
    fill_draws(stream(root, step, Purpose.TRANSITION.value), people.ids[start:stop], scratch.draws)
    count_down(people.timers, rows, scratch.marks)
    candidates = sieve_by_draw(disease, people.state[start:stop], scratch)
    x, y = people.x[start:stop], people.y[start:stop]
    sieve_by_place(rules.space, sources.occupied, x, y, candidates, scratch)
    for state in range(disease.states.size - 1):
        size = _gather(state, start, candidates, scratch)
        if not size:
            continue
        old, group = disease.states[state], scratch.group[:size]
        if old["roles"] & EXPOSABLE:
            _expose(rules, people, sources, size, scratch)
        if old["roles"] & (HALTS | WATCHED):
            for j in range(size):
                scratch.flags[j] = group[j]["exposure"] > 0
            exposed = scratch.chosen[: _choose_flagged(size, scratch)]
            if old["roles"] & HALTS:
                for k in range(exposed.size):
                    people.held[exposed[k]] |= HALTED
            if old["roles"] & WATCHED:
                logged += log_events(
                    people, exposed, step, int64(EXPOSURE), int64(NONE), events[logged:]
                )
        for index in range(old["first"], old["last"]):
            way = disease.transitions[index]
            _values(disease, rules.load, people, loads, index, step, group)
            if way["contact"] and disease.each:
                _add_up_contacts(rules, people, sources, way["is_rate"], group, scratch.contacts)
            _flag_takers(way["is_rate"], way["contact"] and not disease.each, group, scratch.flags)
            takers = scratch.chosen[: _choose_flagged(size, scratch)]
            if not takers.size:
                continue
            if way["rationed"]:
                logged += log_events(
                    people, takers, step, int64(DOSE_REQUEST), int64(index), events[logged:]
                )
                continue
            target = int(int64(way["target"]))
            enter(disease, rules.load, people, loads, takers, (state, target), root, step)
            infected = int64(disease.states[target]["roles"] & INFECTED) - int64(
                old["roles"] & INFECTED
            )
            tally[state] -= takers.size
            tally[target] += takers.size
            tally[tally.size - 1] += takers.size * (infected > 0)
            if rules.record and infected:
                new = events[logged : logged + takers.size]
                kind = int64(INFECTION if infected > 0 else INFECTION_END)
                logged += log_events(people, takers, step, kind, int64(NONE), new)
                if infected > 0 and way["contact"]:
                    name_sources(rules, people, sources, root, scratch.contacts, new)
    return logged

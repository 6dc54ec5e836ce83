"""Each agent's one transition of a step.

The agents that pass the sieves are taken state by state, and then transition by transition. What a
transition needs is then the same for a whole loop, so the processor seldom guesses a branch wrong.
"""

import numpy as np
from numpy import int64, uint32
from numpy.typing import NDArray

from abmsim.engine.kernels.chances import add_up_contacts, find_strongest, flag_takers, set_values
from abmsim.engine.kernels.entering import enter
from abmsim.engine.kernels.events import log_events, name_sources
from abmsim.engine.kernels.jit import loop
from abmsim.engine.kernels.layout import (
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
    Loads,
    People,
    Rules,
    Scratch,
    Sources,
)
from abmsim.engine.kernels.random import Purpose, fill_draws, stream
from abmsim.engine.kernels.sieves import (
    choose_flagged,
    count_down,
    gather_cohort,
    sieve_by_draw,
    sieve_by_place,
)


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
    space, building, contacts = rules.space, rules.building, scratch.contacts
    enough = 0.0 if disease.each else 1.0  # "each" counts them later; no source is above 1
    fill_draws(stream(root, step, Purpose.TRANSITION.value), people.ids[start:stop], scratch.draws)
    count_down(people.timers, rows, scratch.marks)
    candidates = sieve_by_draw(disease, people.state[start:stop], scratch)
    x, y = people.x[start:stop], people.y[start:stop]
    sieve_by_place(space, sources.occupied, x, y, candidates, scratch)
    for state in range(disease.states.size - 1):
        size = gather_cohort(state, start, candidates, scratch)
        if not size:
            continue
        old, cohort = disease.states[state], scratch.cohort
        if old["roles"] & EXPOSABLE:
            for j in range(size):
                cohort.exposure[j] *= people.held[uint32(cohort.row[j])] & ABSENT == 0
            if not rules.bins_suffice:
                find_strongest(space, building, sources, people, enough, cohort, size, contacts)
        if old["roles"] & (HALTS | WATCHED):
            for j in range(size):
                scratch.flags[j] = cohort.exposure[j] > 0
            exposed = scratch.chosen[: choose_flagged(size, scratch)]
            if old["roles"] & HALTS:
                for k in range(exposed.size):
                    people.held[exposed[k]] |= HALTED
            if old["roles"] & WATCHED:
                logged += log_events(
                    people, exposed, step, int64(EXPOSURE), int64(NONE), events[logged:]
                )
        for index in range(old["first"], old["last"]):
            way = disease.transitions[index]
            set_values(disease, rules.load, people, loads, index, step, cohort, size)
            if way["contact"] and disease.each:
                add_up_contacts(
                    space, building, sources, people, way["is_rate"], cohort, size, contacts
                )
            flag_takers(
                way["is_rate"], way["contact"] and not disease.each, cohort, size, scratch.flags
            )
            takers = scratch.chosen[: choose_flagged(size, scratch)]
            if not takers.size:
                continue
            if way["rationed"]:
                logged += log_events(
                    people, takers, step, int64(DOSE_REQUEST), int64(index), events[logged:]
                )
                continue
            target = int(int64(way["target"]))
            enter(disease, rules.load, people, loads, takers, (state, target), root, step)
            was, now = old["roles"] & INFECTED, disease.states[target]["roles"] & INFECTED
            tally[state] -= takers.size
            tally[target] += takers.size
            tally[tally.size - 1] += takers.size * (now > was)
            if rules.record and now != was:
                new = events[logged : logged + takers.size]
                kind = int64(INFECTION if now > was else INFECTION_END)
                logged += log_events(people, takers, step, kind, int64(NONE), new)
                if now > was and way["contact"]:
                    name_sources(
                        space, building, sources, people, disease.each, root, new, contacts
                    )
    return logged

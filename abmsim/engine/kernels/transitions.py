"""Each agent's one transition of a step.

The agents that pass the sieves are taken state by state, and then transition by transition. What a
transition needs is then the same for a whole loop, so the processor seldom guesses a branch wrong.
"""

import numpy as np
from numpy import int64
from numpy.typing import NDArray

from abmsim.engine.kernels import contract
from abmsim.engine.kernels.chances import flag_takers, set_values, share_rates
from abmsim.engine.kernels.contract import FOR_A_CHANCE, FOR_A_RATE, IN_FULL
from abmsim.engine.kernels.entering import enter
from abmsim.engine.kernels.events import log_events
from abmsim.engine.kernels.exposure import expose, find_own_ceilings
from abmsim.engine.kernels.jit import inline, loop
from abmsim.engine.kernels.layout import (
    CHANGE,
    COMPETES,
    EXPOSURE,
    HALTED,
    HALTS,
    INFECTED,
    INFECTION,
    INFECTION_END,
    INFECTIOUS,
    MEETING,
    NONE,
    REQUEST,
    STATE_BITS,
    WATCHED,
    Context,
    Records,
    Rules,
)
from abmsim.engine.kernels.optional import run_naming
from abmsim.engine.kernels.random import Purpose, fill_top_bytes, stream
from abmsim.engine.kernels.sieves import (
    choose_flagged,
    count_down,
    gather_batch,
    keep_those_with_reason,
    nothing_can_happen,
    sieve_by_draw,
    sieve_by_need,
)
from abmsim.engine.kernels.sources import AllSpans, note_absences


@inline
def _route(routes: Records, index: int) -> tuple[int, int]:
    return routes[index]["channel"], routes[index]["via"]


@loop
def take_transitions(
    rules: Rules,
    context: Context,
    spans: AllSpans,
    rows: tuple[int, int],
    step: int,
    tally: NDArray[np.int64],
    logged: int,
) -> int:
    """Take a block's transitions, and add them to `tally`. Return the events logged so far."""
    people, scratch, root = context.people, context.scratch, context.root
    disease, mixing, (start, stop) = rules.disease, rules.mixing, rows
    batch, events = scratch.batch, scratch.events
    count_down(people, rows, scratch.marks)
    if nothing_can_happen(disease, stop - start, scratch):
        return logged
    key = stream(root, step, Purpose.TRANSITION.value)
    fill_top_bytes(key, people, rows, scratch.tops)
    find_own_ceilings(rules, context, rows)
    only = mixing.settings[0]
    if only["sieve"]:
        candidates = sieve_by_need(people.state[start:stop], scratch)
        if not candidates:
            return logged
        contract.sieve(only["sieve"], only["table"], context, start, candidates)
        candidates = keep_those_with_reason(candidates, scratch)
    else:
        candidates = sieve_by_draw(people.state[start:stop], scratch)
    note_absences(rules, context, people.absence[start:stop])
    for state in range(disease.states.size - 1 if candidates else 0):
        old = disease.states[state]
        notices, competes = old["roles"] & (HALTS | WATCHED) > 0, old["roles"] & COMPETES > 0
        can_change = notices or old["first"] < old["last"]
        size = gather_batch(state, start, candidates, key, context) if can_change else 0
        if not size:
            continue
        is_source, known = old["roles"] & INFECTIOUS > 0, int(int64(NONE))
        if notices:
            known = int(int64(0))
            route = _route(disease.routes, known)
            expose(mixing, context, spans, route, size, is_source, int(int64(IN_FULL)))
            for j in range(size):
                scratch.flags[j] = batch.exposure[j] > 0
            exposed = scratch.chosen[: choose_flagged(size, scratch)]
            if old["roles"] & HALTS:
                for k in range(exposed.size):
                    people.absence[exposed[k]] |= HALTED
            if old["roles"] & WATCHED:
                logged += log_events(
                    people, exposed, step, int64(EXPOSURE), int64(NONE), events[logged:]
                )
        for j in range(size * competes):
            batch.per_rate[j] = 0.0
        # Rates that compete are gone through twice: first only to add them up.
        transitions = old["last"] - old["first"]
        for turn in range(-transitions if competes else 0, transitions):
            index = old["first"] + turn % transitions
            transition = disease.transitions[index]
            if turn == 0 and competes:
                share_rates(batch, size)
            if turn < 0 and not transition["is_rate"]:
                continue
            set_values(rules, context, index, step, size)
            if transition["route"] != NONE:
                route, by_chance = (
                    _route(disease.routes, transition["route"]),
                    disease.each > transition["is_rate"],
                )
                if by_chance or transition["route"] != known:
                    use = (
                        (IN_FULL if competes else FOR_A_RATE)
                        if transition["is_rate"]
                        else FOR_A_CHANCE
                    )
                    expose(mixing, context, spans, route, size, is_source, use)
                    known = int(int64(NONE if by_chance else transition["route"]))
                for j in range(size):
                    batch.value[j] *= batch.exposure[j]
            if turn < 0:
                for j in range(size):
                    batch.per_rate[j] += batch.value[j]
                continue
            flag_takers(
                transition["is_rate"], competes, turn == transitions - 1, batch, size, scratch.flags
            )
            takers = scratch.chosen[: choose_flagged(size, scratch)]
            if not takers.size:
                continue
            target = int(int64(transition["target"]))
            was, now = old["roles"] & INFECTED, disease.states[target]["roles"] & INFECTED
            if transition["rationed"]:
                kind, other = int64(REQUEST), int64(index)
            else:
                enter(rules, people, takers, (state, target), root, step)
                tally[state] -= takers.size
                tally[target] += takers.size
                tally[tally.size - 1] += takers.size * (now > was)
                kind, other = int64(CHANGE), int64(state << STATE_BITS | target)
            if transition["rationed"] or transition["is_counted"]:
                logged += log_events(people, takers, step, kind, other, events[logged:])
            is_met = now > was and transition["route"] != NONE
            if rules.record and (is_met if transition["rationed"] else now != was):
                kind = int64(
                    MEETING if transition["rationed"] else INFECTION if now else INFECTION_END
                )
                first = logged
                logged += log_events(people, takers, step, kind, int64(NONE), events[logged:])
                if is_met:
                    naming, (channel, via) = (
                        rules.naming,
                        _route(disease.routes, transition["route"]),
                    )
                    run_naming(
                        naming.code, naming.table, context, spans, channel, via, first, logged
                    )
    return logged

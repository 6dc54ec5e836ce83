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
from abmsim.engine.kernels.optional import run_with_spans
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

Rows = NDArray[np.int32]
Tally = NDArray[np.int64]
"""The change in each state's count, and last the new infections."""
_Members = tuple[int, int, int]
"""The state of the agents in `Scratch.batch`, how many they are, and the step."""


@inline
def _route(routes: Records, index: int) -> tuple[int, int]:
    return routes[index]["channel"], routes[index]["via"]


@loop
def _find_candidates(rules: Rules, context: Context, rows: tuple[int, int], key: int) -> int:
    """List a block's agents whose timer is due or whose draw is low enough; return how many."""
    scratch, only = context.scratch, rules.mixing.settings[0]
    states = context.people.state[rows[0] : rows[1]]
    fill_top_bytes(key, context.people, rows, scratch.tops)
    find_own_ceilings(rules, context, rows)
    if not only["sieve"]:
        return sieve_by_draw(states, scratch)
    candidates = sieve_by_need(states, scratch)
    if not candidates:
        return 0
    contract.sieve(only["sieve"], only["table"], context, rows[0], candidates)
    return keep_those_with_reason(candidates, scratch)


@loop
def _notice_contacts(
    rules: Rules, context: Context, spans: AllSpans, members: _Members, logged: int
) -> int:
    """Halt the members who have a source in range, or log their exposure, as their state asks."""
    state, size, step = members
    scratch, people, roles = context.scratch, context.people, rules.disease.states[state]["roles"]
    nearby = scratch.batch.known_route[0] = int(int64(0))
    route, is_source = _route(rules.disease.routes, nearby), roles & INFECTIOUS > 0
    expose(rules.mixing, context, spans, route, size, is_source, int(int64(IN_FULL)))
    for j in range(size):
        scratch.flags[j] = scratch.batch.exposure[j] > 0
    exposed = scratch.chosen[: choose_flagged(size, scratch)]
    if roles & HALTS:
        for k in range(exposed.size):
            people.absence[exposed[k]] |= HALTED
    if roles & WATCHED:
        events = scratch.events[logged:]
        logged += log_events(people, exposed, step, int64(EXPOSURE), int64(NONE), events)
    return logged


@loop
def _work_out_values(
    rules: Rules, context: Context, spans: AllSpans, members: _Members, index: int
) -> None:
    """Give each member their probability or rate of a transition, with any exposure it needs."""
    (state, size, step), batch = members, context.scratch.batch
    transition, roles = rules.disease.transitions[index], rules.disease.states[state]["roles"]
    set_values(rules, context, index, step, size)
    if transition["route"] == NONE:
        return
    # Where each contact gives a chance of its own, the exposure depends on that chance.
    is_own = rules.disease.each and not transition["is_rate"]
    if is_own or transition["route"] != batch.known_route[0]:
        use = FOR_A_CHANCE
        if transition["is_rate"]:
            use = IN_FULL if roles & COMPETES else FOR_A_RATE
        route = _route(rules.disease.routes, transition["route"])
        expose(rules.mixing, context, spans, route, size, roles & INFECTIOUS > 0, use)
        batch.known_route[0] = NONE if is_own else transition["route"]
    for j in range(size):
        batch.value[j] *= batch.exposure[j]


@loop
def _add_up_rates(rules: Rules, context: Context, spans: AllSpans, members: _Members) -> None:
    """Find how each member's competing rates share the chance that any of them fires."""
    (state, size, _), batch = members, context.scratch.batch
    for j in range(size):
        batch.per_rate[j] = 0.0
    for index in range(rules.disease.states[state]["first"], rules.disease.states[state]["last"]):
        if rules.disease.transitions[index]["is_rate"]:
            _work_out_values(rules, context, spans, members, index)
            for j in range(size):
                batch.per_rate[j] += batch.value[j]
    share_rates(batch, size)


@inline
def _infection_change(rules: Rules, state: int, index: int) -> int:
    """Return 1 if a transition out of a state begins an infection, -1 if it ends one, or 0."""
    states, target = rules.disease.states, rules.disease.transitions[index]["target"]
    return int(int64(states[target]["roles"] & INFECTED) - int64(states[state]["roles"] & INFECTED))


@inline
def _carry_out(
    rules: Rules, context: Context, members: _Members, index: int, takers: Rows, tally: Tally
) -> None:
    """Put those who take a transition in its target state, and count them."""
    (state, _, step), target = members, int(int64(rules.disease.transitions[index]["target"]))
    enter(rules, context.people, takers, (state, target), context.root, step)
    tally[state] -= takers.size
    tally[target] += takers.size
    tally[tally.size - 1] += takers.size * (_infection_change(rules, state, index) > 0)


@inline
def _log_takers(
    rules: Rules, context: Context, members: _Members, index: int, takers: Rows, logged: int
) -> int:
    """Log a request for a rationed transition, or a change of state that the tally needs."""
    (state, _, step), transition = members, rules.disease.transitions[index]
    if transition["rationed"]:
        kind, other = int64(REQUEST), int64(index)
    elif transition["is_counted"]:
        kind, other = int64(CHANGE), int64(state << STATE_BITS | transition["target"])
    else:
        return logged
    events = context.scratch.events[logged:]
    return logged + log_events(context.people, takers, step, kind, other, events)


@inline
def _record_infections(
    rules: Rules,
    context: Context,
    spans: AllSpans,
    members: _Members,
    index: int,
    takers: Rows,
    logged: int,
) -> int:
    """Log the infections that a transition begins or ends, with the infector of any by contact."""
    (state, _, step), transition = members, rules.disease.transitions[index]
    change = _infection_change(rules, state, index)
    is_by_contact = change > 0 and transition["route"] != NONE
    if not (is_by_contact if transition["rationed"] else change != 0):
        return logged
    kind = MEETING if transition["rationed"] else INFECTION if change > 0 else INFECTION_END
    events = context.scratch.events[logged:]
    origin = int64(transition["origin"])
    end = logged + log_events(context.people, takers, step, int64(kind), origin, events)
    if is_by_contact:
        naming, (channel, via) = rules.naming, _route(rules.disease.routes, transition["route"])
        run_with_spans(naming.code, naming.table, context, spans, channel, via, logged, end)
    return end


@inline
def _step_batch(
    rules: Rules, context: Context, spans: AllSpans, members: _Members, tally: Tally, logged: int
) -> int:
    """Try a state's transitions in turn on the candidates who are in it."""
    (state, size, _), scratch = members, context.scratch
    own, batch = rules.disease.states[state], scratch.batch
    competes, batch.known_route[0] = own["roles"] & COMPETES > 0, NONE
    if own["roles"] & (HALTS | WATCHED):
        logged = _notice_contacts(rules, context, spans, members, logged)
    if competes:
        _add_up_rates(rules, context, spans, members)
    for index in range(own["first"], own["last"]):
        transition, is_last = rules.disease.transitions[index], index == own["last"] - 1
        _work_out_values(rules, context, spans, members, index)
        flag_takers(transition["is_rate"], competes, is_last, batch, size, scratch.flags)
        takers = scratch.chosen[: choose_flagged(size, scratch)]
        if not takers.size:
            continue
        if not transition["rationed"]:  # or else a policy has the last word, after the step
            _carry_out(rules, context, members, index, takers, tally)
        logged = _log_takers(rules, context, members, index, takers, logged)
        if rules.record:
            logged = _record_infections(rules, context, spans, members, index, takers, logged)
    return logged


@loop
def take_transitions(
    rules: Rules,
    context: Context,
    spans: AllSpans,
    rows: tuple[int, int],
    step: int,
    tally: Tally,
    logged: int,
) -> int:
    """Take a block's transitions, and add them to `tally`. Return the events logged so far."""
    people, scratch, states, (start, stop) = (
        context.people,
        context.scratch,
        rules.disease.states,
        rows,
    )
    count_down(people, rows, scratch.marks)
    if nothing_can_happen(rules.disease, stop - start, scratch):
        return logged
    key = stream(context.root, step, Purpose.TRANSITION.value)
    candidates = _find_candidates(rules, context, rows, key)
    if not candidates:
        return logged
    note_absences(rules, context, people.absence[start:stop])
    for state in range(states.size - 1):
        own = states[state]
        if own["first"] < own["last"] or own["roles"] & (HALTS | WATCHED):
            size = gather_batch(state, start, candidates, key, context)
            if size:
                logged = _step_batch(rules, context, spans, (state, size, step), tally, logged)
    return logged

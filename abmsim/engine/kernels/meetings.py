"""Which contacts of a case the tracers find. A pair has one draw, however often it has met."""

from typing import NamedTuple

import numpy as np
from numpy import int64, uint32, uint64
from numpy.typing import NDArray

from abmsim.engine.kernels.contact_log import Memory
from abmsim.engine.kernels.jit import inline, kernel, loop
from abmsim.engine.kernels.layout import NONE, Bytes, Context, People, Records
from abmsim.engine.kernels.random import UNIT, below, draw, id_of, stream, subkey
from abmsim.engine.kernels.settings.pools import Members, pool_of

Numbers = NDArray[np.int64]
Mask = NDArray[np.bool_]

EVERYBODY = -1.0  # in place of a number of contacts

_RUN = 16  # contacts are drawn so many at a time, wanted or not, which suits vector instructions
_ROOM = 1024


class Drawn(NamedTuple):
    """Working space for a batch of one case's contacts."""

    meetings: NDArray[np.uint64]  # a slot of the memory, above a place among the members
    agents: NDArray[np.uint32]
    are_found: Bytes


def new_room() -> Drawn:
    """Return empty working space for drawn contacts."""
    return Drawn._make(np.empty(_ROOM + _RUN, it) for it in (np.uint64, np.uint32, np.uint8))


class ContactPools(NamedTuple):
    """Who may meet whom in pools.

    The members of pool p meet each band of their place, as row `p % len(contacts)` says. A group
    is like a place with one band.
    """

    of: NDArray[np.int32]  # each row's pool, or NONE; empty if all are in one
    members: Members
    contacts: NDArray[np.float64]  # [own, band]: how many in a step, or `EVERYBODY`
    purpose: int
    drawn: Drawn


class SearchRule(NamedTuple):
    """Where a policy seeks contacts, and how well."""

    memory: Memory
    setting: int
    look_back: int
    chance: float
    purposes: tuple[int, int]  # the policy's and the setting's


@inline
def _search_key(rule: SearchRule, root: int, step: int) -> int:
    return subkey(stream(root, step, rule.purposes[0]), rule.purposes[1])


@inline
def _case_key(search_key: int, people: People, row: int) -> int:
    return subkey(search_key, int(int64(id_of(people, row))))


@inline
def _is_found(rule: SearchRule, case_key: int, agent: uint32) -> bool:
    return bool(draw(case_key, agent) * UNIT < rule.chance)


@kernel
def mark_found(
    rule: SearchRule, context: Context, step: int, found: Mask, cases: Numbers, contacts: Numbers
) -> None:
    """Mark each of `contacts` whom tracers find from the case at the same position."""
    key, people = _search_key(rule, context.root, step), context.people
    for k in range(cases.size):
        case_key = _case_key(key, people, cases[k])
        found[contacts[k]] |= _is_found(rule, case_key, id_of(people, contacts[k]))


@inline
def _was_there(rule: SearchRule, slot: int, row: int) -> bool:
    bits = rule.memory.needed[uint64(slot), uint64(rule.setting)]
    return bool((rule.memory.free[uint64(slot), uint64(row)] & bits == bits) & (bits != 0))


@loop
def _mark_drawn(
    rule: SearchRule,
    pools: ContactPools,
    people: People,
    case: tuple[int, int],
    count: int,
    found: Mask,
) -> None:
    """Mark the drawn contacts who are found. Separate loops let cache misses overlap."""
    drawn, members, (row, key) = pools.drawn, pools.members.rows, case
    for k in range(count):
        drawn.agents[k] = id_of(people, members[uint32(drawn.meetings[k])])
    for k in range(-(-count // _RUN) * _RUN):
        drawn.are_found[k] = _is_found(rule, key, drawn.agents[k])
    kept = uint64(0)
    for k in range(count):
        drawn.meetings[kept] = drawn.meetings[k]
        kept += uint64(drawn.are_found[k])
    for k in range(kept):
        meeting = int64(drawn.meetings[k])
        slot, other = int(meeting >> 32), int(int64(members[uint32(meeting)]))
        found[uint64(other)] |= _was_there(rule, slot, other) & (other != row)


@loop
def _mark_some(
    rule: SearchRule,
    pools: ContactPools,
    context: Context,
    case: tuple[int, int],
    since: int,
    found: Mask,
) -> None:
    """Draw a case's contacts in each step, rounding their number at random; mark those found."""
    (kinds, bands), row, count = pools.contacts.shape, case[0], int(int64(0))
    room, firsts = pools.drawn.meetings.size - _RUN, pools.members.firsts
    own, agent = pool_of(pools, row), int(int64(id_of(context.people, row)))
    first_pool, expected = own - own % bands, pools.contacts[own % kinds]
    for slot in range(rule.memory.steps.size):
        if rule.memory.steps[slot] <= since or not _was_there(rule, slot, row):
            continue
        step_key = stream(context.root, rule.memory.steps[slot], pools.purpose)
        for pool in range(first_pool, first_pool + bands):
            first, key = int64(firsts[pool]), subkey(step_key, agent << 32 | pool)
            size, start = firsts[pool + 1] - first, uint64(slot << 32 | first)
            wanted = int(expected[pool - first_pool] + draw(key, uint32(0)) * UNIT) * (size > 0)
            done = 0
            while done < wanted:
                more = min(wanted - done, room - count)
                meetings = pools.drawn.meetings[count : count - (-more // _RUN) * _RUN]
                for k in range(meetings.size):
                    place = below(draw(key, uint32(done + k + 1)), uint32(size))
                    meetings[k] = start + uint64(place)
                done, count = done + more, count + more
                if count == room:
                    _mark_drawn(rule, pools, context.people, case, count, found)
                    count = 0
    _mark_drawn(rule, pools, context.people, case, count, found)


@loop
def _mark_all(
    rule: SearchRule,
    pools: ContactPools,
    context: Context,
    case: tuple[int, int],
    since: int,
    found: Mask,
) -> None:
    """Mark the members of a case's pool who were there at the same time, and are found."""
    (row, key), steps = case, rule.memory.steps
    own, firsts = pool_of(pools, row), pools.members.firsts
    for member in pools.members.rows[firsts[own] : firsts[own + 1]]:
        other = int(int64(member))
        is_sought = (other != row) & _is_found(rule, key, id_of(context.people, other))
        for slot in range(steps.size * is_sought):
            if steps[slot] > since and _was_there(rule, slot, row) & _was_there(rule, slot, other):
                found[uint64(other)] = True
                break


@kernel
def mark_members(
    rule: SearchRule,
    context: Context,
    step: int,
    found: Mask,
    cases: Numbers,
    pools: ContactPools,
    infections: Records,
) -> None:
    """Mark the cases' contacts in pools who are found, and their infectors and infectees there."""
    key, people, since = (
        _search_key(rule, context.root, step),
        context.people,
        step - rule.look_back,
    )
    for row in cases:
        own, case = pool_of(pools, row), (row, _case_key(key, people, row))
        if own == NONE:
            continue
        if pools.contacts[own % len(pools.contacts), 0] == EVERYBODY:
            _mark_all(rule, pools, context, case, since, found)
        else:
            _mark_some(rule, pools, context, case, since, found)
    for k in range(infections.size):
        case_key, other = _case_key(key, people, infections[k]["case"]), infections[k]["other"]
        is_here = rule.memory.infected_where[infections[k]["infected"]] == rule.setting
        found[other] |= is_here & _is_found(rule, case_key, id_of(people, other))

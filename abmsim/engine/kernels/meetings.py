"""Whom of some cases' contacts tracers find. A pair has one draw, however often it has met."""

from typing import NamedTuple

import numpy as np
from numpy import int64, uint32, uint64
from numpy.typing import NDArray

from abmsim.engine.kernels.jit import inline, kernel, loop
from abmsim.engine.kernels.layout import NONE, Bytes, People, Records, Scene
from abmsim.engine.kernels.random import UNIT, below, draw, id_of, stream, subkey
from abmsim.engine.kernels.recalling import Memory
from abmsim.engine.kernels.settings.pools import Members, pool_of

Numbers = NDArray[np.int64]
Mask = NDArray[np.bool_]

EVERYBODY = -1.0  # in place of a number of contacts

_RUN = 16  # contacts are drawn so many at a time, wanted or not, which suits vector instructions
_ROOM = 1024


class Drawn(NamedTuple):
    """Room for some of one case's contacts."""

    meetings: NDArray[np.uint64]  # a slot of the memory, above a place among the members
    agents: NDArray[np.uint32]
    are_found: Bytes


def new_room() -> Drawn:
    """Return that room."""
    return Drawn._make(np.empty(_ROOM + _RUN, it) for it in (np.uint64, np.uint32, np.uint8))


class Circles(NamedTuple):
    """Who may meet whom in pools.

    Those of pool p meet each band of their place, as row `p % len(contacts)` says. A group is like
    a place with one band.
    """

    of: NDArray[np.int32]  # each row's pool, or NONE; empty if all are in one
    members: Members
    contacts: NDArray[np.float64]  # [own, band]: so many in a step, or `EVERYBODY`
    purpose: int
    drawn: Drawn


class Lead(NamedTuple):
    """Where a policy seeks contacts, and how well."""

    memory: Memory
    setting: int
    look_back: int
    chance: float
    purposes: tuple[int, int]  # the policy's and the setting's


@inline
def _search_key(lead: Lead, root: int, step: int) -> int:
    return subkey(stream(root, step, lead.purposes[0]), lead.purposes[1])


@inline
def _case_key(search_key: int, people: People, row: int) -> int:
    return subkey(search_key, int(int64(id_of(people, row))))


@inline
def _is_found(lead: Lead, case_key: int, agent: uint32) -> bool:
    return bool(draw(case_key, agent) * UNIT < lead.chance)


@kernel
def mark_found(
    lead: Lead, scene: Scene, step: int, found: Mask, cases: Numbers, contacts: Numbers
) -> None:
    """Mark those of some contacts who are found."""
    key, people = _search_key(lead, scene.root, step), scene.people
    for k in range(cases.size):
        case_key = _case_key(key, people, cases[k])
        found[contacts[k]] |= _is_found(lead, case_key, id_of(people, contacts[k]))


@inline
def _was_there(lead: Lead, slot: int, row: int) -> bool:
    bits = lead.memory.needed[uint64(slot), uint64(lead.setting)]
    return bool((lead.memory.free[uint64(slot), uint64(row)] & bits == bits) & (bits != 0))


@loop
def _mark_drawn(
    lead: Lead, circles: Circles, people: People, case: tuple[int, int], count: int, found: Mask
) -> None:
    """Mark a case's drawn contacts. Each look-up has its own loop, to wait for many at once."""
    drawn, members, (row, key) = circles.drawn, circles.members.rows, case
    for k in range(count):
        drawn.agents[k] = id_of(people, members[uint32(drawn.meetings[k])])
    for k in range(-(-count // _RUN) * _RUN):
        drawn.are_found[k] = _is_found(lead, key, drawn.agents[k])
    kept = uint64(0)
    for k in range(count):
        drawn.meetings[kept] = drawn.meetings[k]
        kept += uint64(drawn.are_found[k])
    for k in range(kept):
        meeting = int64(drawn.meetings[k])
        slot, other = int(meeting >> 32), int(int64(members[uint32(meeting)]))
        found[uint64(other)] |= _was_there(lead, slot, other) & (other != row)


@loop
def _mark_some(
    lead: Lead, circles: Circles, scene: Scene, case: tuple[int, int], since: int, found: Mask
) -> None:
    """Mark those who are found of so many contacts in each step. That is rounded at random."""
    (kinds, bands), row, count = circles.contacts.shape, case[0], int(int64(0))
    room, firsts = circles.drawn.meetings.size - _RUN, circles.members.firsts
    own, agent = pool_of(circles, row), int(int64(id_of(scene.people, row)))
    first_pool, expected = own - own % bands, circles.contacts[own % kinds]
    for slot in range(lead.memory.steps.size):
        if lead.memory.steps[slot] <= since or not _was_there(lead, slot, row):
            continue
        step_key = stream(scene.root, lead.memory.steps[slot], circles.purpose)
        for pool in range(first_pool, first_pool + bands):
            first, key = int64(firsts[pool]), subkey(step_key, agent << 32 | pool)
            size, start = firsts[pool + 1] - first, uint64(slot << 32 | first)
            wanted = int(expected[pool - first_pool] + draw(key, uint32(0)) * UNIT) * (size > 0)
            done = 0
            while done < wanted:
                more = min(wanted - done, room - count)
                meetings = circles.drawn.meetings[count : count - (-more // _RUN) * _RUN]
                for k in range(meetings.size):
                    place = below(draw(key, uint32(done + k + 1)), uint32(size))
                    meetings[k] = start + uint64(place)
                done, count = done + more, count + more
                if count == room:
                    _mark_drawn(lead, circles, scene.people, case, count, found)
                    count = 0
    _mark_drawn(lead, circles, scene.people, case, count, found)


@loop
def _mark_all(
    lead: Lead, circles: Circles, scene: Scene, case: tuple[int, int], since: int, found: Mask
) -> None:
    """Mark those who are found of all the members who were ever there with a case."""
    (row, key), steps = case, lead.memory.steps
    own, firsts = pool_of(circles, row), circles.members.firsts
    for member in circles.members.rows[firsts[own] : firsts[own + 1]]:
        other = int(int64(member))
        is_sought = (other != row) & _is_found(lead, key, id_of(scene.people, other))
        for slot in range(steps.size * is_sought):
            if steps[slot] > since and _was_there(lead, slot, row) & _was_there(lead, slot, other):
                found[uint64(other)] = True
                break


@kernel
def mark_members(
    lead: Lead,
    scene: Scene,
    step: int,
    found: Mask,
    cases: Numbers,
    circles: Circles,
    infections: Records,
) -> None:
    """Do the same for whom cases met in pools, and for those of some `infections` there."""
    key, people, since = _search_key(lead, scene.root, step), scene.people, step - lead.look_back
    for row in cases:
        own, case = pool_of(circles, row), (row, _case_key(key, people, row))
        if own == NONE:
            continue
        if circles.contacts[own % len(circles.contacts), 0] == EVERYBODY:
            _mark_all(lead, circles, scene, case, since, found)
        else:
            _mark_some(lead, circles, scene, case, since, found)
    for k in range(infections.size):
        case_key, other = _case_key(key, people, infections[k]["case"]), infections[k]["other"]
        is_here = lead.memory.infected_where[infections[k]["infected"]] == lead.setting
        found[other] |= is_here & _is_found(lead, case_key, id_of(people, other))

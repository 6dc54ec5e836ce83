"""The space as a setting: sources are deposited in bins, and a person reads those in range."""

import math

from numpy import int64, uint32, uint64

from abmsim.engine.kernels.contract import Spans, Verbs
from abmsim.engine.kernels.jit import verb
from abmsim.engine.kernels.layout import Scene
from abmsim.engine.kernels.pointers import Ref, deref
from abmsim.engine.kernels.random import source_key, subkey
from abmsim.engine.kernels.sieves import mark_near
from abmsim.engine.kernels.space.bins import index_sources, source_may_be_near
from abmsim.engine.kernels.space.contacts import choose_source, exposure_to, find_contacts
from abmsim.engine.kernels.space.layout import Ground
from abmsim.engine.kernels.space.movement import move_in_the_open
from abmsim.engine.kernels.space.timetable import move_in_building

_LEAST_STRENGTH = 2.0**-150  # up to here, 32 bits hold a 0


@verb
def _collect(table: Ref[Ground], scene: Ref[Scene], count: int, at: int) -> int:
    sources, people, cohort = deref(table).sources, deref(scene).people, deref(scene).scratch.cohort
    for j in range(count):
        row, entry = uint32(cohort.row[j]), sources.entries[uint64(at)]
        entry["x"], entry["y"], entry["row"] = people.x[row], people.y[row], row
        entry["strength"] = cohort.reading[j]
        if sources.channels.size:
            sources.channels[uint64(at)] = deref(scene).channels[people.state[row]]
        at += cohort.reading[j] > _LEAST_STRENGTH
    return at


@verb
def _deposit(table: Ref[Ground], scene: Ref[Scene], spans: Spans, step: int) -> None:
    ground, thread, threads = deref(table), deref(scene).thread, spans.shape[0]
    occupied, chained = ground.sources.occupied, not ground.bins_suffice
    owned = (occupied.size * thread // threads, occupied.size * (thread + 1) // threads)
    own_words = occupied[owned[0] : owned[1]]
    for word in range(own_words.size):
        own_words[word] = 0
    for other in range(threads):
        listed = (spans[other, 0], spans[other, 1])
        index_sources(
            ground.space, ground.sources, listed, owned, chained, deref(scene).scratch.draws
        )


@verb
def _mix(table: Ref[Ground], scene: Ref[Scene], spans: Spans) -> float:
    return math.inf if deref(table).each else 1.0


@verb
def _sieve(table: Ref[Ground], scene: Ref[Scene], start: int, count: int) -> None:
    space, occupied, scratch = (
        deref(table).space,
        deref(table).sources.occupied,
        deref(scene).scratch,
    )
    x, y = deref(scene).people.x[start:], deref(scene).people.y[start:]
    for k in range(count):
        i = uint32(scratch.picked[k])
        near = source_may_be_near(space, occupied, int(int64(x[i])), int(int64(y[i])))
        mark_near(scratch, k, near)


@verb
def _read(
    table: Ref[Ground],
    scene: Ref[Scene],
    spans: Spans,
    size: int,
    channel: int,
    is_source: bool,
    by_chance: bool,
) -> None:
    space, _, building, sources, each, bins_suffice = deref(table)
    people, cohort, contacts = (
        deref(scene).people,
        deref(scene).scratch.cohort,
        deref(scene).scratch.contacts,
    )
    enough = math.inf if each else 1.0  # no source is stronger
    for j in range(0 if bins_suffice else size):
        if cohort.reading[j]:
            row, chance = int(int64(cohort.row[j])), cohort.value[j] if by_chance else 0.0
            found = find_contacts(space, building, sources, people, row, channel, enough, contacts)
            cohort.reading[j] = exposure_to(sources.entries, contacts[:found], each, chance)


@verb
def _blame(
    table: Ref[Ground], scene: Ref[Scene], spans: Spans, row: int, channel: int, step: int
) -> tuple[float, int]:
    space, _, building, sources, each, _ = deref(table)
    people, contacts = deref(scene).people, deref(scene).scratch.contacts
    found = contacts[
        : find_contacts(space, building, sources, people, row, channel, math.inf, contacts)
    ]
    key = source_key(deref(scene).root, step, int(int64(people.ids[row])))
    source = choose_source(each, key, people.ids, sources.entries, found)
    return exposure_to(sources.entries, found, each, 0.0), source


@verb
def _move_in_the_open(
    table: Ref[Ground], scene: Ref[Scene], start: int, stop: int, step: int
) -> None:
    ground, people, key = deref(table), deref(scene).people, subkey(deref(scene).root, step)
    move_in_the_open(
        ground.movement, ground.space, people, (start, stop), key, deref(scene).scratch
    )


@verb
def _move_in_building(
    table: Ref[Ground], scene: Ref[Scene], start: int, stop: int, step: int
) -> None:
    ground, people, key = deref(table), deref(scene).people, subkey(deref(scene).root, step)
    move_in_building(ground.movement, ground.building, people, step, key, deref(scene).scratch)  # type: ignore[arg-type]


OPEN_SPACE = Verbs(_collect, _deposit, _mix, _read, _blame, _sieve, _move_in_the_open)
BUILDING = OPEN_SPACE._replace(move=_move_in_building)

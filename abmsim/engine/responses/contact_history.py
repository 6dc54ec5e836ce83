"""Tracing's `Memory` of the last steps, and the settings' snapshots, kept in the `PolicyState`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.contact_log import LINK, Links, Memory, list_links, note_end, note_start
from abmsim.engine.kernels.layout import Bytes, Records
from abmsim.engine.kernels.pointers import Box
from abmsim.engine.responses.context import StepContext
from abmsim.engine.responses.state import Key, PolicyState
from abmsim.engine.tables.contact_search import Snapshot
from abmsim.engine.tables.setting import Rows, Setting
from abmsim.scenario.local_settings import local_weights
from abmsim.scenario.schema import Scenario

_PAST = "past"
_STEPS, _NEEDED, _FREE = ((_PAST, it) for it in ("slots", "needed", "free"))
_LAST_INFECTION = {
    ("infected by",): np.uint32,
    ("infected in step",): np.int32,
    ("infected in setting",): np.int8,
}


def look_backs(scenario: Scenario) -> dict[str, int]:
    """Return for how many steps each setting that is traced must be remembered."""
    steps: dict[str, int] = {}
    for look_back, settings in scenario.searches.values():
        for name in settings:
            steps[name] = max(steps.get(name, 0), scenario.step_at(look_back))
    return steps


def needs_sources(scenario: Scenario, settings: dict[str, Setting]) -> bool:
    """Return whether tracing has to know who infected whom, since that is surely a contact."""
    return any(settings[name].is_diffuse(scenario) for name in look_backs(scenario))


class ContactHistory(NamedTuple):
    """A run's `Memory` of contacts, and which settings are noted in it."""

    memory: Any  # boxed
    traced: Bytes  # by setting: the bits that keep a person out of it, or 0 if it is not traced
    with_snapshots: list[tuple[int, Setting, int]]  # each one's number, itself and its look-back
    own_free: dict[str, Bytes]  # `Memory.free` of each traced setting whose weight is local

    def memory_of(self, setting: str) -> Memory:
        """Return the memory that says who was in one setting."""
        memory: Memory = self.memory.table
        return memory._replace(free=self.own_free.get(setting, memory.free))


def contact_history(now: StepContext) -> ContactHistory | None:
    """Return the run's contact history, if anything is traced. It grows if a branch needs more."""
    steps, policy_state, settings = look_backs(now.scenario), now.policy_state, now.run.settings
    if not steps:
        return None
    slots: dict[Key, tuple[dict[Key, NDArray[Any]], NDArray[Any]]] = {
        _STEPS: (policy_state.others, np.zeros(0, np.int64)),
        _NEEDED: (policy_state.others, np.zeros((0, len(settings)), np.uint8)),
        _FREE: (policy_state.by_row, np.zeros((0, now.population.size), np.uint8)),
    }
    for key, (store, empty) in slots.items():
        known = store.setdefault(key, empty)
        if (more := max(*steps.values(), 1) - len(known)) > 0:
            store[key] = np.concatenate([known, np.zeros((more, *empty.shape[1:]), empty.dtype)])
    own_free = {
        name: _own_free(policy_state, name) for name in local_weights(now.scenario) if name in steps
    }
    infections = (
        policy_state.of_each(key, kind) if now.tables.rules.record else np.empty(0, kind)
        for key, kind in _LAST_INFECTION.items()
    )
    traced = now.tables.rules.mixing.settings["absent"] * [name in steps for name in settings]
    return ContactHistory(
        Box(Memory(*(store[key] for key, (store, _) in slots.items()), *infections)),
        traced.astype(np.uint8),
        [
            (number, setting, steps[name])
            for number, (name, setting) in enumerate(settings.items())
            if name in steps and setting.snapshot_bytes
        ],
        own_free,
    )


def _own_free(policy_state: PolicyState, setting: str) -> Bytes:
    """Return a setting's own copy of `Memory.free`, with as many slots as that has."""
    free, key = policy_state.by_row[_FREE], (_PAST, setting, "free")
    known = policy_state.by_row.get(key, free[:0])
    if len(known) < len(free):
        policy_state.by_row[key] = np.concatenate([known, free[len(known) :]])
    return policy_state.by_row[key]


def is_sound(policy_state: PolicyState, settings: int) -> bool:
    """Return whether what is remembered has the shape that the kernels expect."""
    others, by_row = policy_state.others, policy_state.by_row
    if not {_STEPS, _NEEDED, _FREE} & {*others, *by_row}:
        return True
    slots, agents = len(others[_STEPS]), by_row.get(("infected by",), np.zeros(1))
    shapes = others[_STEPS].shape, others[_NEEDED].shape, by_row[_FREE].shape[:-1]
    return shapes == ((slots,), (slots, settings), (slots,)) and agents.max() < agents.size


def snapshot_settings(now: StepContext) -> None:
    """At the start of a step, note who is in each traced setting, and forget the oldest."""
    if (known := now.prepared(contact_history)) is None:
        return
    now.slot = note_start(known.memory, now.tables.boxed, now.context, now.step, known.traced)
    for number, setting, steps in known.with_snapshots:
        name = setting.name
        for part, size in setting.snapshot_bytes.items():
            _snapshots(now.policy_state, size).pop((_PAST, name, now.step - steps, part), None)
        if known.memory.table.needed[now.slot, number]:
            for part, array in setting.snapshot(now.tables.of(name), now.population).items():
                _snapshots(now.policy_state, setting.snapshot_bytes[part])[
                    _PAST, name, now.step, part
                ] = array


def _snapshots(policy_state: PolicyState, bytes_each: int) -> dict[Key, NDArray[Any]]:
    return policy_state.by_row if bytes_each else policy_state.others


def snapshot_of(policy_state: PolicyState, setting: Setting, step: int) -> Snapshot | None:
    """Return a setting's snapshot of a step, or None if it is forgotten."""
    parts = {
        part: array
        for part, size in setting.snapshot_bytes.items()
        if (array := _snapshots(policy_state, size).get((_PAST, setting.name, step, part)))
        is not None
    }
    return None if setting.snapshot_bytes and not parts else parts


def note_meetings(now: StepContext, events: Records) -> None:
    """At the end of a step, note who turned out to be isolated, and who infected whom."""
    if (known := now.prepared(contact_history)) is not None:
        note_end(known.memory, now.context, now.slot, events)
        for name, free in known.own_free.items():
            has_weight = now.amount(now.scenario.settings[name].weight) > 0
            free[now.slot] = known.memory.table.free[now.slot] * has_weight


def _links(now: StepContext) -> Any:
    known: Any = now.prepared(contact_history)
    population, size = now.population, known.memory.table.infected_by.size
    rows = population.rows if population.people.x.size else np.empty(0, np.int32)
    listed = np.empty(2 * size + 1, LINK)  # pages that stay untouched cost nothing
    return Box(Links(known.memory.table, rows, np.zeros(population.size, np.uint8), listed))


def infections_of(now: StepContext, cases: Rows, look_back: int) -> Records:
    """Return a `LINK` from each case to their infector and infectees within `look_back` steps."""
    links, since = now.prepared(_links), max(now.step - look_back, 0)
    listed: Records = links.table.listed[: list_links(links, now.context, since, cases)]
    return listed

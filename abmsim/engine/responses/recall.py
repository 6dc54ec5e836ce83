"""What tracing remembers of the last steps: who was in each setting, and who infected whom."""

from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.blocks import rows_where
from abmsim.engine.kernels.layout import ANY_ISOLATION, Bytes, Records
from abmsim.engine.kernels.meetings import note_sources
from abmsim.engine.responses.moment import Moment
from abmsim.engine.responses.notebook import Key, Notebook
from abmsim.engine.tables.setting import Rows, Setting
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.responses import Tracing

_PAST = "past"
_FREE = (_PAST, "free")  # [slot, row]: the bits of `People.held` that were not set
_STEPS = (_PAST, "steps")  # for each slot: its step, and the bits that each open setting needed
_AGENT, _STEP, _SETTING = "infected by", "infected in step", "infected in setting"
_INFECTION_NOTES = {_AGENT: np.uint32, _STEP: np.int32, _SETTING: np.int8}


def look_backs(scenario: Scenario) -> dict[str, int]:
    """Return for how many steps each setting that is traced must be remembered."""
    steps: dict[str, int] = {}
    for policy in (it for it in scenario.interventions.values() if isinstance(it, Tracing)):
        for name in policy.chance:
            steps[name] = max(steps.get(name, 0), scenario.step_at(policy.look_back))
    return steps


def needs_sources(scenario: Scenario, settings: dict[str, Setting]) -> bool:
    """Return whether tracing has to know who infected whom, since that is surely a contact."""
    return any(settings[name].is_diffuse(scenario) for name in look_backs(scenario))


def _remembered(now: Moment) -> dict[str, int]:
    return now.kept(("look backs",), lambda: look_backs(now.scenario))


def _oldest_slot(now: Moment, depth: int) -> int:
    """Return where this step is to be remembered, having made room for so many steps."""
    by_row, others = now.notebook.by_row, now.notebook.others
    if _STEPS not in others:
        others[_STEPS] = np.zeros((0, 1 + len(now.run.settings)), np.int64)
        by_row[_FREE] = np.zeros((0, now.population.size), np.uint8)
    if (more := depth - len(others[_STEPS])) > 0:
        others[_STEPS] = np.pad(others[_STEPS], ((0, more), (0, 0)))
        by_row[_FREE] = np.pad(by_row[_FREE], ((0, more), (0, 0)))
    return int(others[_STEPS][:, 0].argmin())


def is_sound(notebook: Notebook, settings: int) -> bool:
    """Return whether what is remembered of the last steps has the shape that the kernels expect."""
    if _STEPS not in notebook.others:
        return True
    free = notebook.by_row[_FREE]
    return free.ndim == 2 and notebook.others[_STEPS].shape == (len(free), 1 + settings)


def glimpse_settings(now: Moment) -> None:
    """At the start of a step, note who is in each traced setting, and forget the oldest."""
    notebook, mixing, steps = now.notebook, now.tables.rules.mixing, _remembered(now)
    if not steps:
        return
    slot, needed = _oldest_slot(now, max(*steps.values(), 1)), mixing.settings["absent"].tolist()
    np.invert(now.population.people.held, out=notebook.by_row[_FREE][slot])
    for index, (name, setting) in enumerate(now.run.settings.items()):
        needed[index] *= name in steps and now.is_open(index)
        for part, size in setting.glimpsed.items() if name in steps else ():
            _glimpses(notebook, size).pop((_PAST, name, now.step - steps[name], part), None)
        if setting.glimpsed and needed[index]:
            for part, array in setting.glimpse(now.tables.of(name), now.population).items():
                _glimpses(notebook, setting.glimpsed[part])[_PAST, name, now.step, part] = array
    notebook.others[_STEPS][slot] = now.step, *needed


def _glimpses(notebook: Notebook, bytes_each: int) -> dict[Key, NDArray[Any]]:
    return notebook.by_row if bytes_each else notebook.others


def note_meetings(now: Moment, events: Records) -> None:
    """At its end, add who turned out to be isolated, and who was infected by whom."""
    notebook, people = now.notebook, now.population.people
    if not _remembered(now):
        return
    free = notebook.by_row[_FREE][notebook.others[_STEPS][:, 0].argmax()]
    free |= ANY_ISOLATION
    free ^= people.held & ANY_ISOLATION
    if now.tables.rules.record:
        notes = (notebook.of_each((name,), kind) for name, kind in _INFECTION_NOTES.items())
        note_sources(events, people.ids, *notes)


def steps_of(now: Moment, name: str, look_back: int) -> tuple[Rows, Bytes, dict[int, Any]]:
    """Return a `Search`'s `steps`, `free` and `glimpses`: of this step and those before it."""
    notebook, parts = now.notebook, now.run.settings[name].glimpsed
    column = 1 + [*now.run.settings].index(name)
    steps = [
        (slot[0], place, slot[column])
        for place, slot in enumerate(notebook.others[_STEPS].tolist())
        if slot[column] and slot[0] > now.step - look_back
    ]
    glimpses: dict[int, Any] = {step: {} for step, _, _ in steps} if parts else {}
    for (step, glimpse), (part, size) in product(glimpses.items(), parts.items()):
        if (array := _glimpses(notebook, size).get((_PAST, name, step, part))) is not None:
            glimpse[part] = array
    kept = [it for it in steps if glimpses.get(it[0], True)]  # a branch may look further back
    return np.array(kept, np.int64).reshape(-1, 3), notebook.by_row[_FREE], glimpses


def infections_of(now: Moment, cases: Rows, look_back: int) -> tuple[Rows, Rows, Rows]:
    """Return some cases, who infected them or was infected by them of late, and the settings."""
    notes, size = now.notebook.by_row, now.population.size
    if (_STEP,) not in notes:
        return cases[:0], cases[:0], cases[:0]
    infected = rows_where(notes[_STEP,] > max(now.step - look_back, 0))
    sources = now.population.rows.take(notes[_AGENT,].take(infected))
    is_case = np.zeros(size, bool)
    is_case[cases] = True
    ones, others = np.concatenate([infected, sources]), np.concatenate([sources, infected])
    kept = is_case.take(ones).nonzero()[0]
    return ones[kept], others[kept], notes[_SETTING,][infected.take(kept, mode="wrap")]

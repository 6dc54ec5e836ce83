"""What the kernels read and write: state (`People`), parameters (`Rules`) and `Scratch`.

A setting's own table is declared beside its kernels.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Records = NDArray[Any]

NONE = -1
BY_AGE = -2
IMPORTED = -2  # in place of the source of an infection from outside
FIRST_STOCK = -3  # likewise, counting down, for the scenario's `stock_origins`
NO_SOURCE = np.uint8(0xFF)
STOPPED = np.uint16(0xFFFF)  # a slot in which no timer runs

# Bits of `STATE.roles`. A state `COMPETES` if it has several rates out.
INFECTED, LOADED, HALTS, WATCHED, COMPETES, INFECTIOUS = 1, 2, 4, 8, 16, 32
# Bits of `People.absence`. Each of `CONFINED` is an isolation from only some settings.
ISOLATED, AWAY, OFF_GRID, HALTED = 1, 2, 4, 8
CONFINED = (16, 32, 64, 128)
ANY_ISOLATION = ISOLATED | sum(CONFINED)
# `EVENT.kind`. A policy has the last word on a `REQUEST`, whose source may follow as a `MEETING`.
INFECTION, EXPOSURE, INFECTION_END, REQUEST, MEETING, CHANGE = range(6)
STATE_BITS = 8  # a `CHANGE` has the old state above the new one
# Rows of `ViralLoad.curves`.
TRANSMISSION, RECOVERY, DEATH = range(3)


def record(**fields: str) -> np.dtype[Any]:
    """Return the type of an array of records."""
    return np.dtype(list(fields.items()), align=True)


# A state's transitions are first..last. `timers` has a bit for each timer that runs in it, and
# `entries` one for each row of `Rules.entered` that it belongs to.
STATE = record(first="i4", last="i4", timers="u4", roles="u4", entries="u4")
# `value` is a probability, or with `is_rate` a rate a step. It is multiplied by the agent's entry
# in `personal` (see `Disease`), by row `curve` of the load curves and by the exposure
# along `route`, if those are set. `most` bounds that product for anybody, before the exposure.
# Its `timer` is a slot. Those who take one that `is_counted` are logged, for the tally. An
# infection with no contact is logged with its `origin` in place of a source.
TRANSITION = record(
    value="f8",
    most="f8",
    target="i4",
    timer="i4",
    personal="i4",
    curve="i4",
    route="i4",
    origin="i4",
    is_rate="?",
    rationed="?",
    is_counted="?",
)
# Exposure to the sources of one `channel`, in the settings that have a bit in `via`.
ROUTE = record(channel="i8", via="i8")
# A source's infectiousness: `value`, times its entry in row `personal` if that is set.
# `most` bounds that product for anybody, for as long as the tables stand.
STRENGTH = record(value="f8", personal="i8", most="f8")
# Its slot of `People.timers`, and its part of `Disease.lengths`.
TIMER = record(purpose="i8", slot="i4", first="i4", count="i4")
SCREENING = record(
    purpose="i8", detection="f8", delay="i4", duration="i4", line="i4", is_in_force="?"
)
# `row` is the agent, and `other` its source's row, the transition that it asks for, or states.
EVENT = record(step="i4", kind="i2", setting="i2", row="i4", other="i4", x="i4", y="i4")


class People(NamedTuple):
    """The agents, one to a row. Rows may be in order of starting position, for the cache's sake."""

    ids: NDArray[np.uint32]
    state: Bytes
    absence: Bytes
    x: NDArray[np.int32]  # empty without a space
    y: NDArray[np.int32]
    timers: NDArray[np.uint16]  # [slot, row]: steps left


class Loads(NamedTuple):
    """Each agent's latest infection. Empty without viral load."""

    peak: NDArray[np.float32]
    since: NDArray[np.int32]


class Stays(NamedTuple):
    """Who stays out of which settings, and when. `tables/exclusions.py` says what its lines are."""

    bits: Bytes  # by line: the bit of `People.absence` that stands for those settings
    since: NDArray[np.int32]  # [line, row]: the first step out. Only isolation's lines have one
    until: NDArray[np.int32]  # [line, row]: the last step out


class ViralLoad(NamedTuple):
    """How loads are drawn, how they change, and what they do."""

    curves: NDArray[np.float64]  # [membership, point]; empty without viral load
    points_per_load: float
    peaks: NDArray[np.float32]  # equally likely values
    rise: float
    fall: float


class Disease(NamedTuple):
    """The transitions, and bounds on them that let most agents be skipped.

    A `personal` of 0 or more is a row of `personal`, and one of `BY_AGE - k` is row k of `by_age`.
    """

    states: Records  # with a last, empty row: where agents come from at the start
    transitions: Records
    routes: Records  # by the first, those who halt or are watched notice a contact
    timers: Records
    lengths: NDArray[np.uint16]  # of each timer, all equally likely
    personal: NDArray[np.float32]
    by_age: NDArray[np.float32]
    ages: NDArray[np.int8]  # each row's, if anything goes by them
    emission: NDArray[np.float32]  # the share of transmission that gets out; empty if all does
    infectious: Bytes
    at_risk: Bytes  # by state: all ones if a contact can end it
    strengths: Records  # by state; empty if every source's is 1
    channels: NDArray[np.uint32]  # by state: a bit for each list of sources that it is in
    each: bool
    alone: NDArray[np.float64]  # by state: a bound on its untimed transitions without contact


class Seen(NamedTuple):
    """The sources as they were when the settings that keep their sums were last updated."""

    like: Bytes  # by state: the first state whose sources are the same, or `NO_SOURCE`
    states: Bytes  # each row's entry of `like`; empty if no setting keeps its sums
    absence: Bytes


class Mixing(NamedTuple):
    """What all kinds of setting have: kernels, weights by day, and the masks worn there."""

    settings: Records  # of `contract.SETTING`
    weeks: NDArray[np.float64]  # [setting, day]: its weight
    protection: NDArray[np.float32]  # [a setting's inward or outward, row]
    zones: Bytes  # each row's, if masks come off in some
    layers: NDArray[np.int32]  # by zone: how many rows further on its protection is
    first_clock: int  # times are milliseconds from Monday midnight
    step_length: float
    seen: Seen


class OptionalKernel(NamedTuple):
    """The addresses of the code and the table of an optional kernel; 0 if the run lacks it."""

    code: int
    table: int


class Rules(NamedTuple):
    """Everything that stays fixed until a policy changes."""

    disease: Disease
    load: ViralLoad
    loads: Loads
    entered: NDArray[np.int32]  # [state or total of `since`, row]: 1 + the step of entry, or 0
    exclusion: OptionalKernel
    by_load: OptionalKernel
    naming: OptionalKernel
    bound_check: OptionalKernel
    mixing: Mixing
    record: bool  # whether infections are logged, with their sources
    logs_changes: bool


class Batch(NamedTuple):
    """Some agents of a block: its sources, or those in one state who passed the sieves."""

    row: NDArray[np.int32]
    near: Bytes  # whether a source may be in reach
    state: Bytes  # of a source
    uniform: NDArray[np.float64]
    value: NDArray[np.float64]  # the probability or rate of the current transition
    total: NDArray[np.float64]  # the chance of all transitions before it
    per_rate: NDArray[np.float64]  # where rates compete: the chance that a rate of 1 stands for
    exposure: NDArray[np.float64]  # along the route of that transition
    reading: NDArray[np.float64]  # the exposure, or the strength, in the current setting
    absence: Bytes  # one entry: every bit of `People.absence` that a member may have
    known_route: NDArray[np.int64]  # one entry: the route for which `exposure` can be used again


class Scratch(NamedTuple):
    """One thread's own working memory."""

    draws: NDArray[np.uint32]
    tops: Bytes  # the top bytes of the draws for transitions
    flags: Bytes
    marks: Bytes
    picked: NDArray[np.int32]
    codes: Bytes
    batch: Batch
    chosen: NDArray[np.int32]
    contacts: NDArray[np.int32]
    weights: NDArray[np.float64]  # of each setting, in this step
    bounds: NDArray[np.float64]  # on anybody's weighted exposure in each setting, in this step
    channels: NDArray[np.uint32]  # `Disease.channels`, for the settings to see
    ceilings: (
        Bytes  # [contact, state]: only a draw with a lower top byte matters, except for timers
    )
    events: Records


class Context(NamedTuple):
    """What a setting's kernels see of a run, on one thread."""

    people: People
    scratch: Scratch
    thread: int
    root: int  # last, for `Box.set_last`


class Watch(NamedTuple):
    """Bounds on weighted counts of the states. The main loop returns when one is crossed."""

    weights: NDArray[np.int64]  # [trigger, state]
    bounds: NDArray[np.float64]  # [trigger, low and high]

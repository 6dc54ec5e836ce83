"""What a setting is to the main loop: a table of its own, and a few kernels that take it.

    sources deposit their strength  ->  the setting mixes it  ->  each person reads an exposure

Each kernel is given the setting's table and the `Context`, both by reference, and then what
`_SIGNATURES` lists. `spans` has, for each thread, the part of the setting's list of sources that
it filled. A `channel` is a list of states: only sources with its bit in `Scratch.channels` count.
Weights, masks and isolation are applied by the callers, so no setting knows of them.

On a day when its weight is 0, a setting has no sources, but `deposit` and `mix` are still called,
unless its section guarantees `IDLE_WITHOUT_SOURCES`.

A setting that keeps its sums from step to step is given only the changes, on closed days too. A
source who stops is then collected with their strength negated, and one who changes does both.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from abmsim.engine.kernels.jit import inline
from abmsim.engine.kernels.layout import Context, People, record
from abmsim.engine.kernels.pointers import Reference, address_of, caller
from abmsim.engine.kernels.scratch import new_scratch

Spans = NDArray[np.int64]
"""[thread, start and stop]."""

IN_FULL, FOR_A_RATE, FOR_A_CHANCE = range(3)
"""The uses of an exposure. The last two say what the batch's `value` is."""

MOST_THREADS = 16  # in most settings each reads the whole list of sources, so more gain little


@inline
def count_sources(spans: Spans) -> int:
    """Return how many sources a setting has listed."""
    count = 0
    for thread in range(spans.shape[0]):
        count += spans[thread, 1] - spans[thread, 0]
    return count


class SettingKernels(NamedTuple):
    """A kind of setting's kernels, in the order in which a step calls them.

    Attributes:
        collect: (count, at): list the first `count` of the batch from `at` on, each with its
            `reading` as its strength, and leave out those with none. Return where the list ends.
        deposit: (spans, step): once all have collected, add every source to this thread's share
            of whatever the setting keeps. It may use the batch.
        mix: (spans): once all have deposited, return the most that anybody's exposure can be.
        read: (spans, size, channel, is_source, use): multiply each `reading` of the batch by
            that person's exposure. With `is_source`, they may be listed themselves. Unless the
            `use` is `IN_FULL`, any part of it will do that settles the current transition.
        find_infector: (spans, row, channel, step): return a person's exposure, and a source
            drawn by its share of that. Only a run with a record needs it.
        sieve: (start, count): `mark_near` each candidate of a block who may be exposed. It is
            called only where the setting is the only one.
        move: (start, stop, step): move a block's people, after their transitions.
        raise_bounds: (start, stop): add to a block's ceilings, in `Scratch.flags`, the most that
            this setting can give each whom `Scratch.codes` has as `Disease.at_risk`. The ceilings
            of the states then leave the setting out.
        rest: (step): return in how many steps after this one it can infect nobody, with nobody
            moving before the last of them. Only a setting whose people move in turn can have it.
    """

    collect: Callable[..., int]
    deposit: Callable[..., None]
    mix: Callable[..., float]
    read: Callable[..., None]
    find_infector: Callable[..., tuple[float, int]] | None
    sieve: Callable[..., None] | None = None
    move: Callable[..., None] | None = None
    raise_bounds: Callable[..., None] | None = None
    rest: Callable[..., int] | None = None


def _context_type() -> Any:
    ids, codes, places = np.empty(0, np.uint32), np.empty(0, np.uint8), np.empty(0, np.int32)
    people = People(ids, codes, codes, places, places, np.empty((0, 0), np.uint16))
    return Reference(numba.typeof(Context(people, new_scratch(0, 0, 0, 0), 0, 0)))


CONTEXT, _SPANS, _INT, _FLAG = _context_type(), types.int64[:, ::1], types.int64, types.boolean
_SIGNATURES = {
    "collect": _INT(CONTEXT, _INT, _INT),
    "deposit": types.none(CONTEXT, _SPANS, _INT),
    "mix": types.float64(CONTEXT, _SPANS),
    "read": types.none(CONTEXT, _SPANS, _INT, _INT, _FLAG, _INT),
    "find_infector": types.Tuple((types.float64, _INT))(CONTEXT, _SPANS, _INT, _INT, _INT),
    "sieve": types.none(CONTEXT, _INT, _INT),
    "move": types.none(CONTEXT, _INT, _INT, _INT),
    "raise_bounds": types.none(CONTEXT, _INT, _INT),
    "rest": _INT(CONTEXT, _INT),
}
collect, deposit, mix, read, find_infector, sieve, move, raise_bounds, rest = map(
    caller, _SIGNATURES.values()
)
"""(setting[KERNEL], setting["table"], context, ...): call that kernel of a setting."""

SETTING = record(
    table="i8",  # its address, and then those of its kernels: 0 for one that is never called
    **dict.fromkeys(_SIGNATURES, "i8"),
    absent="i8",  # the bits of `People.absence` that keep a person out of it
    inward="i8",  # its rows of `Mixing.protection`
    outward="i8",
    is_bounded="i8",  # whether the bound from `mix` is used
    skips_closed_days="i8",
    keeps="i8",  # whether it keeps its sums
)


@cache
def addresses(kernels: SettingKernels, table_type: Any) -> tuple[int, ...]:
    """Return where each kernel's code is, compiled for a type of table, or 0 if there is none."""
    return tuple(
        0 if function is None else address_of(function, table_type, signature)
        for signature, function in zip(_SIGNATURES.values(), kernels, strict=True)
    )

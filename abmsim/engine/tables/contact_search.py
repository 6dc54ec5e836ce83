"""A search for the contacts of some cases in one setting, as tracing gives it to that setting."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.layout import Bytes, Records
from abmsim.engine.kernels.meetings import mark_found

_Rows = NDArray[np.int64]
Snapshot = dict[str, NDArray[Any]]

MOST_PAIRS = 2**21
"""About how many pairs are listed at a time."""


class Past(NamedTuple):
    """A setting in a past step. A row was in it if its entry of `free` has all the `bits`."""

    step: int
    free: Bytes
    bits: int
    snapshot: Snapshot

    def had(self, rows: Any = slice(None)) -> NDArray[np.bool_]:
        """Return whether each of the given rows was in the setting."""
        return np.asarray(self.free[rows] & self.bits == self.bits)


class Search(NamedTuple):
    """A search for whom some cases met in one setting. Each pair is found by some chance."""

    rule: Any  # a boxed `SearchRule`
    context: Any
    step: int
    found: NDArray[np.bool_]  # by row
    cases: _Rows
    infections: Records  # a `LINK` for each of the cases' own, in any setting
    snapshots: Callable[[int], Snapshot | None]  # by step

    @property
    def pasts(self) -> list[Past]:
        """The steps within the look-back in which the setting was open."""
        memory, setting, look_back, *_ = self.rule.table
        slots = zip(
            memory.steps.tolist(), memory.free, memory.needed[:, setting].tolist(), strict=True
        )
        return [
            Past(step, free, bits, snapshot)
            for step, free, bits in slots
            if bits
            and step > self.step - look_back
            and (snapshot := self.snapshots(step)) is not None
        ]

    def offer(self, cases: _Rows, contacts: _Rows) -> None:
        """Give each pair of a case and a contact its chance of being found. Pairs may repeat."""
        mark_found(self.rule, self.context, self.step, self.found, cases, contacts)


def runs_of(starts: NDArray[Any], lengths: NDArray[Any]) -> Iterator[tuple[_Rows, _Rows]]:
    """Expand ranges of numbers in chunks: yield each number's range, and the number itself."""
    ends = lengths.cumsum()
    cuts = dict.fromkeys(ends.searchsorted(np.arange(0, lengths.sum(), MOST_PAIRS), "right"))
    for first, last in pairwise([*cuts, lengths.size]):
        run = np.repeat(np.arange(first, last), lengths[first:last])
        offset = ends[first] - lengths[first]
        yield run, starts[run] + offset + np.arange(run.size) - (ends - lengths)[run]

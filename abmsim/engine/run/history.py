"""What has happened in a run: a row of counts for each step, and the recorded events."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.layout import EVENT, NONE, REQUEST, People, Records

Counts = NDArray[np.int64]


class History:
    """A run's counts and events so far.

    Attributes:
        uncounted_infections: Those made between steps, which the next row will have.
    """

    def __init__(self, people: People, counts: Counts) -> None:
        """Start from some rows: the count of each state, and then the new infections."""
        self._people, self._room, self._steps = people, counts, len(counts)
        self._events: list[Records] = []
        self.uncounted_infections = 0

    @property
    def counts(self) -> Counts:
        """A row for each step from 0."""
        return self._room[: self._steps]

    def _new_rows(self, steps: int) -> Counts:
        known, self._steps = self.counts, self._steps + steps
        if self._steps > len(self._room):
            self._room = np.empty((max(self._steps, 2 * len(known)), known.shape[1]), np.int64)
            self._room[: len(known)] = known
        return self._room[len(known) : self._steps]

    def add_steps(self, counts: Counts) -> None:
        """Add the rows of some steps."""
        counts[0, -1] += self.uncounted_infections
        self.uncounted_infections = 0
        self._new_rows(len(counts))[:] = counts

    def add_still_steps(self, current: Counts, steps: int) -> None:
        """Add the rows of some steps in which no count changes."""
        self._new_rows(steps)[:] = [*current, 0]

    def correct_last_step(self, current: Counts, *, has_infections: bool) -> None:
        """Bring the last row up to date with what policies did at the end of its step."""
        last = self._room[self._steps - 1]
        last[:-1] = current
        last[-1] += self.uncounted_infections * has_infections
        self.uncounted_infections = 0

    @property
    def events(self) -> Records:
        """All that was recorded so far, by step and agent, and then as it happened."""
        events = np.concatenate([np.empty(0, EVENT), *self._events])
        self._events = [events[np.lexsort((self._people.ids[events["row"]], events["step"]))]]
        return self._events[0]

    def add_events(self, events: Records) -> None:
        """Record the infections, their ends and the exposures among some events."""
        if (is_kept := events["kind"] < REQUEST).any():
            self._events.append(events[is_kept])

    def record(
        self, step: int, rows: NDArray[Any], kind: int, source: Any = NONE, setting: Any = NONE
    ) -> None:
        """Record an event for each of some rows."""
        events, people = np.empty(rows.size, EVENT), self._people
        events["step"], events["kind"] = step, kind
        events["row"], events["other"], events["setting"] = rows, source, setting
        events["x"], events["y"] = (people.x[rows], people.y[rows]) if people.x.size else (0, 0)
        self._events.append(events)

    def forget_events(self) -> None:
        """Drop the events, so that a long run does not grow."""
        self._events = []

    def forget(self) -> None:
        """Drop the events, and all but the latest counts."""
        self._room, self._steps, self._events = self.counts[-1:].copy(), 1, []

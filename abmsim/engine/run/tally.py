"""What a run counts besides its states: series, and states and series by group or place."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.blocks import rows_where
from abmsim.engine.kernels.events import count_changes
from abmsim.engine.kernels.layout import Bytes, Records
from abmsim.engine.tables.population import Population
from abmsim.engine.tables.setting import Rows
from abmsim.scenario.breakdown import Split, split_of
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.outcomes import NEW_DEATHS, NEW_INFECTIONS
from abmsim.scenario.sections.places import PLACE

STATES = ""
"""The key of the net changes in each state: those who entered it, less those who left."""
FIRST_CASES = "first cases"
"""The key of the count of people infected at the start, which is kept only by place."""
BIRTHS, AGED_IN = "all births", "aged in"
"""The keys of the counts of births so far, and of people who have entered another age band."""

Counts = NDArray[Any]

_NO_CODES, _EACH_STATE = np.empty(0, np.int32), np.empty(0, bool)


class Tally:
    """Counts by [step, group]. Without a `split`, everybody is in one group.

    Attributes:
        by_place: With [places], a tally whose groups are the places. It has only current states.
    """

    def __init__(self, scenario: Scenario, split: Split | None, *, has_past: bool = True) -> None:
        self.split, self._has_past = split, has_past
        self.by_place: Tally | None = None
        self.arrays: dict[str, Counts] = {}
        self._states, self._steps = len(scenario.states), scenario.step_count
        self._groups = 1 if self.split is None else len(self.split.labels)
        self._is_case = np.array([state in scenario.carrying_states for state in scenario.states])
        self._fractional = scenario.fractional_series
        self.follow(scenario)

    def follow(self, scenario: Scenario) -> None:
        """From now on, count the entries into states that a scenario needs."""
        entered = scenario.counted_entries
        if self.split is not None:
            entered[NEW_INFECTIONS] = scenario.infected_states
        triggers = (it.when for it in scenario.interventions.values() if it.when and it.when.each)
        if not self._has_past and any(it.count == NEW_DEATHS for it in triggers):
            entered.setdefault(NEW_DEATHS, scenario.dead)
        self._entered = {
            name: np.isin(scenario.states, scenario.all_members(states))
            for name, states in entered.items()
        }
        if self.by_place is not None:
            self.by_place.follow(scenario)

    @classmethod
    def of(cls, scenario: Scenario, population: Population) -> "Tally":
        """Return the tally of a run."""
        by = scenario.breakdown
        tally = cls(scenario, split_of(scenario, population.column(by.by)) if by else None)
        if scenario.atlas is not None:
            names = scenario.atlas.names
            places = Split(names, population.column(PLACE), np.arange(len(names), dtype=np.int32))
            tally.by_place = cls(scenario, places, has_past=False)
        return tally

    def _shape_of_a_step(self, name: str) -> tuple[int, ...]:
        return (self._groups, self._states) if name == STATES else (self._groups,)

    @property
    def is_sound(self) -> bool:
        """Whether its counts have the shapes that the kernels expect."""
        fits = all(it.shape[1:] == self._shape_of_a_step(name) for name, it in self.arrays.items())
        return fits and (self.by_place is None or self.by_place.is_sound)

    def up_to(self, name: str, step: int) -> Counts:
        """Return a view of one series from step 0 to `step`, to read or to add to."""
        if (known := self.arrays.get(name)) is None or len(known) <= step:
            is_once = name in (BIRTHS, AGED_IN)
            is_once |= not self._has_past and name in (STATES, FIRST_CASES)
            steps = 1 if is_once else max(self._steps + 2, 2 * step)
            kind = np.float64 if name in self._fractional else np.int32
            self.arrays[name] = np.zeros((steps, *self._shape_of_a_step(name)), kind)
            if known is not None:
                self.arrays[name][: len(known)] = known
        return self.arrays[name][: step + 1]

    def count_flagged(self, step: int, name: str, flags: Bytes, count: int) -> None:
        """Add the `count` flagged rows to a series. They are listed only if groups need that."""
        if self.split is not None or self.by_place is not None:
            self.count(step, name, rows_where(flags))
        else:
            self.up_to(name, step)[step, 0] += count

    def count(self, step: int, name: str, rows: Rows) -> None:
        """Add some rows to a series."""
        self._count_in_groups(step, name, rows)
        if self.by_place is not None:
            self.by_place.count(step, name, rows)

    def weigh(self, step: int, name: str, rows: Rows, weights: NDArray[np.float64]) -> None:
        """Add the weights of some rows to a series that need not be whole."""
        groups = np.zeros(rows.size, int) if self.split is None else self.split.groups_of(rows)
        self.up_to(name, step)[step] += np.bincount(groups, weights, self._groups)
        if self.by_place is not None:
            self.by_place.weigh(step, name, rows, weights)

    def _count_in_groups(self, step: int, name: str, rows: Rows) -> None:
        """Add some rows to a series that is not kept by place."""
        if rows.size and self.split is not None:
            np.add.at(self.up_to(name, step)[step], self.split.groups_of(rows), np.int32(1))
        elif rows.size:
            self.up_to(name, step)[step, 0] += rows.size

    def joined(self) -> Counts:
        """Return how many have joined each group since step 0, by birth or by growing older."""
        return np.asarray(self.up_to(BIRTHS, 0)[0] + self.up_to(AGED_IN, 0)[0])

    @contextmanager
    def following_ages(self, step: int, states: Bytes, born: Rows, older: Rows) -> Iterator[None]:
        """Count the births, and move people between bands while the block changes their ages."""
        if self.split is None:
            yield
            self.count(0, BIRTHS, born)
            return
        older = np.setdiff1d(older, born, assume_unique=True)
        changing, bands = np.append(born, older), self.split.groups_of(older)
        self.note_people(step, changing, states[changing], -1)
        yield
        self.note_people(step, changing, states[changing])
        self.count(0, BIRTHS, born)
        self._count_in_groups(0, AGED_IN, older[self.split.groups_of(older) != bands])

    def note_start(self, population: Population) -> None:
        """Count each group's people by their first state."""
        for some in population.chunks() if self.split or self.by_place else ():
            rows, states = np.arange(some.start, some.stop), population.people.state[some]
            self.note_people(0, rows, states)
            if self.by_place is not None:
                self.by_place.count(0, FIRST_CASES, rows[self._is_case[states]])

    def note_people(self, step: int, rows: Rows, states: Bytes, amount: int = 1) -> None:
        """Add people in the given states to their groups' counts, or with -1 remove them."""
        if self.split is not None:
            counts = self.up_to(STATES, step * self._has_past)[-1].reshape(-1)
            np.add.at(counts, self.split.groups_of(rows) * self._states + states, np.int32(amount))
        if self.by_place is not None:
            self.by_place.note_people(step, rows, states, amount)

    def note_changes(self, events: Records, last_step: int) -> None:
        """Count the changes of state among some events. At step 0, none counts as an entry."""
        codes = groups = _NO_CODES
        if self.split is not None:
            codes, groups = self.split.column.codes, self.split.of_labels
            counts = self.up_to(STATES, last_step * self._has_past)
            count_changes(events, codes, groups, _EACH_STATE, counts)
        for name, inside in self._entered.items() if last_step else ():
            counts = self.up_to(name, last_step)[..., np.newaxis]
            count_changes(events, codes, groups, inside, counts)
        if self.by_place is not None:
            self.by_place.note_changes(events, last_step)

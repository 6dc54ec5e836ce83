"""Who lives with whom. Ages and sizes are given, so this only assigns ages to households.

A household has a slot for each member, and the first is an adult's. Children are assigned first.
Then parents, partners and other adults get the remaining ages nearest to a target age.
"""

import numpy as np
from numpy.typing import NDArray

from abmsim.scenario.town.draws import Draws, Floats
from abmsim.scenario.town.margins import ADULT_AGE

PARENT_GAP = (16, 50)
"""By how many years somebody "of a parent's age" is older than a child."""

_LONE_PARENTS = 0.1
_BETWEEN_SIBLINGS, _TO_FIRST_CHILD, _TO_GROWN_UP_CHILD = 2.5, 26, 28  # years
_OF_GROWN_UP_FAMILIES = 55  # the usual age of the first in a home of three or more adults
_MARGIN = 3  # years within `PARENT_GAP`, since nobody of just the age that suits may be left

Indices = NDArray[np.intp]


class _Slots:
    """A slot for each member of each household, and the ages of the adults not yet assigned."""

    def __init__(self, sizes: NDArray[np.int64], adults: Floats, draws: Draws) -> None:
        self.sizes, self.draws, self._waiting = sizes, draws, adults
        self.firsts = sizes.cumsum() - sizes
        self.home = np.repeat(np.arange(sizes.size), sizes)
        self.rank = np.arange(self.home.size) - self.firsts[self.home]
        self.ages = np.full(self.home.size, np.nan)

    def of_home(self) -> Floats:
        """Return a draw for each slot, which the slots of one home share."""
        return self.draws.uniform(self.sizes.size)[self.home]

    def empty(self, among: NDArray[np.bool_]) -> Indices:
        """Return the chosen slots that are still empty."""
        return np.flatnonzero(among & np.isnan(self.ages))

    def give(self, slots: Indices, targets: Floats) -> None:
        """Fill slots with the unassigned adults who are nearest to the target ages."""
        order, before = np.argsort(targets), np.arange(slots.size)
        skipped = np.searchsorted(self._waiting, targets[order]) - before
        # Where too many want one age, they spread out to both sides of it.
        upward = np.maximum.accumulate(skipped)
        downward = np.minimum.accumulate(skipped[::-1])[::-1]
        taken = ((upward + downward) // 2).clip(0, self._waiting.size - slots.size) + before
        self.ages[slots[order]] = self._waiting[taken]
        self._waiting = np.delete(self._waiting, taken)

    def give_the_rest(self) -> None:
        """Fill the last slots, those of one home with people of about one age."""
        slots = np.flatnonzero(np.isnan(self.ages))
        order = self.of_home()[slots] + self.draws.around_zero(slots.size, 0.06)
        self.ages[slots[np.argsort(order)]] = self._waiting


def assign_ages(ages: Floats, sizes: NDArray[np.int64], draws: Draws) -> Floats:
    """Return the sorted `ages` rearranged household by household, for the given sizes."""
    children = int(np.searchsorted(ages, ADULT_AGE))
    slots = _Slots(sizes, ages[children:], draws)
    _assign_children(slots, ages[:children])
    eldest = np.fmax.reduceat(slots.ages, slots.firsts)
    youngest = np.fmin.reduceat(slots.ages, slots.firsts)
    parents = ~np.isnan(eldest)
    targets = (eldest + _TO_FIRST_CHILD + draws.around_zero(sizes.size, 10)).clip(
        eldest + PARENT_GAP[0] + _MARGIN, youngest + PARENT_GAP[1] - 2 * _MARGIN
    )
    slots.give(slots.firsts[parents], targets[parents] + draws.around_zero(int(parents.sum()), 0.5))
    grown_up = slots.firsts[~parents & (sizes > 2)]
    slots.give(grown_up, _OF_GROWN_UP_FAMILIES + draws.around_zero(grown_up.size, 18))

    first = slots.ages[slots.firsts][slots.home]
    partners = slots.empty((slots.rank == 1) & ~np.isnan(first))
    slots.give(partners, first[partners] + draws.around_zero(partners.size, 7))
    others = slots.empty(slots.rank > 1)
    gap = _TO_GROWN_UP_CHILD + draws.around_zero(others.size, 8)
    could_be_a_child = first[others] - gap > ADULT_AGE - 2 * _MARGIN
    slots.give(others[could_be_a_child], (first[others] - gap)[could_be_a_child])
    slots.give_the_rest()
    return slots.ages


def _assign_children(slots: _Slots, ages: Floats) -> None:
    """Assign children to the later slots of some homes, with siblings close in age."""
    draws, rank = slots.draws, slots.rank
    is_a_partners = (rank == 1) & (draws.uniform(rank.size) > _LONE_PARENTS)
    claim = slots.of_home() + draws.uniform(rank.size) - 2 * is_a_partners - 9 * (rank == 0)
    chosen = np.sort(np.argsort(-claim)[: ages.size])
    from_middle = rank[chosen] - (slots.sizes[slots.home[chosen]] + 1) / 2
    order = ADULT_AGE * slots.of_home()[chosen] - _BETWEEN_SIBLINGS * from_middle
    slots.ages[chosen[np.argsort(order + draws.around_zero(ages.size, 1.5))]] = ages

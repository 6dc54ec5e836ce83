"""Who lives with whom. Ages and sizes are given, so this only deals the ages out to the seats.

The first seat of a home is an adult's. Children are seated first. Then each kind of adult takes,
of the ages that are left, those nearest to what would suit.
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

Places = NDArray[np.intp]


class _Seats:
    """The seats of all homes, one home after the other, and the adults who have none yet."""

    def __init__(self, sizes: NDArray[np.int64], adults: Floats, draws: Draws) -> None:
        self.sizes, self.draws, self._waiting = sizes, draws, adults
        self.firsts = sizes.cumsum() - sizes
        self.home = np.repeat(np.arange(sizes.size), sizes)
        self.rank = np.arange(self.home.size) - self.firsts[self.home]
        self.ages = np.full(self.home.size, np.nan)

    def of_home(self) -> Floats:
        """Return a draw for each seat, which the seats of one home share."""
        return self.draws.uniform(self.sizes.size)[self.home]

    def empty(self, among: NDArray[np.bool_]) -> Places:
        """Return those of some seats that nobody has."""
        return np.flatnonzero(among & np.isnan(self.ages))

    def give(self, seats: Places, suiting: Floats) -> None:
        """Seat the waiting adults who are nearest to the ages that would suit."""
        order, before = np.argsort(suiting), np.arange(seats.size)
        skipped = np.searchsorted(self._waiting, suiting[order]) - before
        # Where too many want one age, they spread out to both sides of it.
        upward = np.maximum.accumulate(skipped)
        downward = np.minimum.accumulate(skipped[::-1])[::-1]
        taken = ((upward + downward) // 2).clip(0, self._waiting.size - seats.size) + before
        self.ages[seats[order]] = self._waiting[taken]
        self._waiting = np.delete(self._waiting, taken)

    def give_the_rest(self) -> None:
        """Fill the last seats, those of one home with people of about one age."""
        seats = np.flatnonzero(np.isnan(self.ages))
        order = self.of_home()[seats] + self.draws.around_zero(seats.size, 0.06)
        self.ages[seats[np.argsort(order)]] = self._waiting


def seat_people(ages: Floats, sizes: NDArray[np.int64], draws: Draws) -> Floats:
    """Return the rising `ages` in order of homes of the given sizes."""
    children = int(np.searchsorted(ages, ADULT_AGE))
    seats = _Seats(sizes, ages[children:], draws)
    _seat_children(seats, ages[:children])
    eldest = np.fmax.reduceat(seats.ages, seats.firsts)
    youngest = np.fmin.reduceat(seats.ages, seats.firsts)
    parents = ~np.isnan(eldest)
    suiting = (eldest + _TO_FIRST_CHILD + draws.around_zero(sizes.size, 10)).clip(
        eldest + PARENT_GAP[0] + _MARGIN, youngest + PARENT_GAP[1] - 2 * _MARGIN
    )
    seats.give(seats.firsts[parents], suiting[parents] + draws.around_zero(int(parents.sum()), 0.5))
    grown_up = seats.firsts[~parents & (sizes > 2)]
    seats.give(grown_up, _OF_GROWN_UP_FAMILIES + draws.around_zero(grown_up.size, 18))

    first = seats.ages[seats.firsts][seats.home]
    partners = seats.empty((seats.rank == 1) & ~np.isnan(first))
    seats.give(partners, first[partners] + draws.around_zero(partners.size, 7))
    others = seats.empty(seats.rank > 1)
    gap = _TO_GROWN_UP_CHILD + draws.around_zero(others.size, 8)
    could_be_a_child = first[others] - gap > ADULT_AGE - 2 * _MARGIN
    seats.give(others[could_be_a_child], (first[others] - gap)[could_be_a_child])
    seats.give_the_rest()
    return seats.ages


def _seat_children(seats: _Seats, ages: Floats) -> None:
    """Give them the later seats of some homes, and siblings ages that are near each other."""
    draws, rank = seats.draws, seats.rank
    is_a_partners = (rank == 1) & (draws.uniform(rank.size) > _LONE_PARENTS)
    claim = seats.of_home() + draws.uniform(rank.size) - 2 * is_a_partners - 9 * (rank == 0)
    chosen = np.sort(np.argsort(-claim)[: ages.size])
    from_middle = rank[chosen] - (seats.sizes[seats.home[chosen]] + 1) / 2
    order = ADULT_AGE * seats.of_home()[chosen] - _BETWEEN_SIBLINGS * from_middle
    seats.ages[chosen[np.argsort(order + draws.around_zero(ages.size, 1.5))]] = ages

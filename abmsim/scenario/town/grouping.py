"""Putting people in schools, classes, workplaces and the like."""

import numpy as np
from numpy.typing import NDArray

from abmsim.scenario import limits
from abmsim.scenario.sections.population import Grouping
from abmsim.scenario.town.draws import Draws
from abmsim.scenario.town.margins import drawn_sizes, size_shares

Numbers = NDArray[np.integer]


def members_of(grouping: Grouping, ages: Numbers, outer: Numbers | None, draws: Draws) -> Numbers:
    """Return the rows of a grouping's members, shuffled. `outer` is the column it subdivides."""
    youngest, oldest = grouping.ages or (0, limits.AGE)
    may_join = (youngest <= ages) & (ages <= oldest)
    rows = np.flatnonzero(may_join if outer is None else may_join & (outer >= 0))
    return rows[draws.order(rows.size)[: draws.rounded(rows.size * grouping.share)]]


def cut_into_groups(
    grouping: Grouping, rows: Numbers, sites: Numbers, codes: dict[str, Numbers], draws: Draws
) -> tuple[NDArray[np.intp], Numbers]:
    """Return the order that sorts the members by group, and each one's group in that order.

    No group has members with different `sites`: places, or the groups that it is within.
    """
    order = np.arange(rows.size)
    if grouping.alike is not None:
        order = np.argsort(codes[grouping.alike][rows], kind="stable")
    order = order[np.argsort(sites[order], kind="stable")]
    totals = np.unique_counts(sites).counts
    if not isinstance(grouping.size, int):
        sizes = drawn_sizes(size_shares(grouping.size, of_households=False), totals, draws)
        return order, np.repeat(np.arange(sizes.size), sizes)
    parts = np.rint(totals / grouping.size).astype(int).clip(1)
    site = np.repeat(np.arange(totals.size), totals)
    rank = np.arange(rows.size) - (totals.cumsum() - totals)[site]
    return order, (parts.cumsum() - parts)[site] + rank * parts[site] // totals[site]

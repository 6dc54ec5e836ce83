"""Who works in another place."""

from collections.abc import Iterable

import numpy as np

from abmsim.scenario.town.draws import Draws
from abmsim.scenario.town.grouping import Numbers
from abmsim.scenario.town.recipe import Recipe


def commuters(
    recipe: Recipe, title: str, place_of: Numbers, districts: Iterable[tuple[Numbers, Draws]]
) -> tuple[Numbers, Numbers]:
    """Return the members who commute, and their destination rows, in order of those rows.

    A destination row is a random row of the other place. It decides which district they join.
    """
    flows, starts, found = recipe.commuting[title], recipe.starts, []
    for members, draws in districts:
        members = members[np.argsort(place_of[members], kind="stable")]
        origins = place_of[members].astype(np.int64)
        _, firsts, own, counts = np.unique(origins, True, True, True)
        # At equal distances, so that each flow is met but for rounding.
        ranks = (np.arange(members.size) - firsts[own] + draws.uniform(counts.size)[own]) / counts[
            own
        ]
        places = flows.destinations_of(origins, ranks)
        members, places = members[places != origins], places[places != origins]
        within = draws.uniform(places.size) * (starts[places + 1] - starts[places])
        found.append((starts[places] + within.astype(np.int64)) << 32 | members)
    pairs = np.concatenate(found)
    pairs.sort()
    return pairs.astype(np.int32), (pairs >> 32).astype(np.int32)

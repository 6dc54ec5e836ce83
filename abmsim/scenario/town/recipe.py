"""All that decides a town."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abmsim.scenario.places.atlas import Atlas
from abmsim.scenario.places.flows import Flows
from abmsim.scenario.sections.population import Ages, Grouping, Sizes

DISTRICT = 250_000
"""The most people who are made at a time, and who share schools and workplaces."""


class Recipe(NamedTuple):
    """The inputs from which a town is generated. Its `repr` identifies the town."""

    size: int
    ages: Ages
    households: Sizes
    groups: dict[str, Grouping]
    seed: int
    atlas: Atlas | None
    commuting: dict[str, Flows]

    @property
    def bytes_needed(self) -> int:
        """The bytes that the town's columns take."""
        return self.size * (1 + 4 * (1 + len(self.groups)) + 2 * bool(self.atlas))

    @property
    def starts(self) -> NDArray[np.int64]:
        """Each place's first row, and last the number of people. A plain town is one place."""
        return np.array([0, self.size]) if self.atlas is None else self.atlas.starts

    @property
    def districts(self) -> list[slice]:
        """The rows that are generated together: several small places, or part of a large one."""
        cuts = [0]
        for start, stop in pairwise(self.starts.tolist()):
            if stop - cuts[-1] > DISTRICT:
                count = -(-(stop - start) // DISTRICT)
                cuts += [start + (stop - start) * it // count for it in range(count + (count > 1))]
        return [slice(*ends) for ends in pairwise(sorted({*cuts, self.size}))]

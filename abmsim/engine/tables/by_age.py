"""A value that goes by age alone, kept as a table so that it takes no memory for each person."""

import numpy as np
from numpy.typing import NDArray

from abmsim.scenario import limits
from abmsim.scenario.formulas.by_code import ByCode
from abmsim.scenario.sections.traits import Banded

AGES = np.arange(limits.AGE + 1)


class ByAge(ByCode):
    """A table with an entry for each of `AGES`, which the kernels can look up themselves."""

    @classmethod
    def of(cls, trait: Banded, ages: NDArray[np.int8]) -> "ByAge":
        """Return a trait by bands of age."""
        bands = np.searchsorted(trait.bands, AGES, "right").clip(1) - 1
        return cls(np.array(trait.values, np.float32)[bands], ages)

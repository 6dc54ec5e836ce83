"""Holding a run to the fitted run that it repeats."""

import numpy as np
from numpy.typing import NDArray

from abmsim.errors import InputError
from abmsim.scenario.schema import Scenario


def require_repeated(scenario: Scenario, counts: NDArray[np.int64]) -> None:
    """Refuse a run whose counts so far are not those of the fitted run that it repeats."""
    past = scenario.past
    if past is not None and counts[: past.until + 1, -1].sum() != past.infections:
        raise InputError(
            f"{scenario.name}: does not repeat the runs that fit, to step {past.until}. "
            "Use the scenario and the --set that were calibrated, and write a policy as "
            "interventions, which then start after the counts."
        )

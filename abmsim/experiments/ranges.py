"""The ranges that a search varies keys over."""

import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from abmsim.errors import InputError
from abmsim.scenario.documents.changes import declared_value
from abmsim.scenario.saving import to_document
from abmsim.scenario.schema import Scenario


def checked_ends(
    vary: Mapping[str, Any],
    most: int,
    scenario_with: Callable[[dict[str, Any]], Scenario],
    *,
    whole_ends: bool = True,
) -> tuple[list[Scenario], frozenset[str]]:
    """Return the scenario at both ends of each range, and the keys that take whole numbers."""
    if not isinstance(vary, Mapping) or not 1 <= len(vary) <= most:
        raise InputError(f"Give --vary KEY=LOW:HIGH for 1 to {most} keys.")
    scenarios, whole = [], set()
    for key, bounds in vary.items():
        if not isinstance(key, str):
            raise InputError(f"vary: {key!r}: is not the name of one key. Give each its own range.")
        is_pair = np.asarray(bounds, object).shape == (2,)
        if not is_pair or not all(isinstance(end, Real) for end in bounds):
            raise InputError(f"vary: {key}: must be two numbers, low and high, not {bounds!r}.")
        low, high = map(float, bounds)
        if not -math.inf < low < high < math.inf or key == "weight":
            raise InputError(f"--vary {key}: cannot run from {low:g} to {high:g}. Give LOW:HIGH.")
        scenarios += [scenario_with({key: end}) for end in (low, high)]
        within = low + (high - low) / math.pi
        if (
            declared_value(to_document(scenario_with({key: within})), key)
            == round(within)
            != within
        ):
            if whole_ends and (low % 1 or high % 1):
                raise InputError(f"--vary {key}: must be a whole number at both ends.")
            whole.add(key)
    return scenarios, frozenset(whole)

"""The table of the kernel that checks bounds, and the error for one that does not hold."""

import numpy as np

from abmsim.engine.kernels import bound_check
from abmsim.engine.kernels.bound_check import BoundCheck
from abmsim.engine.kernels.layout import Rules
from abmsim.engine.kernels.pointers import Box
from abmsim.engine.tables.personal import strongest_source
from abmsim.engine.tables.setting import Conditions
from abmsim.scenario.schema import Scenario


def bound_check_table(now: Conditions, rules: Rules) -> BoundCheck:
    """Return the table for checking some rules."""
    ceilings, is_near = np.empty((2, now.scenario.population), np.uint8)
    broken = np.zeros((now.threads, 4), np.int64)
    return BoundCheck(rules, strongest_source(now.disease), ceilings, is_near, broken)


def raise_for_broken_bound(check: Box | None, scenario: Scenario) -> None:
    """Raise if the kernel has found a bound that is too low."""
    for kind, number, row, step in [] if check is None else check.table.broken.tolist():
        if kind:
            raise RuntimeError(
                f"{scenario.name}: in step {step:,}, {_bound(scenario, kind, number)} is too low "
                f"for the person in row {row:,}. That is a fault in the engine, and it can lose "
                'transitions. Until it is mended, use shortcuts = "off".'
            )


def _bound(scenario: Scenario, kind: int, number: int) -> str:
    """Return the words for a bound, from its kind and the number of what it is about."""
    if kind == bound_check.STRENGTH:
        return f"the bound on the strength of a source in {scenario.states[number]}"
    if kind == bound_check.TRANSITION:
        return f"the bound on {scenario.edges[number].key}"
    if kind == bound_check.CEILING:
        return f"the ceiling on the chance of leaving {scenario.states[number]}"
    what = "the sieve" if kind == bound_check.SIEVE else "the bound on exposure"
    return f"{what} of the setting {list(scenario.all_settings)[number]}"

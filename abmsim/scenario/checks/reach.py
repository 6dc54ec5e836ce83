"""Whether a key can follow what its formula reads, and the bounds of each kind of input."""

import math

from abmsim.scenario.formulas import syntax
from abmsim.scenario.formulas.formula import Key
from abmsim.scenario.formulas.operations import TRUTH, UNKNOWN, Bounds
from abmsim.scenario.formulas.syntax import Input
from abmsim.scenario.inputs import OF_COLUMNS, OF_OWN_STATE
from abmsim.scenario.schema import Scenario


def is_of_places(scenario: Scenario, title: str) -> bool:
    """Return whether a column has one value for all who live in a place."""
    return scenario.town is not None and title not in scenario.town.titles


def reach_fault(scenario: Scenario, read: Key, personal: bool, local: bool, timed: bool) -> str:
    """Return why a key cannot read something, or "".

    The key may differ between people, or else between places; and may change with time.
    """
    if isinstance(read, str):
        if read in scenario.traits and not personal:
            return f"is the same for everyone, but '{read}' is a trait."
        if read in scenario.local_parameters and not (personal or local):
            return f"is the same everywhere, but '{read}' is changed in only some places."
        return ""
    if read.kind not in OF_COLUMNS and not timed:
        return "is read once, before the run, so it cannot follow the time or the epidemic."
    if personal:
        return ""
    if (each := scenario.each_of(read)) and is_of_places(scenario, each):
        return "" if local else f"is the same everywhere, so it cannot go by {each}."
    if each or read.kind in OF_OWN_STATE:
        return "is the same for everyone, so it cannot follow a person."
    return ""


def input_bounds(scenario: Scenario, read: Input) -> Bounds:
    """Return bounds on an input. They hold even if a model is stepped past its last step."""
    if read.kind == syntax.DATA:
        values = scenario.time_series(read.name).values
        low, high = float(values.min()), float(values.max())
        return (min(low, 0), max(high, 0)) if scenario.data[read.name].each else (low, high)
    return {
        syntax.DAY_OF_YEAR: (1, 367),
        syntax.COUNT: (0, scenario.population),
        syntax.COLUMN: UNKNOWN,
        syntax.LABEL: TRUTH,
        syntax.IN_STATE: TRUTH,
    }.get(read.kind, (0, math.inf))

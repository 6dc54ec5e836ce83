"""A fitted path as part of a scenario: a parameter for each knot, and a table that joins them."""

from collections.abc import Mapping, Sequence
from typing import Any

from abmsim.errors import InputError
from abmsim.scenario.saving import to_document
from abmsim.scenario.schema import Scenario

FITTED_PATH = "fitted path"
"""The intervention. It comes first, so that the others act on the values that it gives."""
PATH_DELAY = "path_delay"
"""The parameter that moves the whole path later by so many days, or earlier if it is negative."""


def knot_name(parameter: str, step: int) -> str:
    """Return the name of the parameter that holds a path's value in a step."""
    return f"{parameter}_{step}"


def with_tables(scenario: Scenario, tables: Mapping[str, list[list[Any]]]) -> dict[str, Any]:
    """Return the change that makes some parameters follow tables."""
    others = to_document(scenario).get("interventions", {})
    return {"interventions": {FITTED_PATH: {"kind": "change", "table": tables}, **others}}


def path_changes(
    scenario: Scenario, parameters: Sequence[str], knots: Sequence[int], values: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the changes that give a scenario a path, with `values` by the names of its knots."""
    names = [knot_name(it, step) for it in parameters for step in knots]
    for name in (it for it in (*names, PATH_DELAY) if it in scenario.parameters):
        raise InputError(f"{scenario.name}: parameters.{name}: is needed for the path. Rename it.")
    delay = PATH_DELAY if scenario.step_days == 1 else f"{PATH_DELAY} / {scenario.step_days!r}"
    # Knots that an earlier path would put before the start keep their order in the first steps.
    times = [0, *(f"max({at}, {step} + {delay})" for at, step in enumerate(knots) if at)]
    tables = {
        it: [[time, knot_name(it, step)] for time, step in zip(times, knots, strict=True)]
        for it in parameters
    }
    added = {f"parameters.{name}": float(values[name]) for name in names}
    return {f"parameters.{PATH_DELAY}": 0, **added, **with_tables(scenario, tables)}

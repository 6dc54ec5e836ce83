"""Changes made during a run, written as interventions so that the scenario replays them."""

from collections.abc import Mapping
from typing import Any

from abmsim.errors import InputError, suggestion
from abmsim.scenario.loading import load_agent_scenario
from abmsim.scenario.saving import to_document
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.extensions import Extension
from abmsim.scenario.sections.interventions import Change

_LIVE = "changes in the run from step"


def with_intervention(
    scenario: Scenario, name: str, intervention: Mapping[str, Any] | Extension, step: int
) -> Scenario:
    """Return a scenario with one more intervention, which starts at `step` unless it says later."""
    if name in scenario.interventions:
        raise InputError(f"interventions.{name}: is already declared. Choose another name.")
    keys = intervention if isinstance(intervention, Mapping) else {"code": intervention}
    changed = _with_last(scenario, name, {"start": step, **keys})
    if changed.step_at(changed.interventions[name].start) < step:
        raise InputError(f"interventions.{name}.start: is in the past. Give step {step} or later.")
    return changed


def with_value_from(scenario: Scenario, name: str, value: Any, step: int) -> Scenario:
    """Return a scenario in which a parameter or trait has `value` from `step` on."""
    if name not in (known := [*scenario.parameters, *scenario.traits]):
        raise InputError(f"{name}: unknown parameter. {suggestion(name, known)}")
    last = next(reversed(scenario.interventions), "")
    title, change = f"{name[:50]} from step {step}", scenario.interventions.get(last)
    if name in scenario.traits:
        return _with_last(scenario, title, {"kind": "change", "start": step, "set": {name: value}})
    # Successive changes share one table, so that a callback may make one in every step.
    tables: dict[str, list[list[Any]]] = {}
    if isinstance(change, Change) and last.startswith(_LIVE):
        title, tables = last, dict(change.table)
    else:
        title = f"{_LIVE} {step}"
    points = [point for point in tables.get(name, []) if point[0] < step]
    if points and points[-1][0] < step - 1:
        points.append([step - 1, points[-1][1]])
    tables[name] = [*points, [step, value]]
    return _with_last(scenario, title, {"kind": "change", "table": tables})


def with_new_draws(scenario: Scenario, seed: int, step: int) -> Scenario:
    """Return a scenario whose random numbers after `step` follow from another seed."""
    known = scenario.reseed.after if scenario.reseed else {}
    earlier = {at: it for at, it in known.items() if int(at) < step}
    return load_agent_scenario(scenario, {"reseed": {"after": earlier | {str(step): seed + 1}}})


def set_in_the_run(declared: Scenario, at_the_end: Scenario) -> set[str]:
    """Return the parameters and traits that were given new values from outside the scenario."""
    added = (
        it for name, it in at_the_end.interventions.items() if name not in declared.interventions
    )
    return {name for it in added if isinstance(it, Change) for name in (*it.set, *it.table)}


def _with_last(scenario: Scenario, name: str, intervention: Mapping[str, Any]) -> Scenario:
    others = to_document(scenario).get("interventions", {})
    others.pop(name, None)
    return load_agent_scenario(scenario, {"interventions": {**others, name: intervention}})

"""`abmsim.compare`: what policies avert, from runs on common random numbers."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from abmsim.arguments import whole_number
from abmsim.errors import InputError
from abmsim.experiments.comparison_result import Comparison
from abmsim.experiments.ensemble import Options, conduct
from abmsim.experiments.study import MOST_RUNS, Arm
from abmsim.files.inputs import minding_inputs
from abmsim.scenario.formulas.syntax import names_written
from abmsim.scenario.loading import (
    WHOLE_SCENARIO_KEYS,
    By,
    Changes,
    Source,
    load_agent_scenario,
    load_policy,
    with_options,
)
from abmsim.scenario.saving import to_document, values_digest
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.extensions import Extension

_COUNTED = ("outcomes", "costs", "limits")


@minding_inputs()
def compare(
    base: Source,
    *policies: Source,
    changes: Changes = None,
    runs: int = 100,
    steps: int | None = None,
    by: By = None,
    **options: Any,
) -> Comparison:
    """Run a base and each policy on the same random draws.

    Args:
        base: A bundled name, a path or a mapping.
        *policies: Each is a whole scenario; or a file with no `extends` and no `states`, which is
            laid over the base; or a mapping of changes to the base, whose key "name" names it.
            A mapping with `extends` is a whole scenario; so is one with `states`, if the base is a
            mapping too.
        changes: New values for the base and every policy.
        runs: How many paired runs, at least 2.
        steps: How many steps, in place of the scenarios' own number.
        by: A column to break the counts down by, or that and the lower ends of its bands.
        **options: As for `abmsim.run`.
    """
    if not policies:
        raise InputError("There is nothing to compare. Give at least one policy.")
    shared = with_options(changes, steps, by)
    scenarios = [load_agent_scenario(base, shared)]
    is_mapping = isinstance(base, Mapping)
    scenarios += [_policy(scenarios[0], policy, shared, is_mapping) for policy in policies]
    arms: list[Arm] = []
    for scenario in _counting_alike(scenarios):
        if (scenario.step_count, scenario.step_days) != (
            scenarios[0].step_count,
            scenarios[0].step_days,
        ):
            raise InputError(
                f"{scenario.name}: steps: covers another time than {scenarios[0].name}. "
                "Give both the same steps and step_length."
            )
        is_taken = any(arm.labels["scenario"] == scenario.name for arm in arms)
        arms.append(Arm(scenario, {"scenario": scenario.name + f" ({len(arms) + 1})" * is_taken}))
    runs = whole_number("runs", runs, 2, MOST_RUNS)
    return conduct("compare", arms, runs, Options(**options), Comparison, changes=changes)


def _counting_alike(scenarios: list[Scenario]) -> Iterator[Scenario]:
    """Yield each scenario with the outcomes, prices, limits and breakdown that any of them has."""
    wanted: dict[str, Any] = {}
    own = [
        {f"{key}.{name}": it for key in _COUNTED for name, it in getattr(scenario, key).items()}
        | ({"breakdown": scenario.breakdown} if scenario.breakdown else {})
        for scenario in scenarios
    ]
    for scenario, sections in zip(scenarios, own, strict=True):
        for key in (key for key, it in sections.items() if wanted.setdefault(key, it) != it):
            raise InputError(f"{scenario.name}: {key}: differs between the scenarios. Use one.")
    for scenario, sections in zip(scenarios, own, strict=True):
        lacking = {key: to_document(it) for key, it in wanted.items() if key not in sections}
        amounts: list[Any] = [it for it in lacking.values() if isinstance(it, str)]
        borrowed = {
            key: it
            for other in scenarios
            for key, it in _named_by(other, amounts, scenario).items()
        }
        yield load_agent_scenario(scenario, borrowed | lacking)


def _named_by(owner: Scenario, texts: list[str], scenario: Scenario) -> dict[str, Any]:
    """Return the parameters and formulas of `owner` that some texts need, and `scenario` lacks."""
    found: dict[str, Any] = {}
    for name in {word for text in texts for word in names_written(text)} - {
        *scenario.parameters,
        *scenario.formulas,
    }:
        if name in owner.parameters:
            found[f"parameters.{name}"] = owner.parameters[name]
        elif name in owner.formulas:
            found[f"formulas.{name}"] = owner.formulas[name]
            found |= _named_by(owner, [str(owner.formulas[name])], scenario)
    return found


def _policy(base: Scenario, policy: Source, shared: Changes, base_is_mapping: bool) -> Scenario:
    """Return a policy's scenario, telling a mapping of changes from a whole scenario."""
    if not isinstance(policy, Mapping):
        return load_policy(base, policy, shared)
    telling = (policy.keys() & WHOLE_SCENARIO_KEYS) - {*base.parameters, *base.traits}
    if "extends" in telling or (telling and base_is_mapping):
        return load_agent_scenario(policy, shared)
    is_complete = {*policy, *(shared or ())} >= {"states", "infectious", "steps"}
    if not telling or (not is_complete and policy.get("model", "agents") == "agents"):
        return _changed(base, policy)
    # Beside a named base, a complete mapping has always been a set of changes, if it can be one.
    try:
        changed = _changed(base, policy)
    except InputError:
        return load_agent_scenario(policy, shared)
    with suppress(InputError):
        if values_digest([load_agent_scenario(policy, shared)]) != values_digest([changed]):
            warnings.warn(
                f"{changed.name}: is taken as changes to {base.name}, and so keeps the keys of "
                'that scenario which it leaves out. To run it on its own, add "extends": None.',
                stacklevel=2,
            )
    return changed


def _changed(base: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """Return the base with some changes, named after them unless they give a name."""
    name = ", ".join(
        key.rpartition(".")[2] if isinstance(value, Mapping | Extension) else f"{key}={value}"
        for key, value in changes.items()
    )
    name = " ".join(name.split())[:60] or "no change"
    return load_agent_scenario(base, {"name": name, **changes})

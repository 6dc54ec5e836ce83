"""`abmsim.compare`: what policies avert, from runs on common random numbers."""

from collections.abc import Iterator, Mapping
from typing import Any

from abmsim.arguments import whole_number
from abmsim.errors import InputError
from abmsim.experiments.comparison_result import Comparison
from abmsim.experiments.ensemble import Options, conduct
from abmsim.experiments.study import MOST_RUNS, Arm
from abmsim.files.inputs import minding_inputs
from abmsim.scenario.loading import (
    By,
    Changes,
    Source,
    load_agent_scenario,
    load_policy,
    with_options,
)
from abmsim.scenario.saving import to_document
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.quantities import product

_COUNTED = ("outcomes", "costs", "limits")


@minding_inputs()
def compare(
    base: Source,
    *policies: Source | Mapping[str, Any],
    changes: Changes = None,
    runs: int = 100,
    steps: int | None = None,
    by: By = None,
    **options: Any,
) -> Comparison:
    """Run a base and each policy on the same random draws.

    Args:
        base: A bundled name or a path.
        *policies: Each is a whole scenario; or a file with no `extends` and no `states`, which is
            laid over the base; or a mapping of changes to the base, whose key "name" names it.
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
    scenarios += [_policy(scenarios[0], policy, shared) for policy in policies]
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
    return conduct("compare", arms, runs, Options(**options), Comparison)


def _counting_alike(scenarios: list[Scenario]) -> Iterator[Scenario]:
    """Yield each with the outcomes, prices, limits and breakdown that any of them has."""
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
        used = {factor.name for it in amounts for factor in product(it).factors}
        borrowed = {
            f"parameters.{name}": it.parameters[name]
            for it in scenarios
            for name in used & it.parameters.keys() - scenario.parameters.keys()
        }
        yield load_agent_scenario(scenario, borrowed | lacking)


def _policy(base: Scenario, policy: Source | Mapping[str, Any], shared: Changes) -> Scenario:
    if not isinstance(policy, Mapping):
        return load_policy(base, policy, shared)
    name = ", ".join(
        key.rpartition(".")[2] if isinstance(value, Mapping) else f"{key}={value}"
        for key, value in policy.items()
    )
    return load_agent_scenario(base, {"name": " ".join(name.split())[:60] or "no change", **policy})

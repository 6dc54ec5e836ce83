"""Runs from a fit over time, as they were or as they might have been.

A member's path makes up for the luck of its own run. With other random numbers it would not give
the counts. So every study repeats the members' random numbers, and only its changes differ.
"""

from collections.abc import Collection
from typing import Any

from abmsim.errors import InputError
from abmsim.experiments.fitted import Fitted
from abmsim.experiments.onward import differences, plain_name, repeating
from abmsim.experiments.paths import FITTED_PATH, path_changes
from abmsim.scenario.documents.changes import declared_value
from abmsim.scenario.loading import load_agent_scenario
from abmsim.scenario.saving import to_document
from abmsim.scenario.schema import Scenario


def on_the_path(scenarios: list[Any], fitted: Fitted, drawn: Collection[str]) -> list[Scenario]:
    """Return the scenarios with the fit's path and dates. A study sets the keys in `drawn`."""
    own, document, found = fitted.scenario, to_document(fitted.scenario), []
    scenarios = list(map(load_agent_scenario, scenarios))
    is_mixed = any(FITTED_PATH in it.interventions for it in scenarios)
    for scenario in scenarios:
        for name in fitted.over_time:
            if scenario.parameters.get(name) != own.parameters[name] or name in map(
                plain_name, drawn
            ):
                raise InputError(
                    f"{scenario.name}: {name}: follows the fitted path, so it must be declared as "
                    f"{own.parameters[name]:g}, as in the fit. Scale it by an intervention."
                )
        if scenario.start_date not in (None, own.start_date):
            raise InputError(
                f"{scenario.name}: start_date: the fit's is {own.start_date}. Use that."
            )
        changes: dict[str, Any] = {"start_date": own.start_date}
        if FITTED_PATH not in scenario.interventions:
            knots = fitted.summary["knots"]
            changes |= path_changes(scenario, fitted.over_time, knots, own.parameters)
            # Beside the fit's own scenario, whose values of these are only those of one member.
            keys = (it for it in fitted.record["fitted"] if is_mixed and it in fitted.keys)
            changes |= {key: declared_value(document, key) for key in keys}
        found.append(load_agent_scenario(scenario, changes))
    return found


def as_it_might_have_been(scenario: Scenario, fitted: Fitted, varied: Collection[str]) -> Scenario:
    """Return a scenario whose runs are the members', but for its changes, from step 0 on."""
    fitted, until = fitted.with_code_of(scenario), fitted.scenario.step_count
    _ = fitted.likeliest_runs  # refuses a fit whose scenario no longer gives its runs
    new = (
        f"interventions.{name}"
        for name, it in scenario.interventions.items()
        if name not in fitted.scenario.interventions and scenario.step_at(it.start) <= until
    )
    changed = [*dict.fromkeys([*differences(scenario, fitted), *new, *map(plain_name, varied)])]
    changes = repeating(scenario, fitted, changed)
    changes["past"]["counterfactual"] = bool(changed)
    return load_agent_scenario(scenario, changes)

"""The objects behind a scenario's routes and actions, which a saved scenario only names."""

from collections.abc import Mapping
from typing import Any

from abmsim.errors import InputError, suggestion
from abmsim.scenario.loading import load_agent_scenario
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.extensions import Code


def extensions_of(scenario: Scenario) -> dict[str, Any]:
    """Return a scenario's routes and actions by their dotted keys, refusing if it lacks one."""
    found = {}
    for key, code in scenario.named_code.items():
        if not isinstance(code, Code):
            raise InputError(
                f"{scenario.name}: {key}: is written in Python, as {code}, and a file holds only "
                f'its name. Give the object from Python: changes={{"{key}.code": ...}}, or for a '
                f'checkpoint extensions={{"{key}": ...}}.'
            )
        found[key] = code.extension
    return found


def with_extensions(scenario: Scenario, extensions: Mapping[str, Any]) -> Scenario:
    """Return a saved scenario with its routes and actions, which are given by their dotted keys."""
    for key, extension in extensions.items():
        if (name := scenario.named_code.get(key)) is None:
            hint = suggestion(key, scenario.named_code)
            raise InputError(f"extensions: the scenario has no route or action '{key}'. {hint}")
        if Code(extension) != name:
            raise InputError(f"extensions: {key} was {name}, and not {Code(extension)}.")
    return load_agent_scenario(scenario, {f"{key}.code": it for key, it in extensions.items()})

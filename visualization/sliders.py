"""The sliders that a scenario's parameters and traits get."""

import math
from collections.abc import Mapping
from typing import Any

from abmsim.scenario.loading import AnyScenario
from abmsim.scenario.saving import to_document
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.controls import Control
from abmsim.scenario.sections.traits import Banded, Distribution

MOST_SLIDERS = 100


def label_of(scenario: AnyScenario, name: str) -> str:
    """Return the plain name of a parameter or trait."""
    return _control(scenario, name).label or name.replace("_", " ").capitalize()


def _control(scenario: AnyScenario, name: str) -> Control:
    return scenario.controls.get(name, Control()) if isinstance(scenario, Scenario) else Control()


def settable(scenario: AnyScenario) -> dict[str, Any]:
    """Return each parameter, and each trait that is a number or a range, described ones first."""
    if not isinstance(scenario, Scenario):
        declared = to_document(scenario).get("parameters", {})
        return {name: it for name, it in declared.items() if type(it) in (int, float)}
    declared = {**scenario.parameters, **scenario.traits}
    return {
        name: declared[name]
        for name in dict.fromkeys([*scenario.controls, *declared])
        if name in declared and not isinstance(declared[name], Distribution | Banded | str)
    }


def written(value: Any) -> str:
    """Return a slider's value as text: a number, or a range."""
    return " to ".join(f"{end:g}" for end in value) if isinstance(value, list) else f"{value:g}"


def slider(
    name: str, label: str, value: Any, span: tuple[float, float], unit: str = "", help: str = ""
) -> dict[str, Any]:
    """Return what sliders.html needs for one slider, with some hundreds of stops."""
    step = 10.0 ** math.floor(math.log10(max(span[1] - span[0], 1e-12) / 100))
    return {
        **{"name": name, "label": label, "unit": unit, "help": help},
        **{"value": value, "low": span[0], "high": span[1], "step": step},
    }


def scenario_sliders(scenario: AnyScenario, values: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return a slider for each value that can be set."""
    sliders = []
    for name, own in settable(scenario).items():
        control, value = _control(scenario, name), values.get(name, own)
        ends = own if isinstance(own, list) else [own]
        usual = [0, 1 if max(ends) <= 1 else 10 ** math.ceil(math.log10(2 * max(ends)))]
        span = [*(control.range or usual), *ends, *(value if isinstance(value, list) else [value])]
        label = label_of(scenario, name)
        sliders.append(
            slider(name, label, value, (min(span), max(span)), control.unit, control.help)
        )
    return sliders[:MOST_SLIDERS]

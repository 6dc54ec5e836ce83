"""How settings differ between places, and which of them join places."""

from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.quantities import product
from abmsim.scenario.sections.settings import Groups


def crosses_places(scenario: Scenario, setting: str) -> bool:
    """Return whether people of different places can meet in a setting."""
    section = scenario.settings[setting]
    if isinstance(section, Groups):
        return setting in scenario.commuted_to
    return getattr(section, "trips", None) != 0


def local_weights(scenario: Scenario) -> list[str]:
    """Return the settings whose weight is changed in only some places."""
    return [
        name
        for name, it in scenario.settings.items()
        if any(factor.name in scenario.local_parameters for factor in product(it.weight).factors)
    ]

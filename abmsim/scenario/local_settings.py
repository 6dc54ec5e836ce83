"""How settings differ between places, and which of them join places."""

from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.settings import Groups


def crosses_places(scenario: Scenario, setting: str) -> bool:
    """Return whether people of different places can meet in a setting."""
    section = scenario.settings[setting]
    if isinstance(section, Groups):
        return setting in scenario.commuted_to
    return getattr(section, "trips", None) != 0


def local_weights(scenario: Scenario) -> list[str]:
    """Return the settings whose weight differs between places."""
    weights = {name: scenario.formula(it.weight) for name, it in scenario.settings.items()}
    return [
        name
        for name, it in weights.items()
        if it.names & scenario.local_parameters or any(map(scenario.each_of, it.inputs))
    ]

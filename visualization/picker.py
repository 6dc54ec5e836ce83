"""Choosing a scenario: a bundled one, or an upload that only this tab sees."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import solara

from abmsim.arguments import choose_seed
from abmsim.diagnosis.warnings import warnings_of_all
from abmsim.engine.run.simulation import Simulation
from abmsim.scenario.schema import Scenario

from . import catalogue, uploads, widgets
from .work import use_attempts

_MOST_UPLOADS = 5


@dataclass(frozen=True, eq=False)
class Shelf:
    """A tab's scenarios, and which of them is chosen."""

    name: str
    uploaded: dict[str, Scenario]
    store: Callable[["Shelf"], None]

    @property
    def scenarios(self) -> dict[str, Scenario]:
        """All that can be chosen, by name."""
        return self.uploaded | catalogue.offered()

    @property
    def scenario(self) -> Scenario:
        """The chosen one."""
        return self.scenarios[self.name]


def use_shelf() -> Shelf:
    """Return this tab's shelf."""
    stored, store = solara.use_state(None)
    first: Shelf = solara.use_memo(lambda: Shelf(catalogue.first(), {}, store), [])
    return stored or first


def read_seed(typed: object) -> int:
    """Return the seed in a text box, or a fresh one if it is empty."""
    digits = str(typed).strip()[:30]
    return choose_seed(int(digits) if digits.isdecimal() else digits or None)


@solara.component
def Picker(shelf: Shelf) -> None:
    """The list of scenarios, and the place to upload one."""
    attempt, chosen = use_attempts(), shelf.scenario
    warnings = solara.use_memo(lambda: warnings_of_all([("", chosen)]), [id(chosen)])

    def add(files: dict[str, bytes]) -> None:
        scenario = uploads.read_scenario(files)
        Simulation(scenario, 0)  # some mistakes show only when the people are placed
        name = f"{scenario.name} (uploaded)"
        others = [item for item in shelf.uploaded.items() if item[0] != name][: _MOST_UPLOADS - 1]
        shelf.store(replace(shelf, name=name, uploaded={name: scenario, **dict(others)}))

    with widgets.box("stack"):
        widgets.choice(
            "Scenario",
            shelf.name,
            list(shelf.scenarios),
            lambda name: attempt(lambda: shelf.store(replace(shelf, name=name))),
        )
        widgets.text(shelf.scenario.description[:400], "note")
        for warning in warnings:
            widgets.text(f"Warning: {warning}", "note")
        widgets.upload(
            "Upload a scenario",
            "A .toml file with any files it names, or their .zip",
            uploads.SCENARIO_MEGABYTES,
            add,
            attempt,
            multiple=True,
        )
        widgets.problem(attempt.message)

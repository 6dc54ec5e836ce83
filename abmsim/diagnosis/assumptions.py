"""What was assumed of a scenario's people, data and matrices, or done to them."""

from collections.abc import Iterator

import numpy as np

from abmsim.diagnosis.formulas import data_assumptions
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.settings import Matrix
from abmsim.scenario.town import reading


def assumptions(scenario: Scenario) -> Iterator[str]:
    """Yield a sentence for each assumption, starting with the key that it concerns."""
    if scenario.town is not None:
        yield from reading.assumptions(scenario.town, scenario.recipe, scenario.attachments)
    yield from data_assumptions(scenario)
    for name, setting in scenario.settings.items():
        if (
            isinstance(setting, Matrix)
            and setting.by
            and (said := _fitting(scenario, name, setting))
        ):
            yield f"settings.{name}.matrix: {', and '.join(said)}."


def _fitting(scenario: Scenario, name: str, setting: Matrix) -> list[str]:
    given, column, bands = (
        scenario.given_matrix(name),
        scenario.column(setting.by or ""),
        setting.bands or [],
    )
    said = ["is taken to have bands of five years from 0"] * given.assumed
    if given.bands != bands:
        said.append(f"is regrouped from {len(given.bands)} bands to {len(bands)}")
    if setting.is_reciprocal:
        people = column.band_sizes(bands)[:, np.newaxis]
        before, after = given.regrouped(bands, column), scenario.contact_matrix(name, {})
        moved = (np.abs(after - before) * people).sum() / 2 / ((before * people).sum() or 1)
        said.append(f"is made reciprocal for these people, which moves {moved:.0%} of the contacts")
    return said

"""A town that was made, beside what was asked for."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from abmsim.equations.mean_field.strata import Array
from abmsim.scenario.attachments.columns import BLANK
from abmsim.scenario.attachments.regrouping import GivenMatrix
from abmsim.scenario.breakdown import band_labels
from abmsim.scenario.inputs import start_values
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.places import PLACE
from abmsim.scenario.sections.population import AGE, HOUSEHOLD, Sizes
from abmsim.scenario.sections.settings import Groups, Matrix, Network
from abmsim.scenario.town import margins
from abmsim.scenario.town.households import PARENT_GAP

MIXING_BANDS = list(range(0, 80, 5))
_MOST_PEOPLE = 1_000_000  # of a larger town, the first stand for all


def share_with_a_parent(scenario: Scenario) -> float:
    """Return the share of the children who live with an adult of a parent's age."""
    ages, homes = (scenario.column(it).codes[:_MOST_PEOPLE] for it in (AGE, HOUSEHOLD))
    is_child, keys = ages < margins.ADULT_AGE, homes.astype(np.int64) * 256 + ages
    adults = np.sort(keys[~is_child])
    first = np.searchsorted(adults, keys[is_child] + PARENT_GAP[0])
    last = np.searchsorted(adults, keys[is_child] + PARENT_GAP[1], "right")
    return float((last > first).mean()) if is_child.any() else 1.0


def age_margins(scenario: Scenario) -> pd.DataFrame:
    """Return the share of each band of age, as `asked` and as `made`."""
    ages = scenario.recipe.ages
    made = scenario.column(AGE).band_sizes(ages.bands)
    return _margins(AGE, band_labels(ages.bands, is_whole=True), ages.shares, made)


def size_margins(scenario: Scenario, title: str, sizes: Sizes) -> pd.DataFrame:
    """Return the share of a column's groups in each bin of sizes, as `asked` and as `made`."""
    bins = np.searchsorted(sizes.sizes, scenario.column(title).sizes, "right").clip(1) - 1
    made = np.bincount(bins, minlength=len(sizes.sizes))
    return _margins("size", band_labels(sizes.sizes, is_whole=True), sizes.shares, made)


def _margins(
    title: str, labels: list[str], asked: list[float], made: NDArray[np.int64]
) -> pd.DataFrame:
    shares = {"asked": np.array(asked) / sum(asked), "made": made / max(made.sum(), 1)}
    return pd.DataFrame({title: labels, **shares})


def commuters(scenario: Scenario, title: str) -> pd.DataFrame:
    """Return how many of a group's members go from each place to each other: `asked` and `made`."""
    town: Any = scenario.columns
    names, flows, groups = town[PLACE].labels, scenario.recipe.commuting[title], town[title].codes
    shape, made, members = (len(names),) * 2, 0, np.zeros(len(names))
    for rows in scenario.recipe.districts:
        homes = town[PLACE].codes[rows][groups[rows] != BLANK]
        ends = town.sites[title][groups[rows][groups[rows] != BLANK]]
        members += np.bincount(homes, minlength=len(names))
        made = made + sparse.csr_array((np.ones(homes.size, int), (homes, ends)), shape)
    origins, destinations = flows.origins, flows.destinations
    return pd.DataFrame(
        {
            "group": title,
            "origin": np.take(names, origins),
            "destination": np.take(names, destinations),
            "asked": flows.shares * members[origins],
            "made": sparse.csr_array(made)[origins, destinations] if origins.size else [],
        }
    )


def who_meets_whom(scenario: Scenario) -> dict[str, Array]:
    """Return each setting's contacts between `MIXING_BANDS`, and each matrix as it was given."""
    ages, found = scenario.column(AGE), {}
    bands, people = ages.bands(MIXING_BANDS), ages.band_sizes(MIXING_BANDS).clip(1)[:, np.newaxis]
    count = len(MIXING_BANDS)
    for name, setting in scenario.settings.items():
        if isinstance(setting, Groups):
            column = scenario.column(setting.by)
            inside = column.codes >= 0
            cells, shape = (column.codes[inside], bands[inside]), (column.sizes.size, count)
            members = sparse.csr_array((np.ones(inside.sum(), np.float32), cells), shape)
            met = members.T * setting.share_met(column.sizes, start_values(scenario))
            found[name] = ((met @ members).toarray() - np.diag(met.sum(axis=1))) / people
        elif isinstance(setting, Network):
            edges = scenario.network(name)
            own = np.repeat(bands, np.diff(edges.first)) * count + bands[edges.neighbours]
            share = edges.lasts / edges.period if edges.starts.size else 1.0
            found[name] = (
                np.bincount(own, edges.weights * share, count**2).reshape(count, -1) / people
            )
        elif isinstance(setting, Matrix):
            found |= _of_matrix(scenario, name, setting)
    return found


def _of_matrix(scenario: Scenario, name: str, setting: Matrix) -> dict[str, Array]:
    ages, used = scenario.column(AGE), scenario.contact_matrix(name, start_values(scenario))
    found = {name: GivenMatrix(used, setting.bands or [0]).regrouped(MIXING_BANDS, ages)}
    if setting.by is not None:
        given = scenario.given_matrix(name).regrouped(MIXING_BANDS, ages)
        found |= {} if np.allclose(given, found[name]) else {f"{name}, as given": given}
    return found

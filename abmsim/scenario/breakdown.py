"""The groups that counts are broken down by."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abmsim.errors import InputError
from abmsim.scenario import limits
from abmsim.scenario.attachments.columns import Column
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.population import AGE

_NO_LABEL = "none"
_DECADES = list(range(0, 90, 10))


class Split(NamedTuple):
    """Some named groups, and the group of each label of a column."""

    labels: list[str]
    column: Column
    of_labels: NDArray[np.int32]

    def groups_of(self, rows: NDArray[Any]) -> NDArray[np.int32]:
        """Return the group of each of the given rows."""
        return self.of_labels.take(self.column.codes.take(rows))


def band_labels(bands: list[Any], is_whole: bool) -> list[str]:
    """Return the names of bands, in a form that no spreadsheet takes for a date."""
    if isinstance(bands[0], str):
        return bands
    is_whole = is_whole and all(end % 1 == 0 for end in bands)
    closed = [
        f"{low:g} to {high - 1:g}".removesuffix(f" to {low:g}")
        if is_whole
        else f"{low:g} to under {high:g}"
        for low, high in pairwise(bands)
    ]
    return [*closed, f"{bands[-1]:g}+"]


def _usual_bands(scenario: Scenario, column: Column) -> list[Any] | None:
    """Return the fewest bands that the scenario has of a column; or else, for age, decades."""
    sections: list[Any] = [*scenario.traits.values(), *scenario.settings.values()]
    known = [it.bands for it in sections if getattr(it, "bands", None) and it.by == column.title]
    is_age = column.title == AGE and column.is_numeric and column.sizes.sum() == column.codes.size
    return min(known, key=len, default=_DECADES if is_age else None)


def split_of(scenario: Scenario, column: Column) -> Split:
    """Return the groups of a scenario's breakdown: bands, or each value of the column."""
    assert scenario.breakdown is not None
    if bands := scenario.breakdown.bands or _usual_bands(scenario, column):
        return Split(band_labels(bands, column.is_whole), column, column.band_of_labels(bands))
    count = len(column.labels)
    if count > limits.BREAKDOWN_GROUPS:
        raise InputError(
            f"{scenario.name}: breakdown.by: {column.title} has {count:,} values, and the limit "
            f"is {limits.BREAKDOWN_GROUPS:,}. Give bands, or another column."
        )
    order = np.argsort(column.values[:-1]) if column.is_numeric else np.arange(count)
    labels = [column.labels[code] for code in order]
    labels += [_NO_LABEL] * int(column.sizes.sum() < column.codes.size)  # never a label: a blank
    return Split(labels, column, np.append(np.argsort(order), count).astype(np.int32))

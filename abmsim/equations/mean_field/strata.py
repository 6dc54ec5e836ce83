"""Strata: people grouped by the bands of matrices and traits, and the contacts between them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.errors import InputError
from abmsim.scenario import limits
from abmsim.scenario.attachments.columns import Column
from abmsim.scenario.formulas.by_code import looked_up
from abmsim.scenario.formulas.syntax import Input
from abmsim.scenario.inputs import Values, column_inputs
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.air import Air
from abmsim.scenario.sections.base_setting import Setting
from abmsim.scenario.sections.population import AGE
from abmsim.scenario.sections.quantities import evaluate
from abmsim.scenario.sections.settings import Groups, Matrix, Network
from abmsim.scenario.sections.traits import Banded
from abmsim.scenario.ventilation import airflow

Array = NDArray[np.float64]

YEARS_IN_A_BAND = 5

_MOST_STRATA, _BANDS_OF_A_COLUMN = 256, 8


class Strata:
    """The combinations of bands that somebody is in. Without bands, everybody is in one.

    Attributes:
        of: Each person's stratum, or None if there are no bands.
        sizes: The number of people in each stratum.
        columns: The mean in each stratum of each column that formulas read.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        banded = {
            name: scenario.column(setting.by).bands(setting.bands)
            for name, setting in scenario.settings.items()
            if isinstance(setting, Matrix) and setting.by is not None and setting.bands is not None
        }
        traits = [it for it in scenario.traits.values() if isinstance(it, Banded)]
        self.of: NDArray[np.intp] | None = None
        first, self.sizes = np.zeros(1, int), np.array([scenario.population])
        of_traits = [scenario.column(it.by).bands(it.bands) for it in traits]
        columns = {
            key: np.asarray(it) for key, it in column_inputs(scenario, scenario.column).items()
        }
        divisions: list[Any] = [
            *banded.values(),
            *of_traits,
            *(_bands_of(*it) for it in columns.items()),
        ]
        for bands in divisions:
            joint = bands if self.of is None else self.of * (int(bands.max()) + 1) + bands
            _, first, self.of, self.sizes = np.unique(joint, True, True, True)
        if self.sizes.size > _MOST_STRATA:
            raise InputError(
                f"{scenario.name}: the bands of its matrices, traits and formulas make "
                f"{self.sizes.size:,} kinds of people, and the mean field follows {_MOST_STRATA}. "
                "Use fewer."
            )
        self._bands = {name: bands[first] for name, bands in banded.items()}
        self.columns = {key: self.total(it) / self.sizes for key, it in columns.items()}

    def total(self, values: NDArray[np.generic]) -> Array:
        """Return the sum in each stratum of a value that each person has."""
        of = np.zeros(values.size, int) if self.of is None else self.of
        return np.bincount(of, values.astype(float), self.sizes.size).astype(float)

    def mixing(self, name: str, values: Values) -> Array:
        """Return one person's exposure to one source in a setting, by [own stratum, source's].

        For a matrix it is exact. In groups and networks, strata meet by their mean contacts.
        """
        scenario, setting = self._scenario, self._scenario.settings[name]
        if isinstance(setting, Matrix):
            bands = self._bands.get(name, np.zeros(self.sizes.size, int))
            in_band = np.bincount(bands, self.sizes)[bands]
            return np.asarray(scenario.contact_matrix(name, values)[np.ix_(bands, bands)] / in_band)
        each = contacts_of_each(scenario, name, values)
        contacts = each * self.sizes if each.size == 1 else self.total(each)
        return np.outer(contacts / self.sizes, contacts / self.sizes / (contacts.sum() or 1))


def _bands_of(read: Input, values: Array) -> Any:
    """Return each person's band of a column that formulas read. Blanks have the last."""
    ends = np.unique(values[~np.isnan(values)])
    if read.name == AGE and ends.size > _BANDS_OF_A_COLUMN:
        ends = np.arange(0.0, limits.AGE, YEARS_IN_A_BAND)
    elif ends.size > _BANDS_OF_A_COLUMN:
        ends = np.nanquantile(values, np.arange(_BANDS_OF_A_COLUMN) / _BANDS_OF_A_COLUMN)
    return np.searchsorted(ends, values, "right") + np.isnan(values)


def has_mean_field(setting: Setting) -> bool:
    """Return whether the mean contacts in a setting can be worked out from its section."""
    return isinstance(setting, Groups | Matrix | Network | Air)


def _contacts_by_label(
    scenario: Scenario, name: str, values: Values
) -> tuple[Array, Column | None]:
    """Return the contacts of each label of a column, and of `BLANK`; or else of each agent."""
    setting = scenario.settings[name]
    if not has_mean_field(setting):
        raise InputError(
            f"{scenario.name}: settings.{name}: the mean field cannot follow a setting of the kind "
            f"{setting.kind}."
        )
    if isinstance(setting, Groups):
        column = scenario.column(setting.by)
        return np.append(setting.share_met(column.sizes, values) * (column.sizes - 1), 0), column
    if isinstance(setting, Air):  # all in one room, at its steady level
        flow = airflow(scenario, name, values)
        losses = (
            flow.changes.mean(axis=0) + flow.filters + evaluate(setting.decay, values)
        ) @ flow.volumes
        given, taken = (
            np.mean(evaluate(it, values)) for it in (setting.emission, setting.breathing)
        )
        return np.array([24 * scenario.population * given * taken / max(losses, 1e-9)]), None
    if not isinstance(setting, Matrix):
        return scenario.network(name).contacts, None
    matrix = scenario.contact_matrix(name, values)
    if setting.by is None or setting.bands is None:
        return matrix[0], None
    column = scenario.column(setting.by)
    met = matrix @ (column.band_sizes(setting.bands) > 0)
    return met[column.band_of_labels(setting.bands)], column


def contacts_of_each(scenario: Scenario, name: str, values: Values) -> Array:
    """Return each person's exposure in a setting if all were sources; one value if all alike."""
    met, column = _contacts_by_label(scenario, name, values)
    return met if column is None else looked_up(met, column.codes)


def mean_contacts(scenario: Scenario, name: str, values: Values) -> float:
    """Return the mean exposure of a person in a setting, if everybody were a source."""
    met, column = _contacts_by_label(scenario, name, values)
    return float(met.mean() if column is None else met[:-1] @ column.sizes / scenario.population)

"""Fitting a contact matrix to a scenario's bands and people."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abmsim.scenario.attachments.columns import Column
from abmsim.scenario.sections.settings import Matrix

Square = NDArray[np.float64]


class GivenMatrix(NamedTuple):
    """Contacts a day between bands, and whether those bands were assumed."""

    contacts: Square
    bands: list[Any]
    assumed: bool = False

    def regrouped(self, bands: list[Any], column: Column) -> Square:
        """Return the matrix in other bands. Contacts are kept, and spread evenly in a band."""
        if bands == self.bands:
            return self.contacts
        cuts = sorted({*bands, *self.bands})
        people = column.band_sizes(cuts)
        old, new = (np.searchsorted(it, cuts, "right").clip(1) - 1 for it in (self.bands, bands))
        within = people / np.bincount(old, people).clip(1)[old]
        pairs = people[:, np.newaxis] * self.contacts[np.ix_(old, old)] * within
        joining = np.arange(len(bands))[:, np.newaxis] == new
        return _each(joining @ pairs @ joining.T, joining @ people)

    def fitted(self, setting: Matrix, column: Column) -> Square:
        """Return the matrix in the setting's bands, made reciprocal if the setting asks."""
        contacts = self.regrouped(setting.bands or [], column)
        if not setting.is_reciprocal:
            return contacts
        people = column.band_sizes(setting.bands or [])
        pairs = contacts * people[:, np.newaxis] * (people > 0)
        return _each((pairs + pairs.T) / 2, people)


def _each(pairs: Square, people: NDArray[np.int64]) -> Square:
    return np.asarray(pairs / people.clip(1)[:, np.newaxis])

"""Bands of a column, such as age groups."""

from itertools import pairwise
from typing import Annotated

from pydantic import PlainValidator

from abmsim.scenario import limits
from abmsim.scenario.sections.quantities import number


def checked_bands(bands: object) -> list[float] | list[str]:
    """Check the lower ends of some bands, or their names."""
    if not isinstance(bands, list) or not 1 <= len(bands) <= limits.BANDS:
        raise ValueError(
            f"must list 1 to {limits.BANDS} lower ends, such as [0, 20, 65], or names."
        )
    if all(isinstance(band, str) for band in bands):
        if len(set(bands)) < len(bands):
            raise ValueError("names a band twice. Remove one.")
    elif any(low >= high for low, high in pairwise(map(number, bands))):
        raise ValueError("must be lower ends in rising order, such as [0, 20, 65].")
    return bands


Bands = Annotated[list[float] | list[str], PlainValidator(checked_bands)]

"""Places as a file gives them."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abmsim.errors import InputError, suggestion
from abmsim.scenario.attachments.by_country import plain_title
from abmsim.scenario.attachments.columns import label_of

Floats = NDArray[np.float64]
Shape = list[Floats]
"""The rings of an outline, each as [point, longitude and latitude]."""

EARTH_KM = 6371.0  # its radius
_ROUNDING = 1e-4  # degrees: more than single precision loses at 180

USUAL_TITLES = {
    "name": r"name(_en)?|(place|town|city|county|district|municipality|province)(_name)?",
    "id": r"(geoname|tile|place|geo)?_?id|code|fips",
    "population": r"pop(ulation)?(_\d{4}|_est|_total)?|people|inhabitants",
    "latitude": r"lat(itude)?",
    "longitude": r"lon(g|gitude)?|lng",
}


class PlaceList(NamedTuple):
    """A row for each place. `spots` says where each is in its file, for messages."""

    spots: list[str]
    names: list[str]
    ids: list[str] | None
    longitude: Floats
    latitude: Floats
    people: Floats
    attributes: dict[str, list[str]]
    shapes: list[Shape] | None = None
    notes: tuple[str, ...] = ()
    counted_in: list[str] | None = None  # for a district, the name of its city


def name_key(name: str) -> str:
    """Return a name as it is matched: in any case, with or without accents or leading zeros."""
    letters = unicodedata.normalize("NFKD", label_of(name).casefold())
    plain = "".join(it for it in letters if not unicodedata.combining(it))
    return str(int(plain)) if plain.isdecimal() else plain.replace("ي", "ی").replace("ك", "ک")


def title_of(key: str, given: str | None, titles: Sequence[str], file: str) -> str | None:
    """Return the column title that a key names, or else a usual title that the file has."""
    if given is None:
        patterns = (key, USUAL_TITLES[key])
        return next((it for p in patterns for it in titles if re.fullmatch(p, it)), None)
    if plain_title(given) not in titles:
        raise InputError(f"{file}: has no '{given}' for places.{key}. {suggestion(given, titles)}")
    return plain_title(given)


def check_coordinates(file: str, spots: Any, longitude: Floats, latitude: Floats) -> None:
    """Refuse points that are off the globe by more than a rounding error."""
    is_on_globe = (abs(latitude) <= 90 + _ROUNDING) & (abs(longitude) <= 180 + _ROUNDING)
    for index in np.flatnonzero(~is_on_globe):
        x, y = longitude[index], latitude[index]
        fix = "Give degrees: latitude within ±90, and longitude within ±180."
        if abs(x) <= 90 and abs(y) <= 180:
            fix = "They look swapped. Swap them."
        raise InputError(
            f"{file}: {spots[index]}: has latitude {y:.8g} and longitude {x:.8g}. {fix}"
        )


def off_the_globe(file: str) -> InputError:
    """Return the refusal of a file whose reference system cannot be turned into degrees."""
    return InputError(
        f"{file}: its coordinate reference system is local or unknown, so it gives no latitudes "
        "and longitudes. Export it in one that does, such as EPSG:4326."
    )


def on_globe(longitude: Floats, latitude: Floats) -> Floats:
    """Return points on a ball of radius 1, as [point, axis]."""
    x, y = np.radians(longitude), np.radians(latitude)
    return np.column_stack([np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)])


@contextmanager
def needing_the_extra(purpose: str) -> Iterator[None]:
    """Say what to install, if an import fails."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise InputError(
            f"{purpose} needs {error.name}, of abmsim's extra 'places'. Install it in abmsim's "
            'folder: pip install ".[places]"'
        ) from None

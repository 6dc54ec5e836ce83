"""A GeoTIFF of people, as a place for each block of its cells."""

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.errors import InputError
from abmsim.scenario import limits
from abmsim.scenario.places.listing import (
    Floats,
    PlaceList,
    needing_the_extra,
    off_the_globe,
)
from abmsim.scenario.sections.places import Places

_USUAL_PLACES = 5000
_MOST_IN_A_CELL = 1e9  # more is a mark for no data, such as the largest number of a type
_DEGREES, _GEOCENTRIC = 4326, 4978


def is_raster(content: bytes) -> bool:
    """Return whether a file starts as a TIFF does."""
    return content[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read_raster(content: bytes, file: str, section: Places) -> PlaceList:
    """Return the blocks that have people, each located at its centre of population."""
    with needing_the_extra(f"{file}: reading a raster"):
        import pyproj
        import rasterio
    cells, transform, crs = _cells(rasterio, content, file)
    side = section.merge or max(math.isqrt(np.count_nonzero(cells) // _USUAL_PLACES), 1)
    while section.merge is None and np.count_nonzero(_blocks(cells, side)) > _USUAL_PLACES:
        side = math.ceil(side * 1.1)
    down, across = np.nonzero(sums := _blocks(cells, side))
    if not 0 < down.size <= limits.PLACES:
        fix = f"The limit is {limits.PLACES:,}: raise places.merge." if down.size else "Check it."
        raise InputError(f"{file}: gives {down.size:,} places with people. {fix}")
    people, (height, width) = sums[down, across], cells.shape
    column, row = (
        _blocks(cells * (np.arange(size, dtype=np.float32) + 0.5).reshape(shape), side)[
            down, across
        ]
        / people
        for size, shape in ((width, (1, -1)), (height, (-1, 1)))
    )

    def located(system: int, right: float = 0, below: float = 0) -> Floats:
        x, y = transform * (column + right, row + below)
        try:
            into = pyproj.Transformer.from_crs(crs, system, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise off_the_globe(file) from None
        return np.column_stack(into.transform(x, y, 0 * x))

    longitude, latitude, _ = located(_DEGREES).T
    names = [f"row {y * side + 1} column {x * side + 1}" for y, x in zip(down, across, strict=True)]
    for index in np.flatnonzero(~np.isfinite(longitude + latitude)):
        raise InputError(
            f"{file}: {names[index]}: has people, off the globe. Check its projection."
        )
    if section.density:
        along, over = (
            located(_GEOCENTRIC, *to) - located(_GEOCENTRIC, *-to) for to in np.eye(2) / 2
        )
        people = people * np.linalg.norm(np.cross(along, over), axis=1) / 1e6
    notes = [f"its cells are merged {side} by {side}"] * (side > 1 and section.merge is None)
    if section.density is None:
        notes.append(
            f"its cells are taken as counts, which add up to {people.sum():,.0f}. If they are "
            "people for each km², write density = true"
        )
    longitude = (longitude + 180) % 360 - 180
    return PlaceList(names, names, None, longitude, latitude, people, {}, None, tuple(notes))


def _cells(rasterio: Any, content: bytes, file: str) -> tuple[NDArray[np.float32], Any, str]:
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.MemoryFile(content) as memory,
            memory.open(driver="GTiff") as raster,
        ):
            if not raster.crs or raster.transform.is_identity:
                raise InputError(f"{file}: has no georeference. Export it as a GeoTIFF with one.")
            if raster.width * raster.height > limits.RASTER_CELLS:
                raise InputError(
                    f"{file}: has {raster.width * raster.height:,} cells, and the limit is "
                    f"{limits.RASTER_CELLS:,}. Use a coarser one, or a part."
                )
            if raster.count != 1:
                raise InputError(f"{file}: has {raster.count} bands. Give one, of people.")
            cells = raster.read(1, masked=True, out_dtype="float32")
            cells = (cells * raster.scales[0] + raster.offsets[0]).filled(0)
            cells[np.isnan(cells)] = 0
            for odd in (it for it in (cells.min(), cells.max()) if not 0 <= it <= _MOST_IN_A_CELL):
                raise InputError(f"{file}: has cells of {odd:g}. Mark that value as no data.")
            return cells, raster.transform, raster.crs.to_wkt()
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{file}: is a damaged GeoTIFF ({error}). Use another copy.") from None


def _blocks(cells: NDArray[np.float32], side: int) -> Floats:
    for axis in (0, 1):
        cells = np.add.reduceat(cells, np.arange(0, cells.shape[axis], side), axis, np.float64)
    return np.asarray(cells, np.float64)

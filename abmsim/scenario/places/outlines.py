"""GeoJSON: places with their outlines, or the borders of the regions that places lie in."""

import json
from typing import Any, NamedTuple

import numpy as np

from abmsim.errors import InputError
from abmsim.files.numbers import parse_numbers
from abmsim.files.text import decode
from abmsim.scenario import limits
from abmsim.scenario.attachments.by_country import plain_title
from abmsim.scenario.places.listing import (
    Floats,
    PlaceList,
    Shape,
    check_coordinates,
    needing_the_extra,
    off_the_globe,
    title_of,
)
from abmsim.scenario.places.longitudes import side_by_side, turns_towards
from abmsim.scenario.sections.places import Places

_DETAIL = 1500  # across a map


class Features(NamedTuple):
    """Shapely's geometries in degrees, and each property as text, by its plain title."""

    geometries: Any
    properties: dict[str, list[str]]
    notes: tuple[str, ...] = ()

    @property
    def spots(self) -> list[str]:
        """Where each feature is in its file, for messages."""
        return [f"feature {number}" for number in range(1, len(self.geometries) + 1)]

    @property
    def shapes(self) -> list[Shape] | None:
        """The outlines, in as much detail as a map shows; or None if not all have one."""
        import shapely

        if (shapely.get_dimensions(self.geometries) < 2).any():
            return None
        x, y = shapely.get_coordinates(self.geometries).T
        rough = shapely.simplify(self.geometries, max(np.ptp(side_by_side(x)), np.ptp(y)) / _DETAIL)
        rings = (shapely.get_rings(shapely.get_parts(it)) for it in shapely.normalize(rough))
        return [list(map(shapely.get_coordinates, each)) for each in rings]


def read_features(content: bytes, file: str) -> Features:
    """Return the features of a file, in whatever reference system it names."""
    with needing_the_extra(f"{file}: reading GeoJSON"):
        import pyproj
        import shapely
        from shapely.geometry import shape

        from abmsim.scenario.places.repairs import repaired
    text = decode(content, file)
    try:
        document = json.loads(text)
        listed = document["features"] if document["type"] == "FeatureCollection" else [document]
        if not 0 < len(listed) <= limits.PLACES:
            raise InputError(f"{file}: has {len(listed):,} features. Give 1 to {limits.PLACES:,}.")
        for number in (n for n, it in enumerate(listed, 1) if not it["geometry"]):
            raise InputError(f"{file}: feature {number}: has no geometry. Remove it.")
        with np.errstate(invalid="ignore"):  # coordinates are checked below
            geometries = np.array([shape(it["geometry"]) for it in listed])
        if crs := document.get("crs"):
            to_degrees = pyproj.Transformer.from_crs(
                crs["properties"]["name"], 4326, always_xy=True
            )
            geometries = shapely.transform(geometries, to_degrees.transform, interleaved=False)
        rows = [
            {"id": it.get("id")}
            | {plain_title(key): cell for key, cell in (it.get("properties") or {}).items()}
            for it in listed
        ]
    except InputError:
        raise
    except pyproj.exceptions.ProjError:
        raise off_the_globe(file) from None
    except (
        *(ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError),
        shapely.errors.ShapelyError,
    ) as error:
        raise InputError(f"{file}: is not GeoJSON ({error!r}). Export it again.") from None
    titles = dict.fromkeys(title for row in rows for title, it in row.items() if it is not None)
    found = Features(geometries, {it: [_text(row.get(it)) for row in rows] for it in titles})
    for index in np.flatnonzero(shapely.is_empty(geometries)):
        raise InputError(f"{file}: {found.spots[index]}: has no geometry. Remove it.")
    points, owners = shapely.get_coordinates(geometries, return_index=True)
    check_coordinates(file, np.array(found.spots, object)[owners], *points.T)
    geometries, notes = repaired(geometries)
    return Features(geometries, found.properties, tuple(notes))


def _text(value: object) -> str:
    if isinstance(value, float):  # with an exponent, 1.234 cannot be taken for thousands
        return f"{value:.0f}" if value.is_integer() else f"{value:.16e}"
    return "" if value is None else str(value)


def read_outlined(content: bytes, file: str, section: Places) -> PlaceList:
    """Return a place for each feature, at its centre."""
    features = read_features(content, file)
    import shapely

    cells = dict(features.properties)
    name, code, people = (
        title_of(key, getattr(section, key), list(cells), file)
        for key in ("name", "id", "population")
    )
    if people is None:
        raise InputError(
            f"{file}: its features have no population. Name that property, as places.population; "
            "or give this file as places.outlines, beside a table or a raster."
        )
    if (name := name or code) is None:
        raise InputError(f"{file}: its features have no name. Name that property, as places.name.")
    x, y = shapely.get_coordinates(shapely.centroid(features.geometries)).T
    return PlaceList(
        *(features.spots, cells[name], cells[code] if code else None, x + turns_towards(x, 0), y),
        people=parse_numbers(cells[people], f"{file}: {people}"),
        attributes={title: it for title, it in cells.items() if title not in (name, code, people)},
        shapes=features.shapes,
        notes=features.notes,
    )


def regions_of(
    features: Features, file: str, section: Places, longitude: Floats, latitude: Floats
) -> tuple[list[str], int]:
    """Return the name of the outline that each point is in or nearest to, and how many are out."""
    import shapely

    if (title := title_of("name", section.outline_name, list(features.properties), file)) is None:
        raise InputError(f"{file}: has no names. Name that property, as places.outline_name.")
    tree = shapely.STRtree(features.geometries)
    # An outline may pass 180°, so each point is also tried a whole turn to the east and the west.
    points = shapely.points(longitude + np.array([[0], [360], [-360]]), latitude)
    regions = np.full(latitude.size, -1)
    for inside, within in (tree.query(it, "intersects") for it in points[::-1]):
        regions[inside] = within
    others, _ = tree.query(shapely.points(latitude, longitude), "intersects")
    if (outside := regions < 0).all() or np.unique(others).size > 2 * (~outside).sum():
        fix = "Their latitudes and longitudes look swapped." if others.size else "Check both files."
        raise InputError(
            f"{file}: {outside.sum():,} of the {regions.size:,} places lie in none of its "
            f"outlines. {fix}"
        )
    nearest = np.array([tree.nearest(it) for it in points[:, outside]])
    distances = shapely.distance(points[:, outside], features.geometries[nearest])
    regions[outside] = np.choose(distances.argmin(axis=0), nearest)
    return [features.properties[title][it] for it in regions], int(outside.sum())

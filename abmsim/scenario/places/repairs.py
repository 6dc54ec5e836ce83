"""Outlines made fit to have a centre: whole across the date line, and not self-crossing."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate

from abmsim.scenario.places.longitudes import turns_towards


def repaired(geometries: Any) -> tuple[Any, list[str]]:
    """Return Shapely's geometries, in which longitudes may now pass 180°, and what was assumed."""
    west, _, east, _ = shapely.bounds(geometries).T
    geometries, spanning, crossing = geometries.copy(), list[int](), list[int]()
    for index in np.flatnonzero((east - west > 180) | ~shapely.is_valid(geometries)).tolist():
        given = list(_parts(geometries[index]))
        parts = list(map(_by_short_edges, given))
        if parts != given:
            spanning.append(index)
        if not shapely.is_valid(parts).all():
            crossing.append(index)
        geometries[index] = _joined(shapely.make_valid(parts, method="structure"))
    found = {
        "edges that span over 180° are taken to cross the date line": spanning,
        "outlines that cross themselves are repaired": crossing,
    }
    return geometries, [
        f"{note}, in feature {some[0] + 1}" + f" and {len(some) - 1:,} more" * (len(some) > 1)
        for note, some in found.items()
        if some
    ]


def _parts(geometry: Any) -> Iterator[Any]:
    if hasattr(geometry, "geoms"):
        yield from (part for it in geometry.geoms for part in _parts(it))
    elif not geometry.is_empty:
        yield geometry


def _by_short_edges(part: Any) -> Any:
    """Return a part whose edges go the short way round, unless it goes round the whole globe."""
    rings = (shapely.get_coordinates(it)[:, 0] for it in shapely.get_rings(part))
    circles_a_pole = any(abs(np.unwrap(it, period=360)[-1] - it[0]) > 180 for it in rings)
    longitude = shapely.get_coordinates(part)[:, 0]
    if circles_a_pole or (abs(longitude) == 180).all():
        return part
    turns = turns_towards(longitude, np.unwrap(longitude, period=360))
    return shapely.transform(part, lambda points: points + np.outer(turns, (1, 0)))


def _joined(parts: Any) -> Any:
    """Return one geometry, with each part on the side of the date line where the largest is."""
    middles = shapely.get_x(shapely.centroid(parts))
    turns = turns_towards(middles, middles[shapely.area(parts).argmax()])
    return shapely.union_all(list(map(translate, parts, turns)))

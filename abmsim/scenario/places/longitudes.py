"""Longitudes on both sides of the date line, where 180° east meets 180° west."""

from typing import Any

import numpy as np

from abmsim.scenario.places.listing import Floats, Shape


def turns_towards(longitude: Any, target: Any) -> Any:
    """Return the multiple of 360° that brings a longitude nearest to a target."""
    return 360 * np.round((target - longitude) / 360)


def side_by_side(longitude: Floats) -> Floats:
    """Return longitudes for a map: from 0 to 360, if they lie on both sides of the date line."""
    return longitude % 360 if np.ptp(longitude % 360) < np.ptp(longitude) - 90 else longitude


def moved_towards(shape: Shape, longitude: float) -> Shape:
    """Return an outline, moved by whole turns of the globe to lie nearest to a longitude."""
    turns = turns_towards(np.concatenate(shape)[:, 0].mean(), longitude)
    return [np.add(ring, (turns, 0)) for ring in shape]

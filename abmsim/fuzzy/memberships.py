"""β(η), γ(η) and κc(η) as scikit-fuzzy membership functions."""

from typing import NamedTuple

import numpy as np
import skfuzzy
from numpy.typing import NDArray

from abmsim.scenario.sections.shapes import Memberships, Shape

Array = NDArray[np.float64]

_SIGMOID_WIDTHS = 16  # this many times 1 / slope from its centre, a sigmoid is flat to 1e-7


class Rates(NamedTuple):
    """The three memberships, each by load. Transmission leaves out the paper's factor c."""

    transmission: Array
    recovery: Array
    death: Array


def shape_values(shape: Shape, loads: Array) -> Array:
    """Return a shape's values at a 1-D array of loads."""
    if shape.shape == "sigmoid":
        with np.errstate(over="ignore"):
            membership = skfuzzy.sigmf(loads, shape.centre, shape.slope)
    elif shape.shape == "points":
        membership = skfuzzy.interp_membership(shape.at, shape.values, loads, zero_outside_x=False)
    else:
        membership = (skfuzzy.trimf if shape.shape == "triangle" else skfuzzy.trapmf)(
            loads, shape.at
        )
    return np.asarray(shape.low + (shape.high - shape.low) * membership)


def membership_tables(memberships: Memberships, loads: Array, *, treatment: float = 0.0) -> Rates:
    """Return the memberships at `loads`.

    Treatment shrinks how far recovery and death depart from their values at a load of 0.
    """
    given, loads = memberships, np.append(np.ravel(loads), 0.0).astype(float)

    def ramp(start: float) -> Array:
        full = given.full_load
        return np.asarray(skfuzzy.trimf(np.minimum(loads, full), [start, full, full]))

    def curve(shape: Shape | None, papers: Array, kept: float) -> Array:
        values = papers if shape is None else shape_values(shape, loads)
        return np.asarray(values[-1] + (values[:-1] - values[-1]) * kept)

    severity = ramp(0)
    death = (1 - given.survival - given.base_death) * severity + given.base_death
    return Rates(
        transmission=curve(given.transmission, ramp(given.least_load), 1),
        recovery=curve(given.recovery, (given.base_recovery - 1) * severity + 1, 1 - treatment),
        death=curve(given.death, death, 1 - treatment),
    )


def corners(memberships: Memberships) -> list[float]:
    """Return the loads at which a curve has a kink. Past the last, every curve is flat."""
    loads = [memberships.least_load, memberships.full_load]
    for shape in (memberships.transmission, memberships.recovery, memberships.death):
        if shape is not None and shape.centre is not None and shape.slope:
            loads.append(shape.centre + _SIGMOID_WIDTHS / abs(shape.slope))
        elif shape is not None and shape.at:
            loads += [*shape.at, shape.at[-1] * 1.001]  # an upright side drops just past its load
    return sorted({float(load) for load in loads if load >= 0})

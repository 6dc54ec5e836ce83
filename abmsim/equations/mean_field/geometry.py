"""The chance that two people, each placed uniformly at random, are in range of each other."""

import math

import numpy as np

from abmsim.scenario.inputs import Values
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.plans import Plan
from abmsim.scenario.sections.quantities import evaluate
from abmsim.scenario.sections.spaces import Grid, Mixed

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


def meeting_chance(scenario: Scenario, values: Values) -> float:
    """Return the chance that a given pair is in range in a step, allowing for the edges."""
    if (space := scenario.space) is None:
        return 0.0
    if isinstance(space, Mixed):
        return min(1.0, float(evaluate(space.contacts, values)) / max(scenario.population - 1, 1))
    radius = float(evaluate(space.radius, values))
    if isinstance(space, Grid):
        return _on_grid(space, int(round(radius, 4)))
    if isinstance(space, Plan):
        side = math.sqrt(scenario.floor_plan.areas.sum()) * space.scale
        return _in_rectangle(side, side, radius)
    if space.torus:
        return _on_torus(space.width / 2, space.height / 2, radius)
    return _in_rectangle(space.width, space.height, radius)


def _on_grid(grid: Grid, radius: int) -> float:
    radius = min(radius, grid.width + grid.height)
    if grid.torus:
        gaps = np.minimum(np.arange(grid.width), grid.width - np.arange(grid.width))
        left = radius - gaps[gaps <= radius] * (grid.neighbourhood == "von_neumann")
        return float(np.minimum(2 * left + 1, grid.height).sum()) / (grid.width * grid.height)
    across = np.arange(min(radius, grid.width - 1) + 1.0)
    pairs_across = np.where(across == 0, 1, 2) * (grid.width - across)
    up = np.minimum(radius - across * (grid.neighbourhood == "von_neumann"), grid.height - 1)
    pairs_up = grid.height * (2 * up + 1) - up * (up + 1)
    return min(1.0, float(pairs_across @ pairs_up) / (grid.width * grid.height) ** 2)


def _in_rectangle(width: float, height: float, radius: float) -> float:
    """Integrate, over the gap in x, the chance that the gap in y is small enough."""
    if radius <= min(width, height):
        area = width * height
        overlap = math.pi * area - 4 / 3 * (width + height) * radius + radius**2 / 2
        return radius**2 * overlap / area**2
    sure = min(math.sqrt(max(radius**2 - height**2, 0)), width)  # up to here any gap in y will do
    half = (min(radius, width) - sure) / 2
    across = sure + half * (_NODES + 1)
    up = np.minimum(np.sqrt(np.maximum(radius**2 - across**2, 0)) / height, 1)
    rest = half * _WEIGHTS @ (2 * (width - across) / width**2 * up * (2 - up))
    return min(1.0, float(sure / width * (2 - sure / width) + rest))


def _on_torus(across: float, up: float, radius: float) -> float:
    """Return the share of the gaps, which are even up to `across` and `up`, within the radius."""

    def area_to(x: float) -> float:
        return (x * math.sqrt(radius**2 - x**2) + radius**2 * math.asin(x / radius)) / 2

    sure = min(math.sqrt(max(radius**2 - up**2, 0)), across)  # up to here any gap in y will do
    rest = area_to(min(radius, across)) - area_to(sure) if radius else 0.0
    return (sure * up + rest) / (across * up)

"""Pictures of the space: people in it, heat over it, and floor plans."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from numpy.typing import NDArray

from abmsim.plots.curves import Names, count_axis
from abmsim.plots.style import INK, colour, literal, new_figure
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.plans import Plan
from abmsim.scenario.sections.spaces import Grid

_PLAN_TINTS = {"wall": "#3a3a3a", "outside": "#ffffff", "door": "#e8dcc0", "floor": "#fbfbfb"}
_ZONE_TINTS = ("#e9eef4", "#eef3e8", "#f5eeea", "#f0ebf3")


def _frame(axes: Axes, scenario: Scenario) -> tuple[float, float, float, float]:
    """Fit axes to the space, and return its left, right, bottom and top."""
    assert scenario.extent is not None
    on_grid = isinstance(scenario.space, Grid)
    edge, unit = 0.5 * on_grid, "cells" if on_grid else "m"
    box = -edge, scenario.extent[0] + edge, -edge, scenario.extent[1] + edge
    axes.set(xlim=box[:2], ylim=box[2:], xlabel=unit, ylabel=unit, aspect="equal")
    axes.spines[:].set_visible(True)
    axes.grid(False)
    return box


def draw_space(axes: Axes, scenario: Scenario) -> None:
    """Draw the empty space: for a floor plan, its zones below what follows and walls above."""
    box = _frame(axes, scenario)
    if not isinstance(scenario.space, Plan):
        return
    plan = scenario.floor_plan
    tints = {
        zone: _ZONE_TINTS[i % len(_ZONE_TINTS)] for i, zone in enumerate(plan.zones)
    } | _PLAN_TINTS
    picture = np.array([to_rgba(tints[meaning]) for meaning in plan.meanings], np.float32)[
        plan.marks
    ]
    axes.imshow(picture, extent=box, origin="lower", zorder=0)
    picture[..., 3] = np.array([meaning == "wall" for meaning in plan.meanings])[plan.marks]
    axes.imshow(picture, extent=box, origin="lower", zorder=2)
    for code, zone in list(enumerate(plan.zones))[1:]:
        lines, columns = np.nonzero(plan.tiles == code)
        nearest = np.argmin((lines - lines.mean()) ** 2 + (columns - columns.mean()) ** 2)
        x, y = ((at[nearest] + 0.5) * scenario.space.scale for at in (columns, lines))
        backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1.5}
        axes.text(
            x, y, literal(zone), ha="center", va="center", size=8, color=INK, bbox=backing, zorder=3
        )


def draw_people(axes: Axes, scenario: Scenario, people: pd.DataFrame, radius: float = 0) -> None:
    """Draw those who are present as dots, with a ring of `radius` around the infectious."""
    people = people[people["present"]]
    size = float(np.clip(6000 / max(scenario.population, 1), 0.3, 22))
    for code, state in enumerate(scenario.states):
        these, infectious = people[people["state"] == state], state in scenario.infectious
        label, tint = literal(scenario.labels.get(state, state)), Names.of(scenario).colours[code]
        axes.scatter(
            these["x"], these["y"], size, tint, label=label, linewidths=0, zorder=4 + infectious
        )
        if infectious and radius:
            centres = these[["x", "y"]].to_numpy(float)
            style: dict[str, Any] = {
                "color": tint,
                "alpha": 0.2,
                "linewidth": 0,
                "units": "xy",
                "zorder": 1,
            }
            rings = EllipseCollection(
                2 * radius, 2 * radius, 0, offsets=centres, offset_transform=axes.transData, **style
            )
            axes.add_collection(rings, autolim=False)


def draw_heat(axes: Axes, scenario: Scenario, heat: NDArray[np.float64], label: str) -> None:
    """Draw amounts by [y, x] over the space, with a colour bar."""
    draw_space(axes, scenario)
    left, right, bottom, top = _frame(axes, scenario)
    side = max((right - left) / heat.shape[1], (top - bottom) / heat.shape[0])
    box = left, left + side * heat.shape[1], bottom, bottom + side * heat.shape[0]
    shown = np.ma.masked_equal(heat, 0)
    image = axes.imshow(
        shown, extent=box, origin="lower", cmap="YlOrRd", vmin=0, vmax=heat.max() or 1, zorder=1
    )
    axes.figure.colorbar(image, ax=axes, label=label, shrink=0.8)
    _frame(axes, scenario)


def plot_building(
    scenario: Scenario, zones: pd.DataFrame, hours: pd.DataFrame, exposure: NDArray[np.float64]
) -> Figure:
    """Draw exposure over a floor plan, above infections by zone and by hour."""
    figure, (plan, unused, by_zone, by_hour) = new_figure(2, 2, size=(10, 8))
    grid = plan.get_gridspec()
    assert grid is not None
    grid.set_height_ratios([1.7, 1])
    unused.remove()
    plan.set_subplotspec(grid[0, :])
    draw_heat(plan, scenario, exposure, "hours of exposure a run")
    plan.set_title(
        literal(f"{Names.of(scenario).title}: where people at risk had a contact"), loc="left"
    )
    busiest = zones.nlargest(15, "infections").iloc[::-1]
    by_zone.barh(
        [literal(zone) for zone in busiest["zone"]], busiest["infections"], color=colour(1)
    )
    by_zone.set_xlabel("infections a run")
    by_hour.bar(hours["hour"], hours["infections"], width=0.9, align="edge", color=colour(1))
    by_hour.set(xlabel="hour of the day", xticks=range(0, 25, 3), xlim=(0, 24))
    count_axis(by_hour, "infections a run")
    return figure

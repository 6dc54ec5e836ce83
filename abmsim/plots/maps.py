"""Places on a map: as outlines if they have them, and otherwise as dots."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import Collection, PathCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import PercentFormatter
from numpy.typing import NDArray

from abmsim.plots.style import INK, MUTED, can_be_drawn, literal, new_figure
from abmsim.scenario.places.atlas import Atlas
from abmsim.scenario.places.listing import Shape

_MOST_NAMES, _MOMENTS = 8, 4
_UNTOUCHED = "#d9d9d9"
INCIDENCE = "infections a day in 1,000"


class PlaceMap:
    """A map of the places, which `show` colours by a value for each. NaN is grey."""

    def __init__(self, axes: Axes, atlas: Atlas, inches: float, colours: str, norm: Normalize):
        self._axes, self._atlas = axes, atlas
        self._x, self._order = atlas.map_longitude, np.argsort(atlas.sizes)
        tints: Any = {"cmap": colormaps[colours].with_extremes(bad=_UNTOUCHED), "norm": norm}
        self._add_shapes(atlas.borders, facecolor="none", edgecolor=MUTED, zorder=3)
        self.artist: Collection
        if atlas.shapes:
            shapes = [atlas.shapes[it] for it in self._order]
            self.artist = self._add_shapes(shapes, edgecolor="white", **tints)
        else:
            # All dots together cover a share of the map; a village stays just visible.
            room, share = (72 * inches) ** 2, np.sqrt(atlas.sizes) / np.sqrt(atlas.sizes).sum()
            areas = (0.16 * room * share).clip(1, room / 400)[self._order]
            where = self._x[self._order], atlas.latitude[self._order]
            self.artist = axes.scatter(*where, areas, 0 * areas, linewidths=0, **tints)
        axes.autoscale_view()
        axes.set_aspect(1 / max(math.cos(math.radians(atlas.latitude.mean())), 0.1), "datalim")
        axes.set_axis_off()

    def _add_shapes(self, shapes: list[Shape], **style: Any) -> Collection:
        paths = [
            Path.make_compound_path(*(Path(it, closed=True) for it in rings)) for rings in shapes
        ]
        drawn = self._axes.add_collection(PathCollection(paths, linewidth=0.4, **style), False)
        self._axes.update_datalim(
            np.concatenate([np.empty((0, 2)), *(it.vertices for it in paths)])
        )
        return drawn

    def show(self, values: Any) -> None:
        """Colour the places."""
        self.artist.set_array(np.ma.masked_invalid(np.asarray(values, float)[self._order]))

    def name_the_largest(self) -> None:
        """Write the names of large places that are not too near each other."""
        points, named = np.column_stack([self._x, self._atlas.latitude]), list[int]()
        apart = np.ptp(points, axis=0).max() * np.array([0.2, 0.06])
        for place in self._order[:-100:-1]:
            name = self._atlas.names[place]
            has_room = (abs(points[named] - points[place]) > apart).any(axis=1).all()
            if (
                has_room
                and len(named) < _MOST_NAMES
                and can_be_drawn(name)
                and self._atlas.has_names
            ):
                named.append(place)
                text = self._axes.annotate(
                    literal(name[:30]), points[place], (0, 5), textcoords="offset points"
                )
                halo = [withStroke(linewidth=2, foreground="white")]
                text.set(ha="center", size=8, color=INK, path_effects=halo, in_layout=False)


def incidence_map(axes: Axes, atlas: Atlas, inches: float, per_1000: NDArray[Any]) -> PlaceMap:
    """Return a map whose colour scale suits the incidence `per_1000`, by [period, place]."""
    top = max(np.quantile(per_1000.max(axis=0), 0.9), per_1000.max() / 10, 1e-3)
    return PlaceMap(axes, atlas, inches, "YlOrRd", LogNorm(top / 300, top))


def plot_map(
    atlas: Atlas, table: pd.DataFrame, days: NDArray[Any], incidence: NDArray[Any], title: str
) -> Figure:
    """Draw each place's day of arrival and attack rate, above four snapshots of the first run."""
    figure, panels = new_figure(2, _MOMENTS, size=(12, 8.4))
    grid = panels[0].get_gridspec()
    assert grid is not None
    grid.set_height_ratios([1.9, 1])
    views = {
        "Day of the first case (grey: none)": ("arrival_day", "viridis_r"),
        "Attack rate": ("attack_rate", "magma_r"),
    }
    for index, (heading, (column, colours)) in enumerate(views.items()):
        axes, values = panels[2 * index], table[column].where(table["reached"] > 0)
        panels[2 * index + 1].remove()
        axes.set_subplotspec(grid[0, 2 * index : 2 * index + 2])
        top = max(values.fillna(0).max(), 1e-9 if index else 1)
        drawn = PlaceMap(axes, atlas, 5, colours, Normalize(0, top))
        drawn.show(values)
        drawn.name_the_largest()
        ticks = PercentFormatter(1) if index else None
        figure.colorbar(drawn.artist, ax=axes, shrink=0.7, format=ticks)
        axes.set_title(heading)
    per_1000, so_far = incidence * 1000 / atlas.sizes, incidence.sum(axis=1).cumsum()
    for axes, share in zip(panels[_MOMENTS:], (1e-3, 0.03, 0.4, 0.97), strict=True):
        if not days.size:
            axes.remove()
            continue
        period = int(np.searchsorted(so_far, share * so_far[-1]))
        drawn = incidence_map(axes, atlas, 2.5, per_1000)
        drawn.show(per_1000[period])
        axes.set_title(f"Day {days[period]:,.0f} of the first run", fontsize="medium")
    if days.size:
        figure.colorbar(drawn.artist, ax=panels[-1], label=INCIDENCE, format="%g", shrink=0.8)
    figure.suptitle(literal(f"{title} in {atlas.sizes.size:,} places"))
    return figure

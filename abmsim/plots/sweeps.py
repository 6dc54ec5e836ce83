"""Outcomes over the values of a sweep."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from abmsim.plots.curves import Names, count_axis, draw_band
from abmsim.plots.style import colour, literal, new_figure, short_number

_MOST_TICKS, _MOST_OUTCOMES = 10, 9


def _text(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _label_places(axis: Axis, values: Any) -> None:
    every = -(-len(values) // _MOST_TICKS)
    axis.set_ticks(range(len(values))[::every], [literal(_text(v)) for v in values][::every])


def plot_sweep(
    bands: Mapping[Any, pd.DataFrame],
    table: pd.DataFrame,
    key: str,
    outcomes: list[str],
    names: Names,
) -> Figure:
    """Draw the infected at values of one key, and each outcome against that key."""
    outcomes = outcomes[:_MOST_OUTCOMES]
    figure, panels = new_figure(len(outcomes), 2, size=(11, max(5.5, 1.3 * len(outcomes))))
    curves, grid = panels[0], panels[0].get_gridspec()
    assert grid is not None
    grid.set_width_ratios([1.7, 1])
    for unused in panels[2::2]:
        unused.remove()
    curves.set_subplotspec(grid[:, 0])
    tints = colormaps["viridis"](np.linspace(0, 0.9, len(bands)))
    for (value, band), tint in zip(bands.items(), tints, strict=True):
        draw_band(curves, band, names, tint, _text(value))
    count_axis(curves, names.infected_in_short)
    curves.set_xlabel(names.axis)
    curves.set_title(literal(names.title_of_bands), loc="left")
    curves.legend(title=literal(key), frameon=False)
    for axes, outcome in zip(panels[1::2], outcomes, strict=True):
        rows = table[table["outcome"] == outcome]
        if pd.api.types.is_numeric_dtype(rows[key]):
            rows = rows.sort_values(key)
            at = rows[key].to_numpy(float)
        else:
            at = np.arange(len(rows))
            _label_places(axes.xaxis, rows[key])
        axes.plot(at, rows["median"], marker="o", markersize=4, color=colour(0))
        axes.fill_between(at, rows["q05"], rows["q95"], color=colour(0), alpha=0.18, linewidth=0)
        count_axis(axes, textwrap.fill(outcome.replace("_", " "), 14))
    panels[-1].set_xlabel(literal(key))
    return figure


def plot_heat_maps(
    table: pd.DataFrame, keys: list[str], outcomes: list[str], names: Names
) -> Figure:
    """Draw each outcome's mean over the first two keys, averaging over any others."""
    outcomes, columns = outcomes[:_MOST_OUTCOMES], min(len(outcomes), 3)
    lines = -(-len(outcomes) // columns)
    figure, panels = new_figure(lines, columns, size=(4.8 * columns, 4.3 * lines))
    for unused in panels[len(outcomes) :]:
        unused.remove()
    for axes, outcome in zip(panels, outcomes, strict=False):
        rows = table[table["outcome"] == outcome]
        means = rows.pivot_table("mean", index=keys[1], columns=keys[0], sort=False)
        image = axes.imshow(means.to_numpy(), origin="lower", aspect="auto", cmap="viridis")
        figure.colorbar(image, ax=axes, format=FuncFormatter(short_number))
        _label_places(axes.xaxis, means.columns)
        _label_places(axes.yaxis, means.index)
        axes.tick_params(axis="x", labelrotation=45 * (len(means.columns) > 5))
        axes.set(xlabel=literal(keys[0]), ylabel=literal(keys[1]), title=literal(f"mean {outcome}"))
        axes.grid(False)
    others = f", averaged over {', '.join(keys[2:])}" * (len(keys) > 2)
    figure.suptitle(literal(names.title + others))
    return figure

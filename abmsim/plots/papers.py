"""The figures that the papers' scripts are made of."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure

from abmsim.plots.places import draw_people, draw_space
from abmsim.plots.style import MUTED, colour, literal, new_figure
from abmsim.scenario.loading import Changes, Source, load_agent_scenario

_DISTINCT_COLOURS = 6


def plot_panels(
    panels: Mapping[str, Mapping[Any, pd.Series]],
    x_label: str,
    y_label: str,
    *,
    legend: str = "",
    dots: Mapping[str, pd.Series] | None = None,
    dots_label: str = "the paper",
) -> Figure:
    """Draw named lines in each named panel, over that panel's `dots` if it has some."""
    columns = min(len(panels), 2)
    rows = -(-len(panels) // columns)
    figure, all_axes = new_figure(rows, columns, size=(10, 1 + 3 * rows))
    for axes, (title, lines) in zip(all_axes, panels.items(), strict=False):
        graded = colormaps["viridis"](np.linspace(0, 0.9, len(lines)))
        for index, (name, line) in enumerate(lines.items()):
            tint = colour(index) if len(lines) <= _DISTINCT_COLOURS else graded[index]
            axes.plot(line.index, line, color=tint, label=literal(name))
        if dots and title in dots:
            size = 8 if len(dots[title]) > 20 else 36
            axes.scatter(
                dots[title].index, dots[title], size, MUTED, label=dots_label, linewidths=0
            )
        axes.set(title=literal(title), xlabel=x_label, ylabel=y_label, ylim=(0, None))
        if x_label == "date":
            axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
        axes.tick_params(axis="x", labelrotation=45 * (x_label == "quarter"))
    entries = {
        label: mark
        for axes in all_axes
        for mark, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, title=legend, loc="outside right upper", frameon=False)
    return figure


def plot_snapshots(source: Source, changes: Changes, people: Mapping[int, pd.DataFrame]) -> Figure:
    """Draw the people of a scenario at the given steps, side by side."""
    scenario = load_agent_scenario(source, changes)
    figure, panels = new_figure(1, len(people), size=(11, 3.3))
    for axes, (step, now) in zip(panels, people.items(), strict=True):
        draw_space(axes, scenario)
        draw_people(axes, scenario, now)
        axes.set_title(f"step {step}")
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    return figure

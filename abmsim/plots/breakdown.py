"""Outcomes, and the course of the outbreak, in each group."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from numpy.typing import NDArray

from abmsim.plots.curves import Names, count_axis
from abmsim.plots.style import INK, colour, literal, new_figure

_MOST_GROUPS, _MOST_CURVES, _MOST_ARMS, _MOST_OUTCOMES = 31, 12, 8, 4


def plot_breakdown(
    table: pd.DataFrame,
    title: str,
    outcomes: list[str],
    course: NDArray[np.float64] | None,
    names: Names,
) -> Figure:
    """Draw the largest groups. `course` has one scenario's incidence by [group, step]."""
    arms, outcomes = list(table["arm"].unique())[:_MOST_ARMS], outcomes[:_MOST_OUTCOMES]
    groups = table[(table["arm"] == arms[0]) & (table["outcome"] == outcomes[0])].reset_index()
    shown = groups.nlargest(_MOST_GROUPS, "people").sort_index()
    height, rows = 1.6 + len(shown) * (0.17 + 0.07 * len(arms)), 1 + (course is not None)
    figure, panels = new_figure(rows, len(outcomes), size=(10, height + 3.2 * (rows - 1)))
    for axes, outcome in zip(panels[-len(outcomes) :], outcomes, strict=True):
        for index, arm in enumerate(arms):
            of_arm = table[(table["arm"] == arm) & (table["outcome"] == outcome)]
            spread = of_arm.set_index(title).reindex(shown[title])
            places = np.arange(len(shown)) + (index - (len(arms) - 1) / 2) * 0.8 / len(arms)
            tint = INK if len(arms) > 1 and not index else colour(max(index - 1, 0))
            label = literal(arm) if outcome == outcomes[0] and len(arms) > 1 else None
            axes.barh(places, spread["mean"], 0.8 / len(arms), color=tint, label=label, alpha=0.85)
            axes.hlines(places, spread["q05"], spread["q95"], color=INK, linewidth=0.8)
        labels = [
            literal(textwrap.shorten(it, 30)) * (outcome == outcomes[0]) for it in shown[title]
        ]
        axes.set_yticks(range(len(shown)), labels)
        axes.set(ylim=(len(shown) - 0.5, -0.5), xlabel=literal(outcome.replace("_", " ")))
        axes.locator_params(axis="x", nbins=4)
        axes.grid(False, axis="y")
        if outcome == "attack_rate":
            axes.xaxis.set_major_formatter(PercentFormatter(1))
    if course is None:
        figure.legend(loc="outside lower center", ncols=min(len(arms), 4), frameon=False)
    else:
        grid = panels[0].get_gridspec()
        assert grid is not None
        grid.set_height_ratios([3.2, height])
        for unused in panels[1 : len(outcomes)]:
            unused.remove()
        panels[0].set_subplotspec(grid[0, :])
        _draw_course(
            panels[0], groups.nlargest(_MOST_CURVES, "people").sort_index(), title, course, names
        )
    largest = f", the {len(shown)} largest of {len(groups):,}" * (len(shown) < len(groups))
    band = f"\nMeans, and {names.band}" * bool(names.band)
    figure.suptitle(literal(f"{names.title}, by {title}{largest}{band}"))
    return figure


def _draw_course(
    axes: Axes, groups: pd.DataFrame, title: str, course: NDArray[np.float64], names: Names
) -> None:
    stride = max(round(1 / names.step_days), 1, course.shape[1] // 400)
    starts = np.arange(1, course.shape[1] - stride + 1, stride)
    tints = colormaps["viridis"](np.linspace(0, 0.92, len(groups)))
    for (index, group), tint in zip(groups.iterrows(), tints, strict=True):
        so_far = course[index].cumsum() * 1000
        a_day = (so_far[starts + stride - 1] - so_far[starts - 1]) / (stride * names.step_days)
        label = literal(textwrap.shorten(group[title], 30))
        axes.plot((starts + stride - 1) * names.step_time, a_day, color=tint, label=label)
    count_axis(axes, "infections a day in 1,000")
    axes.set_xlabel(names.axis)
    axes.margins(x=0)
    axes.legend(title=literal(title), frameon=False, ncols=2, fontsize="small")

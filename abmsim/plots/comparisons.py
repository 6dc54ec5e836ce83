"""A base beside its policies."""

import textwrap
from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from abmsim.plots.curves import Names, count_axis, draw_band
from abmsim.plots.style import INK, colour, literal, new_figure

_TITLES = {
    "infections": "infections averted",
    "peak": "peak lowered by",
    "deaths": "deaths averted",
}


def plot_comparison(
    bands: Mapping[str, pd.DataFrame], table: pd.DataFrame, names: Names, runs: int
) -> Figure:
    """Draw each scenario's infected, the base first, over what each policy averts."""
    outcomes, policies = list(table["outcome"].unique()), list(bands)[1:]
    lower = 1 + 0.35 * len(policies)
    figure, panels = new_figure(2, len(outcomes), size=(9, 4.4 + lower))
    grid = panels[0].get_gridspec()
    assert grid is not None
    grid.set_height_ratios([3.6, lower])
    for unused in panels[1 : len(outcomes)]:
        unused.remove()
    top = panels[0]
    top.set_subplotspec(grid[0, :])
    tints = dict(zip(bands, [INK, *map(colour, range(len(policies)))], strict=True))
    for name, band in bands.items():
        draw_band(top, band, names, tints[name], name)
    count_axis(top, textwrap.shorten(names.infected, 50))
    top.set_xlabel(names.time)
    top.set_title(literal(f"{names.title}, median and 90% of {runs:,} paired runs"), loc="left")
    top.legend(frameon=False)
    for axes, outcome in zip(panels[len(outcomes) :], outcomes, strict=True):
        for row in table[table["outcome"] == outcome].itertuples():
            place, tint = policies.index(row.scenario), tints[row.scenario]
            axes.errorbar(
                row.averted, place, xerr=row.high - row.averted, fmt="o", color=tint, capsize=4
            )
        labels = [literal(textwrap.fill(name, 24)) * (outcome == outcomes[0]) for name in policies]
        axes.set_yticks(range(len(policies)), labels)
        axes.set_ylim(len(policies) - 0.5, -0.5)
        axes.axvline(0, color=INK, linewidth=0.8)
        axes.locator_params(axis="x", nbins=4)
        axes.set_xlabel(f"{_TITLES[outcome]}\n(mean, 95% interval)")
    return figure

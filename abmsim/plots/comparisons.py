"""A base beside its policies."""

import textwrap
from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from abmsim.plots.curves import Names, count_axis, draw_band
from abmsim.plots.style import INK, colour, literal, new_figure, short_number
from abmsim.scenario.sections.outcomes import COST

_TITLES = {
    "infections": "infections averted",
    "peak": "peak lowered by",
    "deaths": "deaths averted",
}
_IN_A_ROW, _MOST_OUTCOMES = 4, 16


def _title(outcome: str, is_cost: bool) -> str:
    said = f"{outcome.replace('_', ' ')} {'added' if is_cost else 'lowered by'}"
    return _TITLES.get(outcome) or literal(textwrap.fill(said, 30))


def plot_comparison(
    bands: Mapping[str, pd.DataFrame], table: pd.DataFrame, names: Names, interval: str
) -> Figure:
    """Draw each scenario's infected, the base first, over what each policy averts."""
    outcomes, policies = list(table["outcome"].unique()), list(bands)[1:]
    outcomes, lower = outcomes[:_MOST_OUTCOMES], 1 + 0.35 * len(policies)
    rows = -(-len(outcomes) // _IN_A_ROW)
    columns = -(-len(outcomes) // rows)
    figure, panels = new_figure(1 + rows, columns, size=(max(9, 2.8 * columns), 4.4 + lower * rows))
    grid = panels[0].get_gridspec()
    assert grid is not None
    grid.set_height_ratios([3.6, *[lower - 0.5 * (rows > 1)] * rows])
    for unused in [*panels[1:columns], *panels[columns + len(outcomes) :]]:
        unused.remove()
    top = panels[0]
    top.set_subplotspec(grid[0, :])
    tints = dict(zip(bands, [INK, *map(colour, range(len(policies)))], strict=True))
    for name, band in bands.items():
        draw_band(top, band, names, tints[name], name)
    count_axis(top, names.infected_in_short)
    top.set_xlabel(names.axis)
    top.set_title(literal(names.title_of_bands), loc="left")
    top.legend(frameon=False)
    for axes, outcome in zip(panels[columns:], outcomes, strict=False):
        rows_of = table[table["outcome"] == outcome]
        is_cost = outcome == COST or (outcome not in _TITLES and not rows_of["base"].any())
        for row in rows_of.itertuples():
            place, tint = policies.index(row.scenario), tints[row.scenario]
            sign = -1 if is_cost else 1
            axes.plot(
                [sign * row.low, sign * row.high], [place] * 2, "|-", color=tint, markersize=8
            )
            axes.plot(sign * row.averted, place, "o", color=tint)
        labels = [
            literal(textwrap.fill(name, 24)) * (outcome in outcomes[::columns]) for name in policies
        ]
        axes.set_yticks(range(len(policies)), labels)
        axes.set_ylim(len(policies) - 0.5, -0.5)
        axes.axvline(0, color=INK, linewidth=0.8)
        if not rows_of[["low", "high"]].to_numpy().any():
            axes.set_xlim(-1, 1)  # or the axis would show rounding errors
        axes.locator_params(axis="x", nbins=4)
        axes.xaxis.set_major_formatter(short_number)
        axes.set_xlabel(f"{_title(outcome, is_cost)}\n(mean, {interval})")
    return figure

"""A calibration: its band over the reports, and its posterior."""

import pandas as pd
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure

from abmsim.plots.curves import count_axis
from abmsim.plots.style import INK, colour, literal, new_figure

_MOST_COLUMNS = 4


def plot_calibration(
    predictive: pd.DataFrame, posterior: pd.DataFrame, parameters: pd.DataFrame, title: str
) -> Figure:
    """Draw the predictive band, above each parameter's posterior across its prior."""
    columns = min(len(parameters), _MOST_COLUMNS)
    rows = -(-len(parameters) // columns)
    figure, panels = new_figure(1 + rows, columns, size=(9, 4 + 2 * rows))
    top, grid = panels[0], panels[0].get_gridspec()
    assert grid is not None
    grid.set_height_ratios([2, *[1] * rows])
    for unused in (*panels[1:columns], *panels[columns + len(parameters) :]):
        unused.remove()
    top.set_subplotspec(grid[0, :])
    dates, tint = predictive["date"], colour(0)
    top.fill_between(
        dates,
        predictive["low"],
        predictive["high"],
        color=tint,
        alpha=0.2,
        lw=0,
        label="90% of runs",
    )
    top.plot(dates, predictive["median"], color=tint, label="median")
    top.plot(dates, predictive["observed"], "o", color=INK, markersize=4, label="reported")
    top.xaxis.set_major_formatter(ConciseDateFormatter(top.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
    count_axis(top, "people")
    top.set_title(literal(f"{title}, calibrated"), loc="left")
    top.legend(frameon=False)
    for axes, row in zip(panels[columns:], parameters.itertuples(), strict=False):
        prior = row.prior_low, row.prior_high
        axes.hist(
            posterior[row.parameter], 40, range=prior, weights=posterior["weight"], color=tint
        )
        axes.set(xlabel=literal(row.parameter), xlim=prior, yticks=[])
    panels[columns].set_ylabel("posterior")
    return figure

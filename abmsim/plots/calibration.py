"""A calibration: its band over the reports, and its posterior."""

import pandas as pd
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure

from abmsim.plots.curves import count_axis
from abmsim.plots.style import INK, colour, literal, new_figure

_MOST_COLUMNS = 4


def plot_calibration(
    predictive: pd.DataFrame,
    posterior: pd.DataFrame,
    parameters: pd.DataFrame,
    title: str,
    band: str,
) -> Figure:
    """Draw the predictive band, with its label, above each parameter's posterior."""
    columns = min(len(parameters), _MOST_COLUMNS)
    rows = -(-len(parameters) // columns)
    series = list(
        predictive.groupby(predictive.get("series", pd.Series("", predictive.index)), sort=False)
    )
    tops, tint = len(series), colour(0)
    figure, panels = new_figure(tops + rows, columns, size=(9, 1.6 + 2.4 * tops + 2 * rows))
    grid = panels[0].get_gridspec()
    assert grid is not None
    grid.set_height_ratios([*[2 if tops == 1 else 1.5] * tops, *[1] * rows])
    for unused in panels[tops * columns + len(parameters) :]:
        unused.remove()
    for line, (name, own) in enumerate(series):
        top, *others = panels[line * columns : (line + 1) * columns]
        for unused in others:
            unused.remove()
        top.set_subplotspec(grid[line, :])
        dates = own["date"]
        top.fill_between(dates, own["low"], own["high"], color=tint, alpha=0.2, lw=0, label=band)
        top.plot(dates, own["median"], color=tint, label="median")
        top.plot(dates, own["observed"], "o", color=INK, markersize=4, label="reported")
        top.xaxis.set_major_formatter(ConciseDateFormatter(top.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
        count_axis(top, str(name).replace("_", " ") or "people")
    panels[0].set_title(literal(title), loc="left")
    panels[0].legend(frameon=False)
    for axes, row in zip(panels[tops * columns :], parameters.itertuples(), strict=False):
        prior = row.prior_low, row.prior_high
        axes.hist(
            posterior[row.parameter], 40, range=prior, weights=posterior["weight"], color=tint
        )
        axes.set(xlabel=literal(row.parameter), xlim=prior, yticks=[])
    panels[tops * columns].set_ylabel("posterior")
    return figure

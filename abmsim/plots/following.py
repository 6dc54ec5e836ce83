"""A fit over time, and the reports that runs from it would give."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

from abmsim.plots.style import INK, MUTED, colour, literal, new_figure, short_number


def _draw_band(axes: Axes, rows: pd.DataFrame, tint: str, label: str) -> None:
    axes.fill_between(rows["date"], rows["low"], rows["high"], color=tint, alpha=0.2, lw=0)
    axes.plot(rows["date"], rows["median"], color=tint, label=literal(label))


def _finish(axes: Axes, name: object) -> None:
    axes.set_ylim(bottom=0)
    axes.set_ylabel(literal(str(name).replace("_", " ")))
    is_share = str(name).startswith("share ")
    axes.yaxis.set_major_formatter(PercentFormatter(1) if is_share else FuncFormatter(short_number))
    axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]


def plot_following(predictive: pd.DataFrame, course: pd.DataFrame, title: str) -> Figure:
    """Draw a panel for each reported `series`, and one for each `quantity` of the course."""
    parts = [*predictive.groupby("series", sort=False), *course.groupby("quantity", sort=False)]
    figure, panels = new_figure(len(parts), size=(9, 0.6 + 1.8 * len(parts)), sharex=True)
    for axes, (name, rows) in zip(panels, parts, strict=True):
        _draw_band(axes, rows, colour("observed" not in rows), "median and 90% of the members")
        if "observed" in rows:
            size = 4 if len(rows) < 100 else 2
            axes.plot(rows["date"], rows["observed"], "o", color=INK, ms=size, label="reported")
        elif name == "Rt":
            axes.axhline(1, color=MUTED, lw=1)
            axes.set_ylim(top=min(rows["high"].max(), 2 * rows["median"].quantile(0.97)) + 0.1)
        _finish(axes, name)
    panels[0].set_title(literal(title), loc="left")
    panels[0].legend(frameon=False)
    return figure


def plot_reported(bands: pd.DataFrame, last_count: pd.Timestamp, title: str) -> Figure:
    """Draw the weekly reports of each `series` under each `scenario`."""
    parts = list(bands.groupby("series", sort=False))
    figure, panels = new_figure(len(parts), size=(9, 1.5 + 3 * len(parts)), sharex=True)
    for axes, (name, rows) in zip(panels, parts, strict=True):
        for index, (scenario, own) in enumerate(rows.groupby("scenario", sort=False)):
            _draw_band(axes, own, colour(index), str(scenario))
        if last_count < rows["date"].max():
            axes.axvline(last_count, color=MUTED, lw=1, ls="--", label="the last count")
        _finish(axes, f"{name}, as reported in a week")
    panels[0].set_title(literal(title), loc="left")
    panels[0].legend(frameon=False)
    return figure

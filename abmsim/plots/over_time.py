"""What varies with time: stocks over runs, and a scenario's data and formulas."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abmsim.plots.curves import Names
from abmsim.plots.style import colour, literal, new_figure, short_number

_MOST_PANELS, _MOST_IN_A_LEGEND = 12, 8


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    columns = {1: 1, 2: 2, 4: 2}.get(count, 3)
    rows = -(-count // columns)
    size = (8, 4) if count == 1 else (4.8 * columns, 2.8 * rows + 0.5)
    figure, panels = new_figure(rows, columns, size=size)
    for unused in panels[count:]:
        unused.remove()
    return figure, list(panels[:count])


def plot_stocks(
    bands: Mapping[str, pd.DataFrame], labels: Mapping[str, str], names: Names
) -> Figure:
    """Draw each stock's median and 90% band. `bands` has those of each scenario, by its name."""
    shown = list(labels)[:_MOST_PANELS]
    figure, panels = _panels(len(shown))
    for axes, stock in zip(panels, shown, strict=True):
        for index, (scenario, table) in enumerate(bands.items()):
            own = table[table["series"] == stock]
            time = own["step"] * names.step_time
            axes.plot(time, own["median"], color=colour(index), label=literal(scenario))
            axes.fill_between(time, own["q05"], own["q95"], color=colour(index), alpha=0.2, lw=0)
        axes.set(title=literal(labels[stock]), xlabel=names.axis, ylim=(0, None))
        axes.yaxis.set_major_formatter(short_number)
        axes.margins(x=0)
    if len(bands) > 1:
        panels[0].legend(frameon=False, fontsize="small")
    figure.suptitle(literal(names.title + f"; median and {names.band}" * bool(names.band)))
    return figure


def plot_formulas(title: str, curves: Mapping[str, Any]) -> Figure:
    """Draw some curves: each is the words for its x axis, days, values, and the values' labels."""
    shown = list(curves)[:_MOST_PANELS]
    figure, panels = _panels(len(shown))
    for axes, name in zip(panels, shown, strict=True):
        axis, days, values, labels = curves[name]
        lines = axes.plot(days, values)
        axes.set(title=literal(name), xlabel=literal(axis))
        axes.margins(x=0)
        if 1 < len(labels) <= _MOST_IN_A_LEGEND:
            axes.legend(lines, map(literal, labels), frameon=False, fontsize="small")
    more = len(curves) - len(shown)
    figure.suptitle(literal(title + f" ({more} more are not shown)" * bool(more)))
    return figure

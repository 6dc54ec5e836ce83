"""Counts over time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Self

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from abmsim.plots.style import INK, colour, literal, new_figure, short_number, state_colours
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.quantities import DAYS_IN_A_YEAR
from abmsim.wording import amount

_DAYS_IN = {"hour": 1 / 24, "day": 1, "year": DAYS_IN_A_YEAR}
_MOST_TOGETHER, _MOST_PANELS = 5, 24
_MOST_IN_A_TITLE = 60  # characters
_SHADES = ("#E69F00", "#56B4E9", "#009E73", "#CC79A7")


@dataclass(frozen=True)
class Names:
    """What a figure calls things, and the colour of each of `states`.

    Attributes:
        band: What the range from `q05` to `q95` holds. One run has none.
    """

    title: str
    states: list[str]
    infected: str = "infected"
    infected_states: list[str] = field(default_factory=list)
    close_up: list[str] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    colours: list[str] = field(default_factory=list)
    step_days: float = 1.0
    time: str = "day"
    start_date: date | None = None
    band: str = ""

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        """Return the names that a scenario gives."""
        active = {*scenario.infected_states, *scenario.infectious, *scenario.dead}
        labels = {state: scenario.labels.get(state, state) for state in scenario.states}
        exposed = [state for state in scenario.infected_states if state not in scenario.infectious]
        days = scenario.step_count * scenario.step_days
        time = "year" if days > 3 * _DAYS_IN["year"] else "hour" if 0 < days <= 1 else "day"
        return cls(
            title=scenario.name,
            states=scenario.states,
            infected=" + ".join(labels[state] for state in scenario.infected_states),
            infected_states=scenario.infected_states,
            close_up=[state for state in scenario.states if state in active],
            labels=labels,
            colours=state_colours(scenario.states, scenario.infectious, exposed),
            step_days=scenario.step_days,
            time=time,
            start_date=scenario.start_date,
        )

    @property
    def step_time(self) -> float:
        """The length of a step on an axis of time."""
        return self.step_days / _DAYS_IN[self.time]

    @property
    def axis(self) -> str:
        """The label of an axis of time."""
        return f"{self.time}s since {self.start_date}" if self.start_date else self.time

    @property
    def title_of_bands(self) -> str:
        """The title of a figure of medians and bands."""
        joint = ", " if len(self.title + self.band) < _MOST_IN_A_TITLE else "\n"
        return self.title + f"{joint}median and {self.band}" * bool(self.band)

    @property
    def infected_in_short(self) -> str:
        """The infected states, or one word where they are too many for an axis."""
        return self.infected if len(self.infected) <= 50 else "Infected"


def count_axis(axes: Axes, label: str) -> None:
    """Label a vertical axis of people, and start it at 0."""
    axes.set_ylabel(literal(label))
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))


def draw_band(axes: Axes, band: pd.DataFrame, names: Names, tint: Any, label: str) -> None:
    """Draw one series: its median, and the central 90% of runs if they differ."""
    time = band["step"] * names.step_time
    axes.plot(time, band["median"], color=tint, label=literal(label), linewidth=1.6)
    if (band["q05"] != band["q95"]).any():
        axes.fill_between(time, band["q05"], band["q95"], color=tint, alpha=0.18, linewidth=0)
    axes.margins(x=0)


def plot_curves(
    bands: pd.DataFrame,
    infected: pd.DataFrame,
    names: Names,
    *,
    spans: Mapping[str, list[list[int]]],
    baseline: pd.DataFrame | None = None,
) -> Figure:
    """Draw all who are infected, with their peak and the policies in force, above each state."""
    series, states = dict(list(bands.groupby("series", sort=False))), names.states[:_MOST_PANELS]
    columns = 1 if len(states) <= _MOST_TOGETHER else 3 if len(states) in (6, 9) else 4
    lines = 1 if columns == 1 else -(-len(states) // columns)
    figure, panels = new_figure(1 + lines, columns, size=(9, 3.6 + max(1.5 * lines, 2.8)))
    top, grid = panels[0], panels[0].get_gridspec()
    assert grid is not None
    grid.set_height_ratios([1.2 if columns == 1 else 2.4, *[1] * lines])
    top.set_subplotspec(grid[0, :])
    for unused in (*panels[1:columns], *panels[columns + len(states) :]):
        unused.remove()
    _draw_infected(top, infected, names, spans)
    if baseline is not None:
        time = baseline["step"] * names.step_time
        expected = baseline[names.infected_states].sum(axis=1)
        top.plot(time, expected, color=INK, linestyle="--", linewidth=1.1, label="mean field")
    count_axis(top, "people")
    top.set_ylim(top=1.12 * top.get_ylim()[1])
    top.legend(frameon=False)
    top.set_title(literal(names.title_of_bands), loc="left")
    for index, state in enumerate(states):
        axes, label = panels[columns + index * (columns > 1)], names.labels.get(state, state)
        draw_band(axes, series[state], names, names.colours[index], label)
        if baseline is not None:
            axes.plot(
                time, baseline[state], color=names.colours[index], linestyle="--", linewidth=1.1
            )
        if columns > 1:
            axes.set_title(literal(label[:30]), loc="left", fontsize="medium")
            axes.set_ylim(bottom=0)
            axes.yaxis.set_major_formatter(short_number)
    if columns == 1:
        count_axis(panels[1], "people")
        panels[1].legend(frameon=False)
    figure.supxlabel(names.axis, fontsize="medium")
    return figure


def _draw_infected(
    axes: Axes, infected: pd.DataFrame, names: Names, spans: Mapping[str, list[list[int]]]
) -> None:
    draw_band(axes, infected, names, colour(1), names.infected_in_short)
    peak = infected.loc[infected["median"].idxmax()]
    at = peak["step"] * names.step_time, peak["median"]
    side = "left" if peak["step"] < 0.7 * infected["step"].max() else "right"
    said = f" {amount(at[1])} at {names.time} {amount(at[0])} "
    axes.annotate(said, at, xytext=(0, 4), textcoords="offset points", ha=side)
    strips = min(len(spans), len(_SHADES))  # one above the other, so that no two shades mix
    for strip, (tint, (name, own)) in enumerate(zip(_SHADES, spans.items(), strict=False)):
        low, high = 1 - (strip + 1) / strips, 1 - strip / strips
        for index, (start, end) in enumerate(own):
            ends = start * names.step_time, end * names.step_time
            label = None if index else literal(f"{name} in force")
            axes.axvspan(*ends, low, high, color=tint, alpha=0.13, linewidth=0, label=label)

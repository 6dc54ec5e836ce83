"""What matters most, and what each candidate of a search costs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abmsim.plots.style import INK, MUTED, colour, literal, new_figure, short_number
from abmsim.wording import amount

_MOST_OUTCOMES, _MOST_KEYS, _IN_A_ROW = 9, 25, 3
_BARS = {"first": "alone", "total": "with its interactions", "effect": "mean absolute effect"}


def _title(summary: Mapping[str, Any], subject: str) -> str:
    scale = summary.get("people_per_agent")
    in_people = f"\nin people, at {amount(scale)} to an agent" if scale else ""
    return literal(f"{summary['scenario']}: {subject}{in_people}")


def plot_sensitivity(table: pd.DataFrame, summary: Mapping[str, Any]) -> Figure:
    """Draw each parameter's indices or effect, the largest first, above that of chance."""
    outcomes, kinds = (
        table["outcome"].unique()[:_MOST_OUTCOMES],
        [it for it in _BARS if it in table],
    )
    columns, keys = min(len(outcomes), _IN_A_ROW), min(table["parameter"].nunique(), _MOST_KEYS + 1)
    lines = -(-len(outcomes) // columns)
    figure, panels = new_figure(
        lines, columns, size=(max(4 * columns, 6), 0.8 + lines * (1 + 0.4 * keys))
    )
    for unused in panels[len(outcomes) :]:
        unused.remove()
    for axes, outcome in zip(panels, outcomes, strict=False):
        rows = table[table["outcome"] == outcome]
        rows = pd.concat([rows[:-1].nlargest(_MOST_KEYS, kinds[-1]), rows[-1:]])
        for index, kind in enumerate(kinds):
            places = np.arange(len(rows)) + (index - (len(kinds) - 1) / 2) * 0.38
            tints = [colour(5 * (kind == "first"))] * (len(rows) - 1) + [MUTED]
            label = _BARS[kind] if outcome == outcomes[0] else None
            axes.barh(places, rows[kind], 0.38, color=tints, label=label)
            axes.hlines(places, rows[f"{kind}_low"], rows[f"{kind}_high"], color=INK, linewidth=0.8)
        axes.set_yticks(range(len(rows)), [literal(key[-30:]) for key in rows["parameter"]])
        unit = "share of the variance" if "total" in kinds else "change over its whole range"
        axes.set(
            ylim=(len(rows) - 0.5, -0.5), xlabel=unit, title=literal(outcome.replace("_", " "))
        )
        axes.grid(False, axis="y")
        axes.xaxis.set_major_formatter(short_number)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    figure.suptitle(_title(summary, "what matters most, with 95% intervals"))
    return figure


def plot_optimisation(
    tried: pd.DataFrame, judged: pd.DataFrame, summary: Mapping[str, Any]
) -> Figure:
    """Draw the cost against the outcome that is traded, or the first with a limit."""
    outcome = summary["against"] or next(iter(summary["limits"]))
    keys = [key for key, lever in summary["vary"].items() if isinstance(lever, dict)][:2]
    figure, panels = new_figure(1, 1 + (len(keys) == 2), size=(5.5 + 4.5 * (len(keys) == 2), 4.6))
    for axes, (x, y) in zip(panels, [("cost", outcome), keys], strict=False):
        is_first = axes is panels[0]
        for meets, label, mark in (
            (True, "within the limits", "o"),
            (False, "not within them", "x"),
        ):
            rows = tried[tried["meets"] == meets]
            label = label if summary["limits"] else "candidates"
            if len(rows):
                tint = colour(0) if meets else MUTED
                axes.plot(
                    rows[x],
                    rows[y],
                    mark,
                    color=tint,
                    markersize=5,
                    label=label if is_first else None,
                )
        chosen = "chosen, on fresh runs" if is_first else None
        axes.plot(judged[x], judged[y], "*-", color=colour(1), markersize=14, label=chosen)
        axes.set(xlabel=literal(x), ylabel=literal(y.replace("_", " ") if is_first else y))
    panels[0].xaxis.set_major_formatter(short_number)
    panels[0].yaxis.set_major_formatter(short_number)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(_title(summary, "the mean cost of each candidate"))
    return figure

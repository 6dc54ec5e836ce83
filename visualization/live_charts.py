"""The live curves and a building's bars, as data for curves.html and bars.html."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from abmsim.experiments.analyses.building_risk import BuildingRisk
from abmsim.plots.curves import Names
from abmsim.plots.style import colour

from .live_run import LiveRun
from .sliders import label_of, written

_POINTS = 600
_MOST_ZONES = 12


def curves_frame(
    run: LiveRun, hidden: Collection[str], expected: pd.DataFrame | None
) -> dict[str, Any]:
    """Return the curves in a square of side 1000, with their ticks, legend and marks."""
    simulation = run.simulation
    scenario, counts = simulation.scenario, simulation.counts
    names, last = Names.of(scenario), max(scenario.step_count, 1)
    shown = {code: state for code, state in enumerate(scenario.states) if state not in hidden}
    series = [(code, counts[:, code], False) for code in shown]
    if expected is not None:
        series += [(code, expected[state].to_numpy(), True) for code, state in shown.items()]
    tallest = max([1, *(float(values.max()) for _, values, _ in series)])
    heights = MaxNLocator(5, integer=True, steps=[1, 2, 2.5, 5, 10]).tick_values(0, tallest)
    top, days = float(heights[-1]), last * names.step_days
    weekly = [7] * (names.time == "day" and days <= 42)
    times = MaxNLocator(5, steps=[1, 2, 5, *weekly, 10]).tick_values(0, days)
    return {
        "lines": [
            {"points": _points(values, last, top), "colour": names.colours[code], "dashed": dashed}
            for code, values, dashed in series
        ],
        "heights": [[float(at / top), f"{at:,.0f}"] for at in heights],
        "times": [[float(at / days), f"{at:,.6g}"] for at in times if at <= days],
        "time": names.time,
        "legend": [
            {
                "state": state,
                "label": names.labels[state],
                "colour": names.colours[code],
                "count": f"{simulation.current[code]:,}",
                "hidden": state in hidden,
            }
            for code, state in enumerate(scenario.states)
        ],
        "marks": [
            {
                "at": move.step / last,
                "text": f"{label_of(scenario, move.name)}: {written(move.value)} "
                f"from step {move.step:,}",
            }
            for move in run.moves
        ],
    }


def _points(values: NDArray[Any], last: int, top: float) -> str:
    steps = np.append(np.arange(0, values.size, -(-last // _POINTS)), values.size - 1)
    x, y = steps * (1000 / last), 1000 - values[steps] * (1000 / top)
    return " ".join(f"{i:.0f},{j:.0f}" for i, j in zip(x.tolist(), y.tolist(), strict=True))


def risk_bars(risk: BuildingRisk) -> list[dict[str, Any]]:
    """Return two tables of infections and exposure: the riskiest zones, and the hours in use."""
    zones = risk.zones.nlargest(_MOST_ZONES, ["infections", "exposure_hours"])
    hours = risk.hours[(risk.hours["exposure_hours"] > 0) | (risk.hours["infections"] > 0)]
    tables = []
    for title, table, places in (
        ("Zone", zones, list(zones["zone"])),
        ("Hour", hours, [f"{hour:02}:00" for hour in hours["hour"]]),
    ):
        amounts = table[["infections", "exposure_hours"]].to_numpy()
        shares = amounts / amounts.max(axis=0, initial=1e-9)
        rows = [
            {"name": place, "cells": [[share[0], f"{own[0]:,.0f}"], [share[1], f"{own[1]:,.1f}"]]}
            for place, own, share in zip(places, amounts.tolist(), shares.tolist(), strict=True)
        ]
        tables.append({"title": title, "rows": rows, "colours": [colour(1), colour(3)]})
    return tables

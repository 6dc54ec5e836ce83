"""The live curves and a building's bars, as data for curves.html and bars.html."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from abmsim import frames
from abmsim.experiments.analyses.building_risk import BuildingRisk
from abmsim.plots.curves import Names
from abmsim.plots.style import INK, colour
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.responses import Capacity
from abmsim.wording import amount

from .live_run import LiveRun
from .sliders import label_of, written

_POINTS = 600
_MOST_ZONES, _FEW_STATES = 12, 4
_ALL_INFECTED = ""  # no state has that name


def hidden_at_first(scenario: Scenario) -> frozenset[str]:
    """Return the states to leave out, where there are many: all but the ill, the dead and beds."""
    beds = (it for it in scenario.interventions.values() if isinstance(it, Capacity))
    shown = {*scenario.dead, *(state for it in beds for state in (*it.states, it.overflow))}
    shown |= set(scenario.infected_states if len(scenario.infected_states) < 2 else ())
    return frozenset(set(scenario.states) - shown if len(scenario.states) > _FEW_STATES else ())


def _series(scenario: Scenario, names: Names) -> dict[str, tuple[list[str], str, str]]:
    """Return each curve's states, label and colour. The first may be all who are infected."""
    own = {
        it: ([it], names.labels[it], names.colours[code]) for code, it in enumerate(scenario.states)
    }
    if len(scenario.states) <= _FEW_STATES or len(scenario.infected_states) < 2:
        return own
    return {_ALL_INFECTED: (scenario.infected_states, "All infected", INK), **own}


def curves_frame(
    run: LiveRun, hidden: Collection[str], expected: pd.DataFrame | None
) -> dict[str, Any]:
    """Return the curves in a square of side 1000, with their ticks, legend, marks and values."""
    simulation = run.simulation
    scenario, counts = simulation.scenario, frames.all_counts(simulation)
    names, last = Names.of(scenario), max(scenario.step_count, 1)

    def course(states: list[str]) -> NDArray[Any]:
        return np.asarray(counts[:, list(map(scenario.states.index, states))].sum(axis=1), int)

    series = _series(scenario, names)
    shown = [it for key, it in series.items() if key not in hidden]
    lines = [(course(states), tint, False) for states, _, tint in shown]
    if expected is not None:
        lines += [
            (expected[states].sum(axis=1).to_numpy(), tint, True) for states, _, tint in shown
        ]
    tallest = max([1, *(float(values.max()) for values, _, _ in lines)])
    heights = MaxNLocator(5, integer=True, steps=[1, 2, 2.5, 5, 10]).tick_values(0, tallest)
    top, length = float(heights[-1]), last * names.step_time
    weekly = [7] * (names.time == "day" and 14 <= length <= 42)
    times = MaxNLocator(5, steps=[1, 2, 5, *weekly, 10]).tick_values(0, length)
    steps = _sampled(len(counts), last)
    return {
        "lines": [
            {"points": _points(values, last, top), "colour": tint, "dashed": dashed}
            for values, tint, dashed in lines
        ],
        "heights": [[float(at / top), f"{at:,.0f}"] for at in heights],
        "times": [[float(at / length), f"{at:,.6g}"] for at in times if at <= length],
        "time": names.axis,
        "hover": {
            "at": (steps / last).round(4).tolist(),
            "times": (steps * names.step_time).round(2).tolist(),
            "unit": names.time,
            "series": [[label, course(states)[steps].tolist()] for states, label, _ in shown],
        },
        "totals": _totals(course(scenario.infected_states), counts[:, len(scenario.states)], names),
        "spans": [
            {"name": name, "spans": [[start / last, end / last] for start, end in spans]}
            for name, spans in run.spans.up_to(simulation.step, counts).items()
        ],
        "legend": [
            {
                "state": key,
                "label": label,
                "colour": tint,
                "count": f"{course(states)[-1]:,}",
                "hidden": key in hidden,
            }
            for key, (states, label, tint) in series.items()
        ],
        "marks": [
            {
                "at": move.step / last,
                "text": f"{label_of(scenario, move.name)}: {written(move.value)} "
                f"from {names.time} {amount(move.step * names.step_time)}",
            }
            for move in run.moves
        ],
    }


def _totals(infected: NDArray[Any], new: NDArray[Any], names: Names) -> str:
    when = f"{names.time} {amount(infected.argmax() * names.step_time)}"
    peak = f"Peak so far: {infected.max():,.0f} infected, at {when}."
    return f"Infections so far: {new.sum():,.0f}. {peak}"


def _sampled(size: int, last: int) -> NDArray[np.intp]:
    return np.append(np.arange(0, size, -(-last // _POINTS)), size - 1)


def _points(values: NDArray[Any], last: int, top: float) -> str:
    steps = _sampled(values.size, last)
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
        tables.append(
            {
                "title": title,
                "heads": ["Infections", "Hours of exposure"],
                "rows": rows,
                "colours": [colour(1), colour(3)],
            }
        )
    return tables

"""A town with no space, as data for bars.html: its ages, its settings and its beds."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from abmsim.plots.style import colour
from abmsim.scenario.sections.population import AGE
from abmsim.scenario.sections.quantities import evaluate
from abmsim.scenario.sections.responses import Capacity

from .live_run import LiveRun

_DECADES = 9


def town_bars(run: LiveRun) -> list[dict[str, Any]]:
    """Return a town's tables of ages, settings and beds; none, if the scenario has a map."""
    scenario = run.simulation.scenario
    if scenario.extent is not None or scenario.places is not None or not scenario.settings:
        return []
    return [*_ages(run), *_settings(run), *_beds(run)]


def _table(
    title: str, heads: list[str], rows: dict[str, list[tuple[float, str]]]
) -> dict[str, Any]:
    listed = [{"name": name, "cells": cells} for name, cells in rows.items()]
    return {"title": title, "heads": heads, "rows": listed, "colours": [colour(1), colour(0)]}


def _ages(run: LiveRun) -> Iterator[dict[str, Any]]:
    scenario, population = run.simulation.scenario, run.simulation.population
    if AGE not in population.columns or scenario.demography is not None:
        return
    ages = np.nan_to_num(population.columns[AGE].numbers)[population.people.ids]
    decades = (ages // 10).clip(0, _DECADES - 1).astype(int)
    is_infected = population.in_states(np.isin(scenario.states, scenario.infected_states))
    people, infected = (np.bincount(decades, it, _DECADES) for it in (None, is_infected))
    shares = infected / people.clip(1)
    rows = {
        f"{10 * at}-{10 * at + 9}" if at < _DECADES - 1 else f"{10 * at}+": [
            (min(2 * share, 1), f"{share:.1%}"),
            (count / people.max(), f"{count:,}"),
        ]
        for at, (share, count) in enumerate(zip(shares.tolist(), people.tolist(), strict=True))
        if count
    }
    yield _table("Age", ["Infected now", "People"], rows)


def _settings(run: LiveRun) -> Iterator[dict[str, Any]]:
    counts = {name: run.by_setting[name] for name in run.simulation.settings}
    most = max(1, *counts.values())
    yield _table(
        "Setting",
        ["Infections so far"],
        {name: [(it / most, f"{it:,}")] for name, it in counts.items()},
    )


def _beds(run: LiveRun) -> Iterator[dict[str, Any]]:
    simulation, rows = run.simulation, {}
    scenario = simulation.scenario
    now = dict(zip(scenario.states, simulation.current.tolist(), strict=True))
    for name, it in scenario.interventions.items():
        if isinstance(it, Capacity):
            beds = int(evaluate(it.most, simulation.values))
            taken, waiting = (
                sum(map(now.__getitem__, scenario.all_members(it.states))),
                now[it.overflow],
            )
            rows[name] = [
                (min(taken / max(beds, 1), 1), f"{taken:,} of {beds:,}"),
                (min(waiting / max(beds, 1), 1), f"{waiting:,}"),
            ]
    if rows:
        yield _table("Beds", ["In use", "Waiting"], rows)

"""Which of a result's tables go into which figure."""

from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure

from abmsim.experiments import summaries
from abmsim.experiments.result import Result
from abmsim.plots import comparisons, curves, places, sweeps, transmission
from abmsim.scenario.schema import Scenario

_MOST_SWEEP_CURVES = 12


def _names(result: Result) -> curves.Names:
    arm = result._study.arms[0]
    scenario, infected = arm.scenario, " + ".join(arm.layout.infected)
    if not isinstance(scenario, Scenario):
        return curves.Names(scenario.name, arm.layout.states, infected=infected)
    names = curves.Names.of(scenario)
    return replace(names, title=f"{scenario.name}: {scenario.population:,} people")


def _infected_bands(result: Result, arm: int) -> pd.DataFrame:
    layout = result._study.arms[arm].layout
    only_infected = layout._replace(states=[], totals={"": layout.infected})
    bands = summaries.quantile_bands(only_infected, result._batches(arm, "counts"))
    return bands[bands["series"] == ""]


def curves_figure(result: Result) -> Figure:
    """Draw the counts of a run or an ensemble."""
    arm, runs = result._study.arms[0], result._study.runs
    if not isinstance(arm.scenario, Scenario):
        from abmsim.plots.equations import plot_solution

        return plot_solution(result.counts, arm.layout.states, arm.scenario.name)
    baseline = result.baseline if result._with_baseline else None
    return curves.plot_curves(result.bands, _names(result), runs=runs, baseline=baseline)


def comparison_figure(result: Result) -> Figure:
    """Draw a comparison."""
    arms = enumerate(result._study.arms)
    bands = {arm.labels["scenario"]: _infected_bands(result, index) for index, arm in arms}
    table = result.table  # type: ignore[attr-defined]
    return comparisons.plot_comparison(bands, table, _names(result), result._study.runs)


def sweep_figure(result: Result) -> Figure:
    """Draw a sweep."""
    arms, table = result._study.arms, result.table  # type: ignore[attr-defined]
    keys, shown = (
        list(arms[0].labels),
        ["infections", "peak", "deaths"][: 2 + bool(arms[0].layout.dead)],
    )
    keys = [key for key in keys if table[key].nunique() > 1] or keys[:1]
    if len(keys) > 1:
        return sweeps.plot_heat_maps(table, keys, shown, _names(result))
    drawn = range(0, len(arms), -(-len(arms) // _MOST_SWEEP_CURVES))
    bands = {arms[index].labels[keys[0]]: _infected_bands(result, index) for index in drawn}
    return sweeps.plot_sweep(bands, table, keys[0], shown, _names(result))


def transmission_figure(result: Result) -> Figure:
    """Draw what the record of infections shows."""
    found = result.transmission
    tables = found.rt, found.generation_interval, found.offspring
    return transmission.plot_transmission(*tables, found.map, result._recorded_scenario())


def building_figure(result: Result) -> Figure:
    """Draw the risk in a floor plan."""
    risk = result.building
    return places.plot_building(
        result._recorded_scenario(), risk.zones, risk.hours, risk.exposure_map
    )

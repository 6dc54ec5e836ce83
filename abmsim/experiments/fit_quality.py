"""Whether a calibration can be trusted, judged from what its folder holds."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from abmsim.scenario.schema import Scenario
from abmsim.wording import amount

_STRETCHES = 14  # as in the search, so that no weekday cycle counts as an error
_MOST_ERROR, _MOST_FACTOR = 1 / 3, 2  # of all the counts; at their largest
_LEAST_INSIDE = 0.7
_FEWEST_PARTICLES = 20  # fewer leave none in a tail of 5%
_FEWEST_AGENTS = 100  # chance alone moves fewer by over a tenth
_OF_FIXED_VALUES = "Fit a shorter time, or let the scenario change over time."
_OF_A_PATH = "No path lets this scenario give those counts."


def fit_warnings(
    scenario: Scenario, summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]
) -> list[str]:
    """Return what is wrong with a fit: its errors, too few agents, too few effective particles."""
    warnings: list[str] = [*summary.get("filter_warnings", ())]
    is_path, reporting = "over_time" in summary, summary.get("reports", {})
    if (predictive := tables.get("predictive")) is not None:
        observe = summary.get("observe", "new_infections")
        only = observe if isinstance(observe, str) else next(iter(observe))
        names = predictive.get("series", pd.Series(only, predictive.index))
        for name, rows in predictive.groupby(names, sort=False):
            is_events = name == "new_deaths" or scenario.counts_events(name)
            reports = summary.get("scale", 1) * _share_reported(name, summary, tables)
            warnings += _errors(name, rows, _OF_A_PATH if is_path else _OF_FIXED_VALUES)
            if not reporting.get(name, {}).get("lags"):  # expected values are never coarse
                warnings += _few_agents(name, rows["observed"], reports, is_events=is_events)
    weights = tables["posterior"]["weight"]
    if (effective := round(weights.sum() ** 2 / (weights**2).sum(), 1)) < _FEWEST_PARTICLES:
        warnings.append(
            f"The posterior has only {effective:g} effective particles of {len(weights):,}, so "
            "its intervals are unreliable. Raise --particles, or vary fewer keys."
        )
    return warnings


def warnings_carried(scenario: Any) -> list[str]:
    """Return the warnings of the calibration that a scenario rests on, each behind its key."""
    record = getattr(scenario, "calibration", None)
    return [f"calibration: {warning}" for warning in (record.warnings if record else ())]


def _share_reported(
    name: str, summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]
) -> float:
    given, posterior = summary.get("reporting", 1), tables["posterior"]
    for key in (key for key in (f"reporting.{name}", "reporting") if key in posterior):
        return float(np.average(posterior[key], weights=posterior["weight"]))
    return float((given.get(name) if isinstance(given, Mapping) else given) or 1)


def _errors(name: str, rows: pd.DataFrame, advice: str) -> Iterator[str]:
    stretches = rows.groupby(np.arange(len(rows)) * _STRETCHES // len(rows))
    observed, median = (stretches[it].sum() for it in ("observed", "median"))
    error = (observed - median).abs()
    # A median of whole numbers may be off by 1, and a count by a few times its root.
    is_clear = error > stretches.size() + 3 * np.sqrt(np.maximum(observed, median))
    share, top = error[is_clear].sum() / max(observed.sum(), 1), observed.idxmax()
    low, high = sorted([observed[top], median[top]])
    if share > _MOST_ERROR or (is_clear[top] and high > _MOST_FACTOR * low):
        worst = stretches.get_group(error.idxmax())
        day = worst.loc[(worst["observed"] - worst["median"]).abs().idxmax()]
        yield (
            f"The fit to {name} is poor: the errors of its median add up to "
            f"{amount(error.sum())}, and the counts to {amount(observed.sum())}. On "
            f"{str(day['date'])[:10]} it gives {amount(day['median'])}, and "
            f"{amount(day['observed'])} were reported. {advice}"
        )
    elif (inside := rows["observed"].between(rows["low"], rows["high"]).mean()) < _LEAST_INSIDE:
        yield f"Only {inside:.0%} of the counts of {name} lie in the 90% band: it fits poorly."


def _few_agents(
    name: str, observed: pd.Series, reports_per_agent: float, *, is_events: bool
) -> Iterator[str]:
    """Yield a warning if a series is much coarser in agents than in the reports."""
    agents = (observed.sum() if is_events else observed.max()) / max(reports_per_agent, 1)
    if reports_per_agent >= 2 and agents < _FEWEST_AGENTS:
        yield (
            f"There are too few agents to fit {name}: one gives {amount(reports_per_agent)} "
            f"reports, so {'all the counts are' if is_events else 'the largest count is'} only "
            f"{amount(agents)} agents. Use enough agents to make that {_FEWEST_AGENTS} or more."
        )

"""The reported counts, as series of a scenario."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from abmsim.errors import InputError, suggestion
from abmsim.inference.arguments import date_range, positive
from abmsim.inference.calibration.reporting import SHARE, Observed
from abmsim.inference.calibration.target import DEATHS, INCIDENCE, Target, observable
from abmsim.inference.reports import DAY, DateLike, Reports, by_date, iso, reports
from abmsim.scenario.loading import load_agent_scenario
from abmsim.scenario.schema import Scenario

Amounts = float | Mapping[str, float]
Span = tuple[DateLike | None, DateLike | None]


def observed_columns(observe: Any, cases: Any) -> str | dict[str, str]:
    """Return the one series that `new_cases` counts, or else the column of each series."""
    titles = list(cases) if isinstance(cases, pd.DataFrame) else []
    if isinstance(observe, str):
        return {DEATHS: DEATHS} if observe == DEATHS and DEATHS in titles else observe
    if isinstance(observe, list | tuple) and all(isinstance(it, str) for it in observe):
        if len(observe) == 1 and observe[0] not in titles:
            return str(observe[0])
        observe = {
            it: "new_cases" if it == INCIDENCE and it not in titles else it for it in observe
        }
        for name in (name for name, title in observe.items() if titles and title not in titles):
            raise InputError(
                f"observe: cases has no column for '{name}'. Map each series to its column, as "
                f"{{'{name}': 'COLUMN'}}."
            )
    if not isinstance(observe, Mapping) or not observe:
        raise InputError(
            f"observe: takes a series, or a mapping from each to its column, not {observe!r:.60}."
        )
    columns = {}
    for name, given in observe.items():
        title = given[0] if isinstance(given, list | tuple) and len(given) == 1 else given
        if not isinstance(name, str) or not isinstance(title, str):
            raise InputError(
                f"observe: {name}: takes the name of one column, not {given!r:.60}. To fit the "
                "sum of several, add them up in a new column."
            )
        columns[name] = title
    return columns


def observations(
    scenario: Scenario,
    cases: pd.DataFrame,
    observe: str | Mapping[str, str],
    amounts: Mapping[str, Amounts | None],
    span: Span,
    notes: list[str],
) -> tuple[Scenario, list[Observed], list[Reports]]:
    """Return the scenario, set to cover the reports; how each series is reported; the counts."""
    data = usable_counts(scenario, cases, observe, amounts, span, notes)
    first = min(it.first_day for it in data.values())
    if (origin := pd.Timestamp(scenario.start_date or first - DAY)) >= first:
        raise InputError(
            f"{scenario.name}: start_date: is not before the counts. Use a later --from."
        )
    return *placed(scenario, data, amounts, origin, notes), list(data.values())


def usable_counts(
    scenario: Scenario,
    cases: pd.DataFrame,
    observe: str | Mapping[str, str],
    amounts: Mapping[str, Amounts | None],
    span: Span,
    notes: list[str],
    fewest: int = 3,
) -> dict[str, Reports]:
    """Return the counts of each observed series."""
    columns, known = (
        {observe: "new_cases"} if isinstance(observe, str) else observe,
        observable(scenario),
    )
    for name in (name for name in columns if name not in known):
        raise InputError(f"--observe: unknown state '{name}'. {suggestion(name, known)}")
    for key, given in amounts.items():
        for name in given.keys() - columns.keys() if isinstance(given, Mapping) else ():
            raise InputError(f"{key}: '{name}' is not observed. {suggestion(str(name), columns)}")
    return {name: _usable(cases, column, span, notes, fewest) for name, column in columns.items()}


def placed(
    scenario: Scenario,
    data: Mapping[str, Reports],
    amounts: Mapping[str, Amounts | None],
    origin: pd.Timestamp,
    notes: list[str],
) -> tuple[Scenario, list[Observed]]:
    """Return the scenario from `origin` to the last report, and the steps that each one covers."""
    known = observable(scenario)
    notes.append(f"Step 0 is {iso(origin)}.")
    observed = []
    for name, own in data.items():
        days = np.asarray((own.dates - origin).days)
        starts, ends = (
            np.rint(at / scenario.step_days).astype(np.int64) for at in (days - own.spans, days)
        )
        if (starts == ends).any():
            raise InputError(
                f"{scenario.name}: step_length: is longer than a report covers. Shorten it."
            )
        how = {
            key: _amount(key, it.get(name) if isinstance(it, Mapping) else it)
            for key, it in amounts.items()
        }
        observed.append(
            Observed(name, known[name], starts, ends, how, name in scenario.fractional_series)
        )
    covering = {"start_date": origin.date(), "steps": max(it.ends[-1] for it in observed)}
    return load_agent_scenario(scenario, covering), observed


def _amount(key: str, given: object) -> float:
    if key == SHARE:
        return positive(1 if given is None else given, key, most=1)
    if given is not None and not (isinstance(given, Real) and 0 <= float(given) < math.inf):
        raise InputError(f"{key}: is {given!r}. Give a number, 0 or more.")
    return float(given or 0)


def _usable(cases: pd.DataFrame, column: str, span: Span, notes: list[str], fewest: int) -> Reports:
    if column != "new_cases" and isinstance(cases, pd.DataFrame):
        if column not in cases:
            raise InputError(
                f"cases: has no column '{column}'. {suggestion(column, map(str, cases))}"
            )
        is_from_totals = column in cases.attrs.get("running_totals", ())
        cases = cases.filter(["date", column]).dropna().rename(columns={column: "new_cases"})
        cases.attrs = {"running_totals": ["new_cases"] * is_from_totals}
    if (data := reports(by_date(cases), "cases")) is None:
        raise InputError("cases: has no counts. Give a table with new_cases.")
    first, last = date_range(data.dates, *span)
    data = data.where((first <= data.dates) & (data.dates <= last))
    if corrections := int((data.counts < 0).sum()):
        notes.append(f"Left out {corrections} negative counts, which no run can give.")
    data = data.where(data.counts >= 0)
    if data.counts.size < fewest:
        raise InputError(
            f"cases: has fewer than {fewest} counts in that time. Widen --from and --to."
        )
    return data


def check_varied(target: Target, vary: Mapping[str, tuple[float, float]]) -> None:
    """Check the ranges of the keys that are about the reports."""
    names = [it.name for it in target.observed]
    for key in filter(target.is_of_reporting, vary):
        (low, high), (kind, _, series) = vary[key], key.partition(".")
        if low < 0 or (kind == SHARE and high > 1):
            raise InputError(f"--vary {key}: cannot run from {low} to {high}. Give LOW:HIGH.")
        if series and series not in names:
            raise InputError(
                f"--vary {key}: '{series}' is not observed. {suggestion(series, names)}"
            )

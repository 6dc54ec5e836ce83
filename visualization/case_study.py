"""An uploaded file of reported cases: its places, its Rt, its fit and its forecast."""

import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from abmsim.data import jhu
from abmsim.data.cases import list_countries, read_cases
from abmsim.errors import InputError
from abmsim.inference.fits.sir import fit_sir
from abmsim.inference.forecasts.forecasting import weekly_counts
from abmsim.inference.forecasts.issuing import forecast
from abmsim.inference.renewal import rt
from abmsim.inference.reports import as_day, by_date, case_reports
from abmsim.plots.fits import rt_figure
from abmsim.plots.forecasts import forecast_figure
from abmsim.progress import Progress

from .typed import number_in
from .widgets import drawn


class CaseFile(NamedTuple):
    """An upload. Its name is only ever shown, never opened."""

    name: str
    content: bytes


class Panel(NamedTuple):
    """The page's panel for Rt, the fit or the forecast. If that failed, its notes say why."""

    notes: list[str]
    picture: str = ""
    table: pd.DataFrame | None = None


class Study(NamedTuple):
    """What was found for one place."""

    title: str
    notes: list[str]
    rt: Panel
    fit: Panel
    forecast: Panel


@contextmanager
def _on_disk(file: CaseFile) -> Iterator[Path]:
    """Yield a path that holds an upload. Messages give the upload's name in its place."""
    with tempfile.TemporaryDirectory(prefix="abmsim-") as folder:
        path = Path(folder, re.sub(r"[^A-Za-z]+", "_", file.name)[:80] + "_")  # it may say "deaths"
        path.write_bytes(file.content)
        try:
            yield path
        except InputError as error:
            raise InputError(str(error).replace(str(path), file.name)) from None


def places(file: CaseFile, sheet: str) -> list[str]:
    """Return the places that a file covers."""
    with _on_disk(file) as path:
        return list_countries(path, sheet=sheet.strip() or None)


def study(
    file: CaseFile,
    deaths: CaseFile | None,
    country: str | None,
    typed: Mapping[str, str],
    progress: Progress,
) -> Study:
    """Fit and forecast. `typed` has options of `read_cases` and `fit_sir`, blank or not."""
    options = {key: value.strip() for key, value in typed.items() if value.strip()}
    country = options.pop("country", country)
    population = _population(options.pop("population", ""), country)
    interval = {
        key: number_in(options.pop(key, ""), f"Serial interval: {key} (days)")
        for key in ("mean", "sd")
    }
    start, periods = options.pop("start", None), options.pop("periods", "")
    if periods and not (periods.isdecimal() and len(periods) < 4):
        raise InputError("Periods of the fit: write a number such as 6, or leave it empty.")
    with _on_disk(file) as path, _on_disk(deaths) if deaths else nullcontext() as second:
        cases = read_cases(path, country, second, **options)
        notes = [note.replace(str(path), file.name) for note in cases.attrs["notes"]]
    first, last = cases["date"].iloc[[0, -1]]
    title = f"{country or file.name}: {len(cases):,} reports, {first:%Y-%m-%d} to {last:%Y-%m-%d}"
    fit = _fit(
        cases, population, start=start, periods=int(periods) if periods else None, progress=progress
    )
    progress(1, 1)
    return Study(title, notes, _rt(cases, interval), fit, _forecast(cases))


def _population(typed: str, country: str | None) -> int | None:
    if not typed:
        try:  # the app downloads nothing, so the look-up table serves only if it is here already
            return jhu.population(country) if country and jhu.at_hand() else None
        except InputError:
            return None
    digits = typed.replace(",", "").replace(" ", "")
    if not digits.isdecimal() or len(digits) > 11:
        raise InputError("Population: write a whole number of people, such as 84,000,000.")
    return int(digits)


def _rt(cases: pd.DataFrame, interval: dict[str, float]) -> Panel:
    try:
        table = rt(cases, interval)
    except InputError as error:
        return Panel([f"No Rt: {str(error).replace('serial_interval', 'Serial interval')}"])
    day, mean, low, high = table.iloc[-1]
    said = (
        f"In the week to {day:%Y-%m-%d}, Rt is {mean:.2f} (95% interval {low:.2f} to {high:.2f})."
    )
    figure = rt_figure(table, case_reports(by_date(cases)).daily())
    return Panel([said, *table.attrs["notes"]], drawn(figure), table)


def _fit(cases: pd.DataFrame, population: int | None, **options: Any) -> Panel:
    method, basis = "paper", "With no population, only the shape is fitted. Give one for the rates."
    if population is not None:
        method, basis = "ordinary", f"The population is {population:,}."
    try:
        fit = fit_sir(cases, population=population, method=method, **options)
    except InputError as error:
        return Panel([f"No fit: {error}"])
    return Panel([basis, *fit.notes], drawn(fit.plot()), fit.parameters)


def _forecast(cases: pd.DataFrame) -> Panel:
    try:
        table = forecast(cases)
    except InputError as error:
        return Panel([f"No forecast: {error}"])
    known = weekly_counts(by_date(cases, until=as_day(table.attrs["as_of"], "as_of")))
    return Panel(list(table.attrs["notes"]), drawn(forecast_figure(table, known)), table)

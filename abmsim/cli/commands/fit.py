"""`abmsim fit`: equation models fitted to reported counts."""

from pathlib import Path
from typing import Annotated, Any

import typer

from abmsim.cli.console import note, progress_bar
from abmsim.cli.options import Out, Overwrite
from abmsim.errors import InputError
from abmsim.files.output import default_folder

File = Annotated[str, typer.Argument(metavar="FILE", help="Reported counts, or `jhu`.")]
Country = Annotated[str | None, typer.Option(help="A name or an ISO code.")]
Companion = Annotated[Path | None, typer.Option(metavar="FILE", help="If in a file of their own.")]
Column = Annotated[str | None, typer.Option(metavar="NAME", help="If it is not recognised.")]
From = Annotated[str | None, typer.Option("--from", metavar="DATE", help="The first day.")]
To = Annotated[str | None, typer.Option("--to", metavar="DATE", help="The last day.")]
Population = Annotated[float | None, typer.Option(help="Default: JHU's figure for --country.")]


def register(app: typer.Typer) -> None:
    """Add the commands."""
    fit = typer.Typer(help="Fit an equation model to reported counts.", no_args_is_help=True)
    fit.command()(sir)
    fit.command()(markov)
    app.add_typer(fit, name="fit")


def sir(
    file: File,
    country: Country = None,
    date_column: Column = None,
    cases_column: Column = None,
    start: From = None,
    end: To = None,
    periods: Annotated[
        str, typer.Option(help="A count, first days with commas between, or auto.")
    ] = "auto",
    method: Annotated[str, typer.Option(help="ordinary, or paper (normalised).")] = "ordinary",
    population: Population = None,
    prevalence: Annotated[
        bool, typer.Option("--prevalence", help="The counts are the number ill.")
    ] = False,
    removal_rate: Annotated[
        float | None, typer.Option(help="Gamma, a day. Default: 1/7; fitted for prevalence.")
    ] = None,
    reporting: Annotated[float, typer.Option(help="The share of infections counted.")] = 1.0,
    initial_infected: Annotated[
        float | None, typer.Option(help="The number infectious the day before the first count.")
    ] = None,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Fit the SIR, with a transmission rate for each period."""
    from abmsim.inference.sir_fit import fit_sir

    cases = read(file, country=country, date_column=date_column, cases_column=cases_column)
    if method == "ordinary":
        population = _population(population, country)
    with progress_bar("Fitting") as progress:
        fit = fit_sir(
            cases,
            population=population,
            start=start,
            end=end,
            periods=_periods(periods),
            method=method,
            prevalence=prevalence,
            removal_rate=removal_rate,
            reporting=reporting,
            initial_infected=initial_infected,
            progress=progress,
        )
    finish(fit, out or default_folder("sir-fit"), overwrite)


def markov(
    file: File,
    country: Country = None,
    deaths: Companion = None,
    recovered: Companion = None,
    date_column: Column = None,
    cases_column: Column = None,
    deaths_column: Column = None,
    start: From = None,
    end: To = None,
    window: Annotated[
        str, typer.Option(help="week, month, quarter, year or a number of days.")
    ] = "quarter",
    illness_days: Annotated[float, typer.Option(help="Used where recoveries are missing.")] = 14,
    population: Population = None,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Estimate the three-state Markov chain for each window."""
    from abmsim.inference.markov_fit import fit_markov

    cases = read(
        file,
        country=country,
        deaths=deaths,
        recovered=recovered,
        date_column=date_column,
        cases_column=cases_column,
        deaths_column=deaths_column,
    )
    fit = fit_markov(
        cases,
        population=_population(population, country),
        start=start,
        end=end,
        window=window,
        illness_days=illness_days,
    )
    finish(fit, out or default_folder("markov-fit"), overwrite)


def read(file: str, **options: Any) -> Any:
    """Read FILE with the options that were given, and say what was assumed."""
    from abmsim.data.cases import read_cases

    cases = read_cases(file, **{key: value for key, value in options.items() if value})
    for line in cases.attrs.get("notes", ()):
        note(line)
    return cases


def finish(result: Any, folder: Path, overwrite: bool) -> None:
    """Save a fit or a backtest, then print it and its notes."""
    result.save(folder, overwrite=overwrite)
    print(result)
    for line in (*result.notes, f"Saved in {folder}"):
        note(line)


def _population(given: float | None, country: str | None) -> float:
    if given is not None:
        return given
    if country is None:
        raise InputError("The population is unknown. Give --population, or --country.")
    from abmsim.data.jhu import population

    found = float(population(country))
    note(f"Population: {found:,.0f}, from JHU's look-up table.")
    return found


def _periods(text: str) -> int | list[str] | None:
    if text == "auto":
        return None
    if text.removeprefix("-").isdecimal() and len(text) < 7:
        return int(text)
    return [day.strip() for day in text.split(",")]

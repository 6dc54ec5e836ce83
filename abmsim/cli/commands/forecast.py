"""`abmsim forecast`: weekly cases and deaths, one to four weeks ahead."""

from pathlib import Path
from typing import Annotated, Any

import typer

from abmsim.cli.case_options import CaseFile, From, To, with_case_file
from abmsim.cli.commands.fit import finish
from abmsim.cli.console import note, print_table, progress_bar
from abmsim.cli.options import Out, Overwrite
from abmsim.errors import InputError
from abmsim.files.output import default_folder


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(forecast)


@with_case_file
def forecast(
    file: CaseFile,
    as_of: Annotated[
        str | None, typer.Option(metavar="DATE", help="Use no later data. Default: the last row.")
    ] = None,
    method: Annotated[str, typer.Option(help="combined, paper-sir or paper-markov.")] = "combined",
    backtest: Annotated[
        bool, typer.Option("--backtest", help="Score a forecast on each Sunday, --from to --to.")
    ] = False,
    start: From = None,
    end: To = None,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Forecast weekly cases and deaths, or score past forecasts."""
    import abmsim

    if backtest and as_of:
        raise InputError("--as-of is for one forecast. Limit a --backtest with --from and --to.")
    if not backtest and (start or end):
        raise InputError("--from and --to are for a --backtest. Date one forecast with --as-of.")
    cases = file.read()
    if backtest:
        with progress_bar("Backtesting") as progress:
            result = abmsim.backtest(cases, start=start, end=end, method=method, progress=progress)
        finish(result, out or default_folder("backtest"), overwrite)
    else:
        table = abmsim.forecast(cases, as_of=as_of, method=method)
        _finish_forecast(table, cases, out or default_folder("forecast"), overwrite)


def _finish_forecast(table: Any, cases: Any, folder: Path, overwrite: bool) -> None:
    from abmsim.inference.forecasts.forecasting import weekly_counts
    from abmsim.inference.reports import as_day, by_date, iso
    from abmsim.inference.saving import save_results
    from abmsim.plots.forecasts import forecast_figure

    known = by_date(cases, until=as_day(table.attrs["as_of"], "as_of"))
    figure = forecast_figure(table, weekly_counts(known))
    save_results(folder, "forecast", {"forecast": table}, figure, table.attrs, overwrite=overwrite)
    weeks = table.pivot(index=["target", "week_ending"], columns="quantile", values="value")
    print_table(
        ["Target", "Week ending", "Median", "90% interval"],
        (
            (target, iso(day), f"{week[0.5]:,.0f}", f"{week[0.05]:,.0f} to {week[0.95]:,.0f}")
            for (target, day), week in weeks.iterrows()
        ),
    )
    for line in (*table.attrs["notes"], f"Saved in {folder}"):
        note(line)

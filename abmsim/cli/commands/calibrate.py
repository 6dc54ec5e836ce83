"""`abmsim calibrate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from abmsim.cli import options
from abmsim.cli.case_options import CaseFile, From, To, with_case_file
from abmsim.cli.console import note, progress_bar
from abmsim.cli.studies import folder_for, resumable
from abmsim.errors import InputError


def _amounts(text: str | float) -> Any:
    """Read one number for all series, or NAME=NUMBER for each."""
    parts = (part.rpartition("=") for part in str(text).split(","))
    try:
        amounts = {name.strip(): float(number) for name, _, number in parts}
    except ValueError:
        amounts = {}
    if not amounts or ("" in amounts and len(amounts) > 1):
        raise typer.BadParameter("give one number, or NAME=NUMBER,NAME=NUMBER for several series.")
    return amounts.get("", amounts)


def _for_each(help: str) -> Any:
    return typer.Option(parser=_amounts, metavar="[NAME=]NUMBER,...", help=help)


def _read(file: CaseFile, observe: list[str], is_incidence: dict[str, bool]) -> tuple[Any, Any]:
    """Return the table of counts, and the matching `observe` argument for `calibrate`."""
    from abmsim.data.cases import READ_AS_CASES

    table, columns, said = None, dict[str, str](), set[str]()
    totals: list[str] = []
    for name, _, title in (text.partition("=") for text in observe):
        how: Any = {} if is_incidence.get(name, True) else {"counts": "level"}
        how |= {"cases_column": title} if title else {}
        own = file.read(said | ({READ_AS_CASES} if name == "new_deaths" else set()), **how)
        said.update(own.attrs["notes"])
        if len(observe) == 1 and (title or name != "new_deaths" or "new_deaths" not in own):
            return own.drop(columns="new_deaths", errors="ignore"), name
        column = "new_deaths" if name == "new_deaths" and not title else "new_cases"
        if column not in own or name in columns or (not title and column in columns.values()):
            raise InputError(f"--observe {name}: say which column has it, once: {name}=COLUMN.")
        columns[name] = title or column
        totals += [f"observed {name}"] * (column in own.attrs["running_totals"])
        own = own[["date", column]].rename(columns={column: f"observed {name}"})
        table = own if table is None else table.merge(own, "outer", "date")
    assert table is not None
    table.attrs = {"running_totals": totals, "place": own.attrs["place"]}
    return table, {name: f"observed {name}" for name in columns}


@with_case_file
def calibrate(
    scenario: options.ScenarioArgument,
    file: CaseFile,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=LOW:HIGH", help="A key to fit, with the range of its uniform prior."
        ),
    ] = None,
    over_time: Annotated[
        list[str] | None,
        typer.Option(metavar="PARAMETER", help="A parameter that follows a path, wave by wave."),
    ] = None,
    members: Annotated[int, typer.Option(help="With --over-time, the size of the ensemble.")] = 40,
    surveys: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="With --over-time, a CSV file of date, state, positives, tested."
        ),
    ] = None,
    by: Annotated[str | None, typer.Option(hidden=True)] = None,
    update: Annotated[
        bool,
        typer.Option(
            "--update", help="SCENARIO is the folder of a fit over time, and FILE has newer counts."
        ),
    ] = False,
    observe: Annotated[
        str,
        typer.Option(
            metavar="NAME[=COLUMN],...",
            help="The series, state or total that the file counts; or several, with their columns.",
        ),
    ] = "new_infections",
    reporting: Annotated[float, _for_each("The share that is reported.")] = 1.0,
    reporting_delay: Annotated[float, _for_each("The mean days until it is reported.")] = 0.0,
    reporting_noise: Annotated[
        float | None, _for_each("The relative sd of a report. Default: as in the counts.")
    ] = None,
    population: Annotated[
        float | None, typer.Option(help="How many people the agents stand for.")
    ] = None,
    start: From = None,
    end: To = None,
    changes: options.Changes = None,
    particles: Annotated[int, typer.Option(help="The size of the posterior sample.")] = 200,
    simulations: Annotated[int, typer.Option(help="The most runs that the search makes.")] = 10_000,
    seed: options.Seed = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    resume: options.Resume = False,
) -> None:
    """Fit an agent scenario to reported counts, and write one that is ready to run."""
    from abmsim.inference.calibration.calibrating import calibrate
    from abmsim.inference.calibration.over_time.storing import Problem
    from abmsim.inference.calibration.target import observable
    from abmsim.scenario.documents.changes import parse_changes, parse_ranges
    from abmsim.scenario.loading import load_agent_scenario

    if by is not None:
        raise InputError(
            f"--by {by}: counts by place or by age cannot be fitted together. Fit their sum, or "
            "each place by itself with --country."
        )
    ranges = parse_ranges(vary, "--vary")
    if update:
        earlier = Problem.read(scenario)
        loaded = earlier.scenario
        observe = ",".join(earlier.data) if observe == "new_infections" else observe
    else:
        loaded = load_agent_scenario(scenario, parse_changes(changes))
    known = observable(loaded)
    cases, observed = _read(file, [observe] if observe in known else observe.split(","), known)
    folder = folder_for("calibration", out, resume)
    with resumable(folder), progress_bar("Calibrating") as progress:
        result = calibrate(
            scenario,
            cases,
            ranges,
            over_time=[name for it in over_time or () for name in it.split(",")],
            members=members,
            surveys=surveys,
            update=update,
            observe=observed,
            reporting=reporting,
            reporting_delay=reporting_delay,
            reporting_noise=reporting_noise,
            population=population,
            start=start,
            end=end,
            changes=parse_changes(changes),
            particles=particles,
            simulations=simulations,
            seed=seed,
            threads=threads,
            scheduler=scheduler,
            out=folder,
            overwrite=overwrite,
            resume=resume,
            progress=progress,
        )
    print(result)
    for line in (*result.notes, f"Saved in {folder}"):
        if line not in result.summary["warnings"]:  # warnings were printed already
            note(line)


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(calibrate)

"""`abmsim calibrate`."""

from typing import Annotated

import typer

from abmsim.cli import options
from abmsim.cli.case_options import CaseFile, From, To, with_case_file
from abmsim.cli.commands.fit import show_saved
from abmsim.cli.console import progress_bar
from abmsim.cli.studies import folder_for, resumable
from abmsim.errors import InputError


def _ranges(assignments: list[str]) -> dict[str, tuple[float, float]]:
    ranges = {}
    for assignment in assignments:
        key, _, text = assignment.partition("=")
        try:
            low, high = map(float, text.split(":"))
        except ValueError:
            raise InputError(f"--vary {assignment}: write KEY=LOW:HIGH, such as p=0:0.5.") from None
        ranges[key.strip()] = low, high
    return ranges


@with_case_file
def calibrate(
    scenario: options.ScenarioArgument,
    file: CaseFile,
    vary: Annotated[
        list[str],
        typer.Option(metavar="KEY=LOW:HIGH", help="A parameter, a dotted path, or reporting."),
    ],
    observe: Annotated[
        str, typer.Option(metavar="NAME", help="For prevalence, the state or total counted.")
    ] = "new_infections",
    reporting: Annotated[float, typer.Option(help="The share that is reported.")] = 1.0,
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
    from abmsim.scenario.documents.changes import parse_changes

    ranges = _ranges(vary)
    cases = file.read(**({} if observe == "new_infections" else {"counts": "level"}))
    folder = folder_for("calibration", out, resume)
    with resumable(folder), progress_bar("Calibrating") as progress:
        result = calibrate(
            scenario,
            cases,
            ranges,
            observe=observe,
            reporting=reporting,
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
    show_saved(result, folder)


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(calibrate)

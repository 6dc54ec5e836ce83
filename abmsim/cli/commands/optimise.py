"""`abmsim optimise`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from abmsim.cli import options
from abmsim.cli.studies import carry_out


def optimise(
    scenario: options.ScenarioArgument,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=LOW:HIGH",
            help="A key to search. Choices are KEY=1,2,5 or interventions.NAME=off,on.",
        ),
    ],
    chance: Annotated[
        float, typer.Option(help="The share of runs that must keep the limits.")
    ] = 0.9,
    against: Annotated[
        str | None,
        typer.Option(
            metavar="OUTCOME", help="Draw the trade-off between this outcome and the cost."
        ),
    ] = None,
    candidates: Annotated[int, typer.Option(help="How many policies to try.")] = 60,
    runs: Annotated[int, typer.Option(help="The number of runs of each candidate.")] = 20,
    uncertain: options.Uncertain = None,
    posterior: options.Posterior = None,
    onward: options.Onward = False,
    limits: options.Limits = None,
    changes: options.Changes = None,
    seed: options.Seed = None,
    steps: options.Steps = None,
    threads: options.Threads = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    resume: options.Resume = False,
    scheduler: options.Scheduler = None,
) -> None:
    """Search for the cheapest policy that keeps within the limits, and write it as a scenario."""
    from abmsim.decisions.optimising import optimise
    from abmsim.scenario.documents.changes import parse_changes, parse_levers

    carry_out(
        partial(optimise, scenario, parse_levers(vary), chance=chance, against=against),
        f"{Path(scenario).stem}-optimise",
        out,
        **{"candidates": candidates, "runs": runs},
        **options.uncertainty(uncertain, posterior, onward, limits),
        **{"changes": parse_changes(changes), "steps": steps, "seed": seed, "threads": threads},
        **{"scheduler": scheduler, "overwrite": overwrite, "resume": resume},
    )


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(optimise)

"""`abmsim sweep`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from abmsim.cli import options
from abmsim.cli.studies import carry_out


def sweep(
    scenario: options.ScenarioArgument,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=VALUES",
            help="Values as 0.1,0.5,0.9 or as FIRST:LAST:STEP. Repeat it for a grid.",
        ),
    ],
    changes: options.Changes = None,
    seed: options.Seed = None,
    runs: Annotated[int, typer.Option(help="The number of runs of each combination.")] = 1,
    steps: options.Steps = None,
    by: options.By = None,
    uncertain: options.Uncertain = None,
    posterior: options.Posterior = None,
    onward: options.Onward = False,
    limits: options.Limits = None,
    threads: options.Threads = None,
    engine: options.Engine = "numba",
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    resume: options.Resume = False,
    scheduler: options.Scheduler = None,
) -> None:
    """Run a scenario over a grid of values, and draw curves or a heat map."""
    from abmsim.experiments.sweeping import sweep
    from abmsim.scenario.documents.changes import parse_by, parse_changes, parse_grid

    grid = parse_grid(vary)
    carry_out(
        partial(sweep, scenario, grid, changes=parse_changes(changes), runs=runs, steps=steps),
        f"{Path(scenario).stem}-sweep",
        out,
        **options.uncertainty(uncertain, posterior, onward, limits),
        **{"seed": seed, "threads": threads, "engine": engine, "scheduler": scheduler},
        **{"overwrite": overwrite, "resume": resume, "by": parse_by(by)},
    )


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(sweep)

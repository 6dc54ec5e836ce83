"""`abmsim compare`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from abmsim.cli import options
from abmsim.cli.studies import carry_out


def compare(
    base: Annotated[str, typer.Argument(metavar="BASE", help="A bundled name or a path.")],
    policies: Annotated[
        list[str],
        typer.Argument(
            metavar="POLICY...",
            help="A scenario, a file of interventions to lay over BASE, or KEY=VALUE.",
        ),
    ],
    changes: options.Changes = None,
    seed: options.Seed = None,
    runs: Annotated[int, typer.Option(help="The number of runs of each scenario.")] = 100,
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
    """Report what each policy averts, from runs with the same random numbers."""
    from abmsim.experiments.comparison import compare
    from abmsim.scenario.documents.changes import parse_by, parse_changes

    given = [
        parse_changes([policy]) if "=" in policy and not policy.endswith(".toml") else policy
        for policy in policies
    ]
    carry_out(
        partial(compare, base, *given, changes=parse_changes(changes), runs=runs, steps=steps),
        f"{Path(base).stem}-compare",
        out,
        **options.uncertainty(uncertain, posterior, onward, limits),
        **{"seed": seed, "threads": threads, "engine": engine, "scheduler": scheduler},
        **{"overwrite": overwrite, "resume": resume, "by": parse_by(by)},
    )


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(compare)

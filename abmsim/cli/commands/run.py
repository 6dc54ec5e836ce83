"""`abmsim run`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from abmsim.cli import options
from abmsim.cli.studies import carry_out


def run(
    scenario: options.ScenarioArgument,
    changes: options.Changes = None,
    seed: options.Seed = None,
    runs: Annotated[
        int, typer.Option(help="The number of runs. With several, plots show a band.")
    ] = 1,
    steps: options.Steps = None,
    by: options.By = None,
    uncertain: options.Uncertain = None,
    posterior: options.Posterior = None,
    onward: options.Onward = False,
    limits: options.Limits = None,
    threads: options.Threads = None,
    engine: options.Engine = "numba",
    baseline: Annotated[
        bool, typer.Option("--baseline", help="Also solve the mean-field equations.")
    ] = False,
    record: Annotated[
        bool | None,
        typer.Option(help="Record who infected whom. Default: on with a floor plan or air."),
    ] = None,
    animate: Annotated[
        bool, typer.Option("--animate", help="Also write the first run as animation.gif.")
    ] = False,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    resume: options.Resume = False,
    scheduler: options.Scheduler = None,
) -> None:
    """Run a scenario, and write its counts, a summary and a plot."""
    from abmsim.scenario.documents.changes import parse_by, parse_changes
    from abmsim.scenario.loading import load_scenario, with_options
    from abmsim.scenario.sections.plans import Plan

    changed = with_options(parse_changes(changes), steps, parse_by(by))
    loaded = load_scenario(scenario, changed)
    if record is None:
        record = isinstance(getattr(loaded, "space", None), Plan) or bool(
            getattr(loaded, "air", "")
        )
    from abmsim.experiments.ensemble import Options, conduct
    from abmsim.experiments.result import Result
    from abmsim.experiments.study import Arm

    def call(**given: Any) -> Result:
        chosen = Options(record=record, **given)
        asked: Any = {"changes": changed, "animate": animate, "baseline": baseline}
        return conduct("run", [Arm(loaded)], runs, chosen, Result, **asked)

    carry_out(
        call,
        Path(scenario).stem,
        out,
        **options.uncertainty(uncertain, posterior, onward, limits),
        **{"seed": seed, "threads": threads, "engine": engine, "scheduler": scheduler},
        **{"overwrite": overwrite, "resume": resume},
    )


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(run)

"""`abmsim check`."""

from pathlib import Path
from typing import Annotated

import typer

from abmsim.cli import options
from abmsim.cli.console import progress_bar
from abmsim.cli.studies import folder_for
from abmsim.errors import InputError


def check(
    scenario: options.ScenarioArgument,
    changes: options.Changes = None,
    seed: Annotated[
        int | None, typer.Option(help="The seed from which the town is made. Default: 0.")
    ] = None,
    agents: Annotated[
        bool, typer.Option("--agents", help="Also save the town as an agents table.")
    ] = False,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Explain a scenario, warn of likely mistakes, and draw its town and what varies with time.

    Nothing is run.
    """
    from abmsim.arguments import choose_seed
    from abmsim.diagnosis.description import describe
    from abmsim.diagnosis.formulas import curves
    from abmsim.diagnosis.warnings import announce, warnings_of_all
    from abmsim.scenario.documents.changes import parse_changes
    from abmsim.scenario.loading import load_scenario
    from abmsim.scenario.schema import Scenario

    loaded = load_scenario(scenario, parse_changes(changes))
    has_town = getattr(loaded, "town", None) is not None
    has_curves = isinstance(loaded, Scenario) and bool(curves(loaded))
    has_folder = (overwrite or out is not None) and not has_curves
    if not has_town and (agents or has_folder or seed is not None):
        raise InputError(
            f"{loaded.name}: has no [population], which --seed, --agents and --out are for."
        )
    if not isinstance(loaded, Scenario):
        print(f"{loaded.name}: {loaded.description}".removesuffix(": "))
        print(
            f"It is the equation model {loaded.model}, for {loaded.steps:,} steps, with no agents."
        )
        print("Its keys and numbers are in order. `abmsim run` solves it at once.")
        return
    loaded = loaded if seed is None else loaded.with_town_of(choose_seed(seed))
    print("\n".join(describe(loaded)), flush=True)
    announce(warnings := warnings_of_all([("", loaded)]))
    count = len(warnings)
    print(f"{count} warning{'s' * (count > 1)}." if warnings else "Nothing looks wrong.")
    if has_town or has_curves:
        from abmsim.experiments.check_folder import AGENTS, FIGURE, FORMULAS, write_check

        folder = folder_for(f"{Path(scenario).stem}-check", out, resume=False)
        with progress_bar("Saving") as progress:
            write_check(loaded, folder, agents=agents, overwrite=overwrite, progress=progress)
        saved = f", and saved as {folder / AGENTS}" * agents
        if has_town:
            print(f"The town is drawn in {folder / FIGURE}{saved}")
        if has_curves:
            print(f"What varies with time is drawn in {folder / FORMULAS}")


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(check)

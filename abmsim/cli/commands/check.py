"""`abmsim check`."""

import typer

from abmsim.cli import options


def check(scenario: options.ScenarioArgument, changes: options.Changes = None) -> None:
    """Say what a scenario means, and what looks wrong in it. Nothing is run."""
    from abmsim.diagnosis.description import describe
    from abmsim.diagnosis.warnings import announce, warnings_of_all
    from abmsim.scenario.documents.changes import parse_changes
    from abmsim.scenario.loading import load_scenario
    from abmsim.scenario.schema import Scenario

    loaded = load_scenario(scenario, parse_changes(changes))
    if not isinstance(loaded, Scenario):
        print(f"{loaded.name}: {loaded.description}".removesuffix(": "))
        print(
            f"It is the equation model {loaded.model}, for {loaded.steps:,} steps, with no agents."
        )
        print("Its keys and numbers are in order. `abmsim run` solves it at once.")
        return
    print("\n".join(describe(loaded)), flush=True)
    announce(warnings := warnings_of_all([("", loaded)]))
    count = len(warnings)
    print(f"{count} warning{'s' * (count > 1)}." if warnings else "Nothing looks wrong.")


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(check)

"""`abmsim list` and `abmsim show`."""

import sys

import typer

from abmsim.cli import options


def list_scenarios() -> None:
    """List the bundled scenarios."""
    from abmsim.scenario import documents

    names = documents.bundled_names()
    for name in names:
        description = documents.read_layer(documents.locate(name)).document["description"]
        print(f"{name:<{max(map(len, names))}}  {description}")


def show(scenario: options.ScenarioArgument) -> None:
    """Print a scenario's commented TOML, to copy and edit."""
    from abmsim.scenario import documents

    # As UTF-8 whatever the console's encoding, since the output is usually saved.
    sys.stdout.buffer.write(documents.read_text(documents.locate(scenario)).encode())


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command("list")(list_scenarios)
    app.command()(show)

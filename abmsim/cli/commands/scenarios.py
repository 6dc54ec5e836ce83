"""`abmsim list` and `abmsim show`."""

import sys

import typer

from abmsim.cli import options


def list_scenarios() -> None:
    """List the bundled scenarios."""
    from abmsim.scenario.documents import layers

    names = layers.bundled_names()
    for name in names:
        description = layers.read_layer(layers.locate(name)).document["description"]
        print(f"{name:<{max(map(len, names))}}  {description}")


def show(scenario: options.ScenarioArgument) -> None:
    """Print a scenario's commented TOML, to copy and edit."""
    from abmsim.scenario.documents import layers

    # As UTF-8 whatever the console's encoding, since the output is usually saved.
    sys.stdout.buffer.write(layers.read_text(layers.locate(scenario)).encode())


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command("list")(list_scenarios)
    app.command()(show)

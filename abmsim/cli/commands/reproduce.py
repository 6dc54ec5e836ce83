"""`abmsim reproduce`."""

from typing import Annotated

import typer

from abmsim.cli.console import progress_bar
from abmsim.cli.options import Out, Overwrite


def reproduce(
    paper: Annotated[
        str | None,
        typer.Argument(help="svisa-ca, facility, fuzzy-sir, sir-iran or markov. Default: all."),
    ] = None,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Redraw the papers' experiments, and check their numbers in one HTML report."""
    from abmsim.reproduction.report import publish, scripts

    with progress_bar("Reproducing") as progress:
        summary = publish(scripts(paper), out, overwrite=overwrite, progress=progress)
    print(summary)


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(reproduce)

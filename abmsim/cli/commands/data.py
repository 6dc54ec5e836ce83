"""`abmsim data`."""

import sys

import typer

from abmsim.cli.case_options import CaseFile, From, To, with_case_file


@with_case_file
def data(file: CaseFile, start: From = None, end: To = None) -> None:
    """Print reported counts as one tidy CSV table. What was assumed goes to stderr."""
    cases = file.read(start=start, end=end)
    sys.stdout.write(cases.to_csv(index=False, float_format="%.15g", lineterminator="\n"))


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(data)

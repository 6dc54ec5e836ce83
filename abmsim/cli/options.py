"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A bundled name (see `abmsim list`) or a path.")
]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a parameter or a dotted path, such as space.width=200. VALUE is TOML.",
    ),
]
Seed = Annotated[
    int | None, typer.Option(help="The random seed. Without it, one is chosen and recorded.")
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The folder for the results. Default: a new one in results/."),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results in --out.")]
Steps = Annotated[
    int | None, typer.Option(help="The number of steps. Default: the scenario's own.")
]
Threads = Annotated[
    int | None,
    typer.Option(help="The number of threads. Default: as many as make the work faster."),
]
Engine = Annotated[
    str,
    typer.Option(
        metavar="numba|mesa",
        help="Both engines give the same counts. The mesa engine is plain Python.",
    ),
]
Resume = Annotated[bool, typer.Option("--resume", help="Finish an interrupted job in --out.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
By = Annotated[
    str | None,
    typer.Option(
        metavar="COLUMN[=ENDS]",
        help="Also count by a column, such as age; or by bands of it, such as age=0,20,65.",
    ),
]
Uncertain = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=LOW:HIGH", help="Each run draws this value from the range."),
]
Posterior = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="The folder of a calibration. Each run draws its parameters from it."
    ),
]
Onward = Annotated[
    bool,
    typer.Option("--onward", help="Repeat the calibrated runs, and continue them past the data."),
]
Limits = Annotated[
    list[str] | None,
    typer.Option(
        "--limit", metavar="OUTCOME=MOST", help="The highest acceptable value of an outcome."
    ),
]


def uncertainty(
    uncertain: list[str] | None, posterior: Path | None, onward: bool, limits: list[str] | None
) -> dict[str, Any]:
    """Return --uncertain, --posterior, --onward and --limit as keyword arguments."""
    from abmsim.scenario.documents.changes import parse_changes, parse_ranges

    ranges, most = parse_ranges(uncertain, "--uncertain"), parse_changes(limits, "--limit")
    return {"uncertain": ranges, "posterior": posterior, "onward": onward, "limits": most}

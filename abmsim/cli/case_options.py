"""FILE and the flags that say how to read it, for every command that takes reported counts."""

import functools
import inspect
from collections.abc import Callable, Collection
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Annotated, Any

import typer

from abmsim.cli.console import note
from abmsim.errors import InputError

From = Annotated[
    str | None,
    typer.Option("--from", metavar="DATE", help="The first date to use, Gregorian or Jalali."),
]
To = Annotated[
    str | None,
    typer.Option("--to", metavar="DATE", help="The last date to use, Gregorian or Jalali."),
]
Population = Annotated[
    float | None, typer.Option(help="The number of people. Default: JHU's figure for --country.")
]

_Column = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The title of that column, if it is not recognised."),
]


def _if_unclear(choices: str, what: str) -> Any:
    return typer.Option(metavar=choices, help=f"{what}, if the file leaves it unclear.")


@dataclass(frozen=True)
class CaseFile:
    """The arguments of `read_cases`, as a command was given them."""

    source: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="A file of reported counts, or `jhu` for the JHU CSSE series."
        ),
    ]
    country: Annotated[
        str | None, typer.Option(help="A country, or any other place that the file has.")
    ] = None
    deaths: Annotated[
        str | None, typer.Option(metavar="FILE", help="A second file, with the deaths.")
    ] = None
    date_column: _Column = None
    cases_column: _Column = None
    deaths_column: _Column = None
    sheet: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The sheet of a workbook, or the file of a zip."),
    ] = None
    counts: Annotated[
        str | None,
        typer.Option(
            metavar="KIND",
            help="What the rows hold: daily, cumulative, level, or people (one in each row).",
        ),
    ] = None
    date_order: Annotated[
        str | None, _if_unclear("dmy|mdy|ymd", "The order of day, month and year")
    ] = None
    calendar: Annotated[str | None, _if_unclear("gregorian|jalali", "The calendar")] = None
    decimal: Annotated[str | None, _if_unclear(".|,", "The decimal mark")] = None
    place_column: _Column = None
    weeks: Annotated[str | None, _if_unclear("iso|cdc", "The system of week numbers")] = None
    week_date: Annotated[
        str | None, _if_unclear("start|end", "Which day of its week a date is")
    ] = None

    def read(self, known: Collection[str] = (), **more: Any) -> Any:
        """Return the table, and print its notes except those already `known`."""
        from abmsim.data.cases import read_cases

        cases = read_cases(**asdict(self) | more)
        for line in cases.attrs["notes"]:
            if line not in known:
                note(line)
        return cases

    def population(self, given: float | None) -> float:
        """Return the population that was given, or else the country's."""
        if given is not None:
            return given
        if self.country is None:
            raise InputError("The population is unknown. Give --population, or --country.")
        from abmsim.data.jhu import population

        found = population(self.country, Path(self.source))
        note(f"Population: {found:,}, from JHU's look-up table.")
        return found


def with_case_file(command: Callable[..., None]) -> Callable[..., None]:
    """Spread a command's parameter `file: CaseFile` into FILE and the reading flags."""

    @functools.wraps(command)
    def spread(**given: Any) -> None:
        file = CaseFile(**{field.name: given.pop(field.name) for field in fields(CaseFile)})
        command(file=file, **given)

    parameters = [
        parameter.replace(kind=parameter.KEYWORD_ONLY)
        for own in inspect.signature(command).parameters.values()
        for parameter in (
            inspect.signature(CaseFile).parameters.values() if own.name == "file" else [own]
        )
    ]
    spread.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    spread.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return spread

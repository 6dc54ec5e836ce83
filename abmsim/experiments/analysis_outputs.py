"""What users' analyses produced, and its files in a results folder."""

import io
import re
from collections.abc import Container, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from abmsim.errors import InputError, suggestion
from abmsim.experiments.stores import read_part, write_part
from abmsim.files.results_folder import SUMMARY_FILE, Writer, damaged, read_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A file name that every system takes. Windows keeps the excluded ones for devices.
SAFE_NAME = re.compile(r"(?!(?:con|prn|aux|nul|com\d|lpt\d)$)[a-z0-9][\w-]{0,59}", re.I | re.A)
_KEY = "analyses"


class AnalysisOutput:
    """The table and the figure of one `abmsim.Analysis`.

    Attributes:
        name: The analysis's name.
        png: The figure as a PNG image, if there is one.
        error: What the analysis raised, if it failed.
    """

    def __init__(
        self,
        name: str,
        table: pd.DataFrame | None = None,
        png: bytes | None = None,
        figure: "Figure | None" = None,
        error: str | None = None,
    ) -> None:
        self.name, self.png, self.error = name, png, error
        self._table, self._figure = table, figure

    @property
    def table(self) -> pd.DataFrame:
        """The table that the analysis returned."""
        if self._table is None:
            raise InputError(f"analyses: {self.name}: has no table, as it failed: {self.error}")
        return self._table

    def plot(self) -> "Figure":
        """Return the figure. That of a loaded result shows the stored image."""
        from abmsim.plots.custom import figure_of_png

        if self.png is None:
            cause = (
                f"it failed: {self.error}" if self.error else "it drew none, or its file is gone."
            )
            raise InputError(f"analyses: {self.name}: has no figure, as {cause}")
        return self._figure or figure_of_png(self.png)

    def __repr__(self) -> str:
        return f"{self.name}: " + (f"failed: {self.error}" if self.error else f"\n{self._table}")

    def describe(self) -> dict[str, Any]:
        """Return its entry in `summary.json`."""
        has = {"table": self._table is not None, "figure": self.png is not None}
        return has | ({"error": self.error} if self.error else {})


class AnalysisOutputs(dict[str, AnalysisOutput]):
    """The outputs of a user's analyses, by name."""

    def __missing__(self, name: str) -> AnalysisOutput:
        raise KeyError(f"No analysis is named {name!r}. {suggestion(name, self)}")

    def add(self, output: AnalysisOutput) -> None:
        """Add an output, in place of any whose files would have the same names but for case."""
        for name in [it for it in self if it.lower() == output.name.lower()]:
            del self[name]
        self[output.name] = output

    @classmethod
    def read(cls, folder: Path, skip: Container[str] = ()) -> Self:
        """Return the outputs that a results folder's summary lists, except those to `skip`."""
        outputs, file = cls(), folder / SUMMARY_FILE
        listed = read_json(file).get(_KEY, {}) if file.exists() else {}
        if not isinstance(listed, dict):
            raise damaged(file, f"'{_KEY}' is not a table")
        for name, entry in (it for it in listed.items() if it[0] not in skip):
            if not (SAFE_NAME.fullmatch(name) and isinstance(entry, dict)):
                raise damaged(file, f"{name!r:.70} is not an analysis")
            _, image, part = (folder / it for it in files_of([name]))
            if entry.get("table") and not part.is_file():
                outputs[name] = AnalysisOutput(name, error=f"{part} is missing.")
                continue
            table = read_part(part) if entry.get("table") else None
            png = image.read_bytes() if entry.get("figure") and image.is_file() else None
            outputs[name] = AnalysisOutput(name, table, png, error=entry.get("error"))
        return outputs

    def write(self, writer: Writer) -> None:
        """Write each table as CSV and, to keep its types for `load`, as Parquet; and each image."""
        for name, output in self.items():
            text, image, part = files_of([name])
            if output.describe()["table"]:
                write_part(writer, part, output.table)
                writer.write(text, output.table)
            if output.png is not None:
                writer.write(image, output.png)

    def listed_in(self, summary: Mapping[str, Any]) -> dict[str, Any]:
        """Return a summary with an entry for each output."""
        entries = {name: output.describe() for name, output in self.items()}
        return {**summary, **({_KEY: entries} if entries else {})}


def files_of(names: Iterable[str]) -> list[str]:
    """Return the CSV, PNG and Parquet file of each analysis. No other file is in their folders."""
    forms = ("analyses/{}.csv", "analyses/{}.png", "parts/analyses/{}.parquet")
    return [form.format(name) for name in names for form in forms]


def storable_table(table: object) -> pd.DataFrame:
    """Return a user's table with its index as columns, and with text for what Parquet lacks."""
    if isinstance(table, pd.Series):
        table = table.to_frame("value" if table.name in (None, *table.index.names) else table.name)
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"table() must return a pandas DataFrame, not {type(table).__name__}.")
    is_row_number = table.index.name is None and pd.api.types.is_integer_dtype(table.index.dtype)
    plain = table.reset_index(drop=is_row_number)
    titles = (it if isinstance(it, tuple) else (it,) for it in plain.columns)
    plain.columns = ["_".join(filter(None, map(str, parts))) for parts in titles]
    for title in plain.columns[plain.columns.duplicated()]:
        raise ValueError(f"table() returned two columns named {title!r}.")
    plain.attrs = {}
    for title in plain:
        try:
            pd.read_parquet(io.BytesIO(plain[[title]].to_parquet()))
        except (TypeError, ValueError, NotImplementedError, OverflowError):
            plain[title] = plain[title].astype(object).map(str, na_action="ignore")
    return plain

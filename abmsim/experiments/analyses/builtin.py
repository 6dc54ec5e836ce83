"""The base class of abmsim's own analyses. Users subclass `custom.Analysis` instead."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from abmsim.experiments.finished_runs import Runs
from abmsim.progress import Progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Summary = Mapping[str, Any]


class BuiltinAnalysis:
    """Tables, figures and lines of the summary that abmsim derives from finished runs."""

    def __init__(self, runs: Runs) -> None:
        self.runs = runs

    @property
    def applies(self) -> bool:
        """Whether it has a part in these runs' folder and summary."""
        raise NotImplementedError

    def prepare(self, progress: Progress) -> None:
        """Do the checks and the work that need no runs, before the first run starts."""

    def conclude(self) -> None:
        """Print any warnings that only the finished runs can show."""

    def files(self) -> dict[str, Callable[[], Any]]:
        """Return a function that makes each table or figure, by file name."""
        return {}

    def findings(self) -> dict[str, Any]:
        """Return its entries of `summary.json`."""
        return {}

    def lines(self, summary: Summary) -> list[str]:
        """Return its lines of the printed summary, given the contents of `summary.json`."""
        return []

    def restore(self, folder: Path, summary: Summary, decimal: str | None) -> None:
        """Read a folder's stored results, which are used in place of recomputed ones."""


class Headline(BuiltinAnalysis):
    """The main analysis of one kind of study."""

    def plot(self) -> "Figure":
        """Draw the study's main figure."""
        raise NotImplementedError

    def printed_table(self, summary: Summary) -> pd.DataFrame:
        """Return the small table of text that the printed summary opens with."""
        raise NotImplementedError

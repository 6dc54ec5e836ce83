"""What an analysis is."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from abmsim.experiments.finished_runs import Runs
from abmsim.progress import Progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Summary = Mapping[str, Any]


class Analysis:
    """One view of some runs.

    Attributes:
        members: The names of its own properties and methods that a `Result` has too.
    """

    __slots__ = ("__dict__", "runs")  # see `Runs.analysis`
    members: ClassVar[tuple[str, ...]] = ()

    def __init__(self, runs: Runs) -> None:
        self.runs = runs

    @property
    def applies(self) -> bool:
        """Whether it has a part in these runs' folder and summary."""
        raise NotImplementedError

    def prepare(self, progress: Progress) -> None:
        """Do what needs no runs, before them, so that a refusal does not wait."""

    def conclude(self) -> None:
        """Say what has to be said as soon as the runs are done."""

    def files(self) -> dict[str, Callable[[], Any]]:
        """Return what makes each of its tables and figures, by file name."""
        return {}

    def findings(self) -> dict[str, Any]:
        """Return its entries of `summary.json`."""
        return {}

    def lines(self, summary: Summary) -> list[str]:
        """Return its lines of the printed summary, from the stored one."""
        return []

    def restore(self, folder: Path, summary: Summary, decimal: str | None) -> None:
        """Take up what a folder holds, which stands even if this abmsim would find otherwise."""


class Headline(Analysis):
    """The main analysis of one kind of study."""

    def plot(self) -> "Figure":
        """Draw its figure."""
        raise NotImplementedError

    def printed_table(self, summary: Summary) -> pd.DataFrame:
        """Return the small table of text that the printed summary opens with."""
        raise NotImplementedError

"""`abmsim.Analysis`: a user's own table and figure of finished runs."""

import re
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    import abmsim


class Analysis(ABC):
    """A table and a figure of your own. Pass objects of a subclass as `analyses=[...]`.

    It runs once, in your own process, when all runs have finished.

    Attributes:
        name: Its key in `result.analyses`, and the name of its files: letters, digits, `_` and `-`.
            By default it comes from the class, so that `PeakDays` is "peak_days".
        needs_record: Whether it reads who infected whom. Runs without `record=True` are then
            refused before they start.
    """

    name: str = ""
    needs_record: bool = False

    @abstractmethod
    def table(self, result: "abmsim.Result") -> pd.DataFrame:
        """Return the analysis's table, from the result's tables such as `counts` and `outcomes`."""

    def plot(self, table: pd.DataFrame, figure: "Figure") -> None:  # noqa: B027
        """Draw the table on an empty Matplotlib figure. Without this method there is no figure."""


def name_of(analysis: Analysis) -> str:
    """Return an analysis's `name`, or else the name of its class in snake case."""
    title = type(analysis).__name__.lstrip("_")
    return analysis.name or re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", title).lower()

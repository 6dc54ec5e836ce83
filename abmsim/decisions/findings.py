"""What a search for indices or for a policy returns."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from abmsim.experiments.fit_quality import warnings_carried
from abmsim.experiments.onward import notes_on_the_past
from abmsim.experiments.scale import Scale
from abmsim.files.results_folder import Writer, writing
from abmsim.scenario.schema import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def in_context(
    scenario: Scenario, outcomes: list[str], summary: dict[str, Any], notes: Iterable[str]
) -> tuple[dict[str, Any], tuple[str, ...]]:
    """Return a summary and notes, with the scale, the past and the warnings of a calibration."""
    scale, warnings = Scale.of(scenario), warnings_carried(scenario)
    if scale.facts:
        scaled = [name for name in outcomes if name not in scale.unscaled]
        summary = summary | scale.facts | {"scaled_outcomes": scaled}
    said = (f"Warning: {warning}" for warning in warnings)
    return (
        summary | ({"fit_warnings": warnings} if warnings else {}),
        (*notes, *scale.notes, *notes_on_the_past([scenario]), *said),
    )


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """Its main `table`; a `summary` with the seed; and `notes` on what was assumed or found."""

    KIND: ClassVar[str]

    table: pd.DataFrame
    summary: dict[str, Any]
    notes: tuple[str, ...]

    def plot(self) -> "Figure":
        """Draw the main figure."""
        raise NotImplementedError

    def _files(self) -> dict[str, Any]:
        return {f"{self.KIND}.csv": self.table, f"{self.KIND}.png": self.plot()}

    def _planned(self) -> list[str]:
        return list(self._files())

    def write(self, writer: Writer) -> None:
        """Write the tables, the figure and the summary in a locked results folder."""
        for name, content in self._files().items():
            writer.write(name, content)
        writer.finish(self.KIND, {**self.summary, "notes": self.notes})

    def save(self, folder: str | Path, *, overwrite: bool = False) -> Path:
        """Write its tables, its figure and `summary.json`."""
        with writing(folder, self._planned(), overwrite=overwrite) as writer:
            self.write(writer)
        return Path(folder)

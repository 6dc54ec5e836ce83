"""The mean field beside the runs."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from abmsim.errors import InputError
from abmsim.experiments.analyses.builtin import BuiltinAnalysis, Summary
from abmsim.experiments.stored_tables import read_baseline
from abmsim.progress import Progress, silent
from abmsim.scenario.sections.outcomes import NEW_INFECTIONS
from abmsim.wording import amount

if TYPE_CHECKING:
    from abmsim.equations.mean_field import MeanField

_FILE = "baseline.csv"


class Baseline(BuiltinAnalysis):
    """What the scenario would give if chance, and who meets whom, played no part."""

    _field: "MeanField | None" = None
    _stored: pd.DataFrame | None = None

    @property
    def applies(self) -> bool:
        """Whether the baseline was asked for, or is in the folder."""
        return bool(self.runs.asked.get("baseline")) or self._stored is not None

    def _solved(self, progress: Progress = silent) -> "MeanField":
        from abmsim.equations.mean_field import mean_field

        if self.runs.scenario is None:
            name = self.runs.study.arms[0].scenario.name
            raise InputError(f"{name}: is an equation model already. Remove --baseline.")
        self._field = self._field or mean_field(self.runs.scenario, progress=progress)
        return self._field

    @property
    def baseline(self) -> pd.DataFrame:
        """The mean field's counts: what the scenario would give if space played no part."""
        return self._solved().counts if self._stored is None else self._stored

    def prepare(self, progress: Progress) -> None:
        """Solve the mean field."""
        self._solved(progress)

    def files(self) -> dict[str, Callable[[], Any]]:
        """Return the table of the mean field's counts."""
        return {_FILE: lambda: self.baseline}

    def findings(self) -> dict[str, Any]:
        """Return the mean field's reproduction number at the start, and its notes."""
        r0, notes = self._solved().r0, list(self._solved().notes)
        return {"baseline": {"r0": "infinite" if r0 == math.inf else r0, "notes": notes}}

    def lines(self, summary: Summary) -> list[str]:
        """Return the mean field's reproduction number and notes, in words."""
        found, scenario = summary.get("baseline", {}), self.runs.scenario
        r0, notes = found.get("r0"), found.get("notes", [])
        if r0 is None or scenario is None:
            return list(notes)
        from abmsim.equations.mean_field.reproduction_number import name_of_number

        value = r0 if isinstance(r0, str) else amount(r0)
        return [f"Mean-field {name_of_number(scenario)}: {value}", *notes]

    def restore(self, folder: Path, summary: Summary, decimal: str | None) -> None:
        """Read `baseline.csv`, unless the summary has no baseline and so the file is a user's."""
        scenario = self.runs.scenario
        if scenario is not None and "baseline" in summary and (folder / _FILE).exists():
            steps = scenario.step_count
            names = [*scenario.states, NEW_INFECTIONS, *scenario.stocks]
            self._stored = read_baseline(folder / _FILE, names, steps, decimal)

"""What a fit's folder keeps so that it can be resumed and updated. None of it is a pickle."""

import io
import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from abmsim.engine.run.checkpoint import read_checkpoint, write_checkpoint
from abmsim.engine.run.simulation import Simulation
from abmsim.engine.run.snapshot import Snapshot, restore_snapshot, take_snapshot
from abmsim.errors import InputError
from abmsim.experiments.trials import digest
from abmsim.files.inputs import note_input
from abmsim.files.results_folder import SUMMARY_FILE, damaged, read_json
from abmsim.inference.calibration.over_time.asking import Asked
from abmsim.inference.calibration.over_time.design import Ensemble
from abmsim.inference.calibration.over_time.filtering import Filter
from abmsim.inference.calibration.over_time.lags import Lags
from abmsim.inference.calibration.over_time.surveys import Survey
from abmsim.inference.reports import Reports, iso
from abmsim.scenario.loading import load_agent_scenario
from abmsim.scenario.saving import SCENARIO_FILE, shared_files, values_digest
from abmsim.scenario.schema import Scenario

FILTER_FORMAT = 1
"""It changes with the files, and with the method: cycles of two methods must not be mixed."""
FILTER_FILE = "parts/filter.json"

_DECLARED, _CHECKPOINTS = "parts/declared", "parts/checkpoints"
_FAULTS = ValueError, LookupError, TypeError, AttributeError


def cycle_file(cycle: int) -> str:
    """Return the name of the file that has the members after a cycle."""
    return f"parts/cycles/{cycle:04}.json"


def cycle_text(fit: Filter, cycle: int, ensemble: Ensemble) -> str:
    """Return the content of that file."""
    arrays = {name: it.tolist() for name, it in ensemble._asdict().items()}
    return json.dumps({"format_version": 1, "counts": fit.counts_digest(cycle), **arrays})


def stored_cycles(folder: Path, fit: Filter) -> dict[int, Ensemble]:
    """Return the members after each of the first cycles, as long as their counts are the same."""
    known = {}
    for cycle in fit.cycles:
        if not (file := folder / cycle_file(cycle)).is_file():
            break
        stored, design = read_json(file), fit.design
        if stored.get("counts") != fit.counts_digest(cycle):
            break
        try:
            known[cycle] = Ensemble(
                np.array(stored["fixed"], float).reshape(fit.members, len(design.vary) + 1),
                np.array(stored["path"], float).reshape(-1, len(design.over_time), cycle + 1),
                np.array(stored["reseeds"], np.int64).reshape(fit.members, cycle + 1),
            )
        except _FAULTS as error:
            raise damaged(file, error) from None
    return known


@dataclass(frozen=True)
class Problem:
    """A scenario as declared, with the date of step 0; what is asked; and the counts by series."""

    scenario: Scenario
    asked: Asked
    data: dict[str, Reports]

    def _text(self) -> str:
        data = {
            name: [list(map(iso, it.dates)), it.counts.tolist(), it.spans.tolist()]
            for name, it in self.data.items()
        }
        header = {"format_version": 1, "filter_format": FILTER_FORMAT}
        facts = {"scenario": values_digest([self.scenario]), "asked": asdict(self.asked)}
        return json.dumps({**header, **facts, "data": data})

    @property
    def digest(self) -> str:
        """A digest of all that decides the fit."""
        return digest(self._text().encode())

    def files(self, snapshots: Mapping[str, Snapshot]) -> Iterator[tuple[str, bytes | str]]:
        """Yield the name and the content of its files, and of a checkpoint for each snapshot."""
        yield from shared_files([(_DECLARED, self.scenario)]).items()
        yield FILTER_FILE, self._text()
        for name, snapshot in snapshots.items():
            simulation = Simulation(snapshot.scenario, self.asked.seed)
            restore_snapshot(simulation, snapshot)
            write_checkpoint(simulation, buffer := io.BytesIO())
            yield f"{_CHECKPOINTS}/{name}.zip", buffer.getvalue()

    @classmethod
    def read(cls, folder: Any) -> Self:
        """Read the problem of a finished fit."""
        if not isinstance(folder, str | Path) or not Path(folder).is_dir():
            raise InputError(f"--update: takes the folder of a fit, not {str(folder)!r:.60}.")
        read_json(Path(folder) / SUMMARY_FILE)
        if not (file := Path(folder) / FILTER_FILE).is_file():
            raise InputError(f"--update {folder}: is not the folder of a fit with --over-time.")
        note_input(file)
        if (stored := read_json(file)).get("filter_format") != FILTER_FORMAT:
            raise InputError(f"--update {folder}: is from another version of abmsim. Fit again.")
        scenario = load_agent_scenario(Path(folder) / _DECLARED / SCENARIO_FILE)
        if stored.get("scenario") != values_digest([scenario]):
            raise InputError(f"--update {folder}: its scenario has been edited. Fit again.")
        try:
            fields = stored["asked"]
            surveys = [Survey(*it) for it in fields["surveys"]]
            asked = Asked(**fields | {"lags": Lags(*fields["lags"]), "surveys": surveys})
            data = {
                name: Reports(pd.DatetimeIndex(dates), np.array(counts, float), np.array(spans))
                for name, (dates, counts, spans) in stored["data"].items()
            }
        except _FAULTS as error:
            raise damaged(file, error) from None
        return cls(scenario, asked, data)


def stored_snapshots(folder: Path) -> dict[str, Snapshot]:
    """Return the snapshots of a folder's checkpoints, by the names of their pasts."""
    files = sorted((folder / _CHECKPOINTS).glob("*.zip"))
    return {file.stem: take_snapshot(read_checkpoint(file, 1)[0]) for file in files}

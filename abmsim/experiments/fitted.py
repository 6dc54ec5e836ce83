"""A calibration, as the studies that draw from it read it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pandas as pd
from numpy.typing import NDArray

from abmsim.engine.run.past import series_checksum, states_checksum
from abmsim.engine.run.simulation import Simulation
from abmsim.errors import InputError
from abmsim.experiments.fit_quality import fit_warnings
from abmsim.experiments.report_folder import ReportFolder
from abmsim.files.inputs import note_input
from abmsim.frames import all_counts, count_titles
from abmsim.scenario.documents.changes import declared_value
from abmsim.scenario.drawing import with_numbers
from abmsim.scenario.extensions import with_extensions
from abmsim.scenario.loading import load_agent_scenario
from abmsim.scenario.saving import SCENARIO_FILE, to_document
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.extensions import Code
from abmsim.scenario.sections.uncertainty import PAST_COLUMNS, WEIGHT

FITTING_RUNS = "fitting_runs"
"""The table of a calibration that has the run behind each particle."""
TABLES = ("posterior", "parameters", "predictive", FITTING_RUNS)
CHECKS = ("infections", "states_checksum", "series_checksum")
"""The columns of `fitting_runs` that show whether a run was repeated exactly."""

_RUNS_COMPARED = 3


def checks_of(simulation: Simulation) -> list[int]:
    """Return the `CHECKS` of a run so far."""
    scenario, counts = simulation.scenario, simulation.counts
    of_series = series_checksum(scenario, simulation.tally, simulation.step)
    return [int(counts[:, -1].sum()), states_checksum(scenario, counts), of_series]


@dataclass(frozen=True, eq=False)
class Fitted:
    """What a calibration found. Its `scenario` has the medians, and ends with the counts."""

    scenario: Scenario
    summary: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]

    @classmethod
    def read(cls, given: Any) -> Self:
        """Read a calibration, given as its result or its folder."""
        if hasattr(given, FITTING_RUNS):
            return cls(given.scenario, given.summary, {it: getattr(given, it) for it in TABLES})
        if isinstance(given, str | Path):
            if not Path(given).is_dir():
                raise InputError(
                    f"--posterior {given}: no such folder. Give that of a calibration."
                )
            given = ReportFolder.read(Path(given))
        if not isinstance(given, ReportFolder):
            raise InputError(f"posterior: must be a calibration or its folder, not {given!r:.60}.")
        if given.summary.get("kind") != "calibration" or "posterior" not in given.tables:
            raise InputError(f"--posterior {given.folder}: is not the folder of a calibration.")
        note_input(given.folder / "posterior.csv")
        return cls(load_agent_scenario(given.folder / SCENARIO_FILE), given.summary, given.tables)

    def with_code_of(self, scenario: Scenario) -> Self:
        """Return the fit with a scenario's routes and actions, where its folder only named them."""
        named = self.scenario.named_code
        objects = {
            key: code.extension
            for key, code in scenario.named_code.items()
            if isinstance(code, Code)
            and named.get(key) == code
            and not isinstance(named[key], Code)
        }
        return replace(self, scenario=with_extensions(self.scenario, objects)) if objects else self

    @property
    def seed(self) -> int:
        """The seed of the calibration's runs."""
        return int(self.summary["seed"])

    @cached_property
    def particles(self) -> pd.DataFrame:
        """The posterior, without the keys that are only about reporting."""
        of_reports = self.summary.get("keys_of_reporting", ["reporting"])
        return self.tables["posterior"].drop(columns=of_reports, errors="ignore")

    @property
    def keys(self) -> list[str]:
        """The keys of the scenario that were fitted."""
        return [key for key in self.particles if key != WEIGHT]

    @cached_property
    def record(self) -> dict[str, Any]:
        """The [calibration] section for a scenario that uses this fit."""
        warnings = fit_warnings(self.scenario, self.summary, self.tables)
        if not self.over_time:
            return {"fitted": self.keys, "warnings": warnings}
        fitted = [*self.over_time, *self.tables["parameters"]["parameter"]]
        fitted = [key for key in fitted if key in (*self.over_time, *self.keys)]
        reports = {"reports": self.summary["reports"], "location": self.summary.get("place", "")}
        return {"fitted": fitted, "warnings": warnings, **reports}

    @property
    def over_time(self) -> list[str]:
        """The parameters that follow paths."""
        return list(self.summary.get("over_time", ()))

    def people_per_agent(self, scenario: Scenario) -> float | None:
        """Return the scale at which a scenario's agents stand for the calibration's population."""
        if (scale := self.summary.get("scale", 1)) == 1:
            return None
        document = to_document(self.scenario)
        first_counts = {it: declared_value(document, it) for it in self.keys if "initial." in it}
        agents = load_agent_scenario(scenario, first_counts).population
        return float(scale * (self.scenario.population / agents))

    @cached_property
    def _runs(self) -> pd.DataFrame:
        runs = self.tables.get(FITTING_RUNS)
        if runs is None or len(runs) != len(self.particles):
            raise InputError("--onward: that calibration lacks its runs. Calibrate again.")
        return runs

    def _replayed(self, particle: int) -> Simulation:
        values = {key: float(self.particles[key].iloc[particle]) for key in self.keys}
        run, infections = map(int, self._runs[["run", "infections"]].iloc[particle])
        simulation = Simulation(with_numbers(self.scenario, values), self.seed, run, threads=None)
        simulation.advance(self.scenario.step_count)
        if checks_of(simulation)[0] != infections:
            raise InputError(
                "--onward: the calibration's own scenario no longer gives its runs. Its files were "
                "edited, or this abmsim counts otherwise. Calibrate again."
            )
        return simulation

    @cached_property
    def checks(self) -> dict[str, NDArray[Any]]:
        """Each particle's run and its `CHECKS`, by their titles in a posterior."""
        runs = self._runs.reindex(columns=list(PAST_COLUMNS))
        for particle in range(len(runs)):
            if runs.iloc[particle].isna().any():  # release 0.2 stored no checksums
                runs.loc[runs.index[particle], list(CHECKS)] = checks_of(self._replayed(particle))
        return {title: runs[key].to_numpy("int64") for key, title in PAST_COLUMNS.items()}

    @cached_property
    def likeliest_runs(self) -> dict[int, dict[str, NDArray[Any]]]:
        """Every count and series of the runs of a few particles with the most weight."""
        heaviest = (-self.particles[WEIGHT].to_numpy()).argsort(kind="stable")[:_RUNS_COMPARED]
        titles = count_titles(self.scenario)
        return {
            particle: dict(zip(titles, all_counts(self._replayed(particle)).T, strict=True))
            for particle in heaviest.tolist()
        }

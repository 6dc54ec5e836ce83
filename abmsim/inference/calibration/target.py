"""What a calibration simulates: a scenario's run, as it would have been reported."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from abmsim.engine.run.simulation import Simulation
from abmsim.errors import InputError
from abmsim.experiments.courses import course_of
from abmsim.experiments.fitted import checks_of
from abmsim.experiments.trials import Trial
from abmsim.frames import all_counts
from abmsim.inference.calibration import reporting
from abmsim.inference.calibration.reporting import Observed
from abmsim.inference.reports import Floats
from abmsim.progress import Progress
from abmsim.scenario.drawing import with_numbers
from abmsim.scenario.schema import Scenario

INCIDENCE, DEATHS = "new_infections", "new_deaths"


def observable(scenario: Scenario) -> dict[str, bool]:
    """Return all that can be observed, and whether each is a number of events."""
    names = [INCIDENCE, *scenario.states, *scenario.totals, *scenario.series]
    return dict.fromkeys([DEATHS] * bool(scenario.dead), True) | {
        it: scenario.counts_events(it) for it in names
    }


@dataclass(frozen=True)
class Target:
    """A scenario, and how its counts become reports. An agent stands for `scale` people."""

    scenario: Scenario
    seed: int
    observed: list[Observed]
    scale: float

    def is_of_reporting(self, key: str) -> bool:
        """Return whether a varied key is about the reports, and not the scenario."""
        is_own = key != reporting.SHARE and key in (
            *self.scenario.parameters,
            *self.scenario.traits,
        )
        return key.partition(".")[0] in reporting.KEYS and not is_own

    def scenario_with(self, values: Mapping[str, Any]) -> Scenario:
        """Return the scenario with the given values of the varied keys."""
        return with_numbers(
            self.scenario, {k: v for k, v in values.items() if not self.is_of_reporting(k)}
        )

    def can_pass(self, key: str, end: float, outward: int) -> bool:
        """Return whether a key may be lower (-1) or higher (1) than an end of its range."""
        if end == 0 and outward < 0:
            return False
        if self.is_of_reporting(key):
            return not (key.partition(".")[0] == reporting.SHARE and end == 1 and outward > 0)
        try:
            self.scenario_with({key: end + outward * 1e-6})
        except InputError:
            return False
        return True

    def simulate(
        self, trials: Sequence[Trial], threads: int | None, progress: Progress
    ) -> list[Floats]:
        """Return each trial's reports, series by series, and last its `CHECKS`."""
        found: list[Floats] = []
        for run, values in trials:
            simulation = Simulation(self.scenario_with(values), self.seed, run, threads=threads)
            simulation.advance(
                self.scenario.step_count, lambda *_: progress(len(found), len(trials))
            )
            found.append(self._reports(simulation, values))
        return found

    def _reports(self, simulation: Simulation, values: Mapping[str, float]) -> Floats:
        scenario, rng = simulation.scenario, np.random.default_rng([self.seed, simulation.run])
        counts, parts = all_counts(simulation), []
        varied = {key: it for key, it in values.items() if self.is_of_reporting(key)}
        for series in self.observed:
            course = course_of(scenario, counts, series.name)
            own = {
                key: varied.get(f"{key}.{series.name}", varied.get(key, given))
                for key, given in series.reporting.items()
            }
            parts.append(
                series._replace(reporting=own).reports(course, self.scale, scenario.step_days, rng)
            )
        return np.concatenate([*parts, checks_of(simulation)])

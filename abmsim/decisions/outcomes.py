"""The outcomes of the runs that a search proposes."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from abmsim import frames
from abmsim.diagnosis.warnings import announce
from abmsim.engine.run.simulation import Simulation
from abmsim.errors import InputError, suggestion
from abmsim.experiments.fit_quality import warnings_carried
from abmsim.experiments.measures import cost_of
from abmsim.experiments.study import MOST_RUNS, Arm
from abmsim.experiments.summaries import run_outcomes
from abmsim.experiments.trials import Floats, Search, Trial
from abmsim.experiments.uncertain_inputs import UncertainInputs
from abmsim.progress import Progress
from abmsim.scenario.checks.outcomes import outcome_names
from abmsim.scenario.drawing import with_numbers
from abmsim.scenario.loading import Changes, Source, load_agent_scenario, with_options
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.outcomes import COST
from abmsim.scenario.sections.quantities import evaluate


def prepared(
    scenario: Source, vary: Any, changes: Changes, steps: int | None, options: dict[str, Any]
) -> tuple[Scenario, UncertainInputs, Search]:
    """Return the loaded scenario, its options for uncertainty, and the options for the search."""
    of_uncertainty = {
        it.name: options.pop(it.name) for it in fields(UncertainInputs) if it.name in options
    }
    loaded = load_agent_scenario(scenario, with_options(changes, steps))
    uncertainty, varied = (
        UncertainInputs(**of_uncertainty),
        list(map(str, vary)) if isinstance(vary, Mapping) else [],
    )
    (loaded,) = uncertainty.given_to([loaded], varied)
    uncertainty.warn_of_overridden(changes)
    announce(warnings_carried(loaded))
    return loaded, uncertainty, Search(**options)


def state_runs(count: int, how: str) -> None:
    """Print how many runs there will be, or refuse too many."""
    if count > MOST_RUNS:
        raise InputError(f"That takes {count:,} runs ({how}), and the limit is {MOST_RUNS:,}.")
    print(f"Making {count:,} runs: {how}.", file=sys.stderr)


def check_outcomes(scenario: Scenario, names: Sequence[str]) -> None:
    """Refuse an outcome that a scenario lacks."""
    known = [*outcome_names(scenario), *[COST] * bool(scenario.costs or scenario.daily_costs)]
    for name in (name for name in names if name not in known):
        raise InputError(f"unknown outcome '{name}'. {suggestion(str(name), known)}")


@dataclass(frozen=True)
class Outcomes:
    """The named outcomes of a scenario's runs. A value of True leaves a key as it is."""

    scenario: Scenario
    seed: int
    names: list[str]

    def scenario_with(self, values: Mapping[str, Any]) -> Scenario:
        """Return the scenario with the given values of the varied keys."""
        is_switch = {
            key: key.startswith("interventions.") and it is True for key, it in values.items()
        }
        return with_numbers(
            self.scenario, {key: it for key, it in values.items() if not is_switch[key]}
        )

    def simulate(
        self, trials: Sequence[Trial], threads: int | None, progress: Progress
    ) -> list[Floats]:
        """Return each trial's outcomes, followed by the excess over each limit."""
        found: list[Floats] = []
        last: Any = None
        for run, values in trials:
            if values != last:
                arm, last = Arm(changed := self.scenario_with(values)), values
            simulation = Simulation(changed, self.seed, run, threads=threads)
            own = simulation.scenario
            simulation.advance(own.step_count, lambda *_: progress(len(found), len(trials)))
            counts = frames.counts_frame(own, frames.all_counts(simulation)[np.newaxis])
            table = run_outcomes(arm.layout, counts, frames.births_so_far(simulation))
            row = table.iloc[0].to_dict()
            row.setdefault(COST, float(np.sum(cost_of(own, own.constants, table, counts))))
            excess = (
                row.get(name, 0) - evaluate(it, own.constants) for name, it in own.limits.items()
            )
            found.append(np.array([*(row.get(name, 0) for name in self.names), *excess], float))
        return found

"""One run as a browser tab watches it: stepped on demand, with its sliders' moves on record."""

import time
from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from abmsim import frames
from abmsim.engine.run.branching import switch_scenario
from abmsim.engine.run.simulation import Simulation
from abmsim.engine.tables.spans import Spans
from abmsim.errors import InputError
from abmsim.experiments.analyses.building_risk import BuildingRisk, building_risk
from abmsim.files.output import csv_text
from abmsim.scenario.checks.policies import fixed_parameters
from abmsim.scenario.live_changes import with_value_from
from abmsim.scenario.saving import SCENARIO_FILE, as_one_file
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.plans import Plan

from .building import in_words_of, set_up
from .sliders import label_of
from .uploads import is_recorded

_SECONDS_A_FRAME = 0.1  # the tab's other controls wait while steps are taken
_AGENT_STEPS_A_BATCH = 50_000


class Move(NamedTuple):
    """A slider's new value, and the first step that has it."""

    step: int
    name: str
    value: Any


class LiveRun:
    """A run of `base` with `values` in place of its own.

    Attributes:
        values: Where the sliders stand, for those that were moved. A reset keeps them.
        moves: The changes made since step 0.
        risk: In a floor plan, the infections and exposure so far; in a town, `by_setting`.
        spans: When each policy has been in force.
    """

    def __init__(
        self,
        base: Scenario,
        seed: int,
        values: dict[str, Any] | None = None,
        basics: dict[Any, int] | None = None,
    ) -> None:
        self.base = base
        self.restart(seed, values or {}, basics or {})

    def restart(self, seed: int, values: dict[str, Any], basics: dict[Any, int]) -> None:
        """Go back to step 0. If the values are refused, the run stays as it was."""
        first = set_up(self.base, values, basics)
        self.simulation = Simulation(first, seed, record=is_recorded(first))
        self.first: Scenario = first
        self.values, self.basics = values, basics
        self.moves: list[Move] = []
        self.risk: BuildingRisk | None = None
        self.by_setting = Counter[str]()
        self.spans = Spans(self.simulation.scenario)
        self._add_up_risk()

    @property
    def steps_left(self) -> int:
        """How many steps the scenario has still to take."""
        return self.simulation.scenario.step_count - self.simulation.step

    def advance(self, steps: int) -> None:
        """Take up to `steps` steps: fewer at the end, or if they would hold up the page."""
        simulation, deadline = self.simulation, time.perf_counter() + _SECONDS_A_FRAME
        end = simulation.step + min(steps, self.steps_left)
        batch = max(1, _AGENT_STEPS_A_BATCH // simulation.population.size)
        while simulation.step < end:
            simulation.advance(min(batch, end - simulation.step))
            if time.perf_counter() > deadline:
                break
        self._add_up_risk()

    def move(self, name: str, value: Any) -> None:
        """Give a parameter or trait a value from the next step on."""
        simulation, values = self.simulation, {**self.values, name: value}
        if simulation.step == 0:
            self.restart(simulation.seed, values, self.basics)
            return
        if self.steps_left:
            step = simulation.step + 1
            label = label_of(self.base, name)
            if name in fixed_parameters(simulation.scenario):
                raise InputError(f"{label}: cannot change during a run. First press Reset.")
            with in_words_of({}, label):
                switch_scenario(simulation, with_value_from(simulation.scenario, name, value, step))
            earlier = [move for move in self.moves if (move.step, move.name) != (step, name)]
            self.moves = [*earlier, Move(step, name, value)]
        self.values = values

    def counts_file(self) -> bytes:
        """Return the counts so far, as `abmsim run` writes them."""
        simulation = self.simulation
        counts = frames.counts_frame(simulation.scenario, frames.all_counts(simulation)[np.newaxis])
        return csv_text(counts).encode()

    @property
    def replay_name(self) -> str:
        """The name of `replay_file`: an archive, if the scenario names other files."""
        return "scenario.zip" if self.base.attachments else SCENARIO_FILE

    def replay_file(self) -> bytes:
        """Return a scenario that repeats the run so far, with its seed and every move."""
        simulation = self.simulation
        seen = {"seed": simulation.seed, "steps": simulation.step or simulation.scenario.steps}
        return as_one_file(simulation.scenario.model_copy(update=seen))[1]

    def _add_up_risk(self) -> None:
        """Add the new events to `risk` and drop them, so that a long run does not grow."""
        simulation, before = self.simulation, self.risk
        if not simulation.record or (before and not simulation.events.size):
            return
        if not isinstance(simulation.scenario.space, Plan):
            self.by_setting.update(frames.infections_frame(simulation)["setting"].dropna())
            simulation.history.forget_events()
            return
        events = [frames.infections_frame(simulation)], [frames.exposures_frame(simulation)]
        new = building_risk(simulation.scenario, 1, *events)
        simulation.history.forget_events()
        if before:
            for table, earlier in ((new.zones, before.zones), (new.hours, before.hours)):
                table[["infections", "exposure_hours"]] += earlier[["infections", "exposure_hours"]]
            new = replace(
                new,
                infection_map=new.infection_map + before.infection_map,
                exposure_map=new.exposure_map + before.exposure_map,
            )
        self.risk = new

"""What is to be run: some scenarios, each for the same runs of one seed, in batches."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from abmsim.experiments.measures import Measure, measures_of
from abmsim.scenario.loading import AnyScenario
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.plans import Plan

if TYPE_CHECKING:
    from abmsim.equations.solving import Solution

MOST_RUNS = 10_000_000
MOST_ARMS = 10_000

Kind = Literal["run", "compare", "sweep"]

# A batch is the work lost in a crash, and all that a worker holds in memory.
_AGENT_STEPS_IN_A_BATCH = 100_000_000
_AGENT_STEPS_WORTH_A_BATCH = 2_000_000
_COUNTS_IN_A_BATCH, _COUNTS_IN_MEMORY = 200_000, 2_000_000
_BATCHES_TO_SHARE = 16
_RUNS_BROKEN_DOWN = 4
_FEWEST_REPEATS, _RUNS_FOR_A_REPEAT = 20, 4

REPEATS = "repeats"
"""The table of the counts of `Study.repeated`."""
JOINED, OVERRIDES = "joined", "overrides"
"""The tables of those born or grown into a group, and of the values that a callback set.

Folders of release 0.2 lack them.
"""


class Layout(NamedTuple):
    """What the columns of a scenario's counts mean."""

    states: list[str]
    infected: list[str]
    active: list[str]  # while anyone is in these, the outbreak has not ended
    dead: list[str]
    totals: dict[str, list[str]]
    series: list[str]
    measures: dict[str, Measure]


@dataclass(frozen=True)
class Arm:
    """One scenario of a study. `labels` are the columns that tell its rows from other arms'."""

    scenario: AnyScenario
    labels: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def solution(self) -> "Solution":
        """The solution of a scenario that has equations in place of agents."""
        from abmsim.equations.solving import solve

        assert not isinstance(self.scenario, Scenario)
        return solve(self.scenario)

    @cached_property
    def layout(self) -> Layout:
        """What the columns of this arm's counts mean."""
        scenario = self.scenario
        if isinstance(scenario, Scenario):
            infected = scenario.infected_states
            active = list(dict.fromkeys([*infected, *scenario.infectious]))
            own = scenario.series, measures_of(scenario)
            return Layout(scenario.states, infected, active, scenario.dead, scenario.totals, *own)
        states, infected = list(self.solution.states), list(self.solution.infected)
        return Layout(states, infected, infected, list(self.solution.dead), {}, [], {})

    @property
    def steps(self) -> int:
        """How many steps a run takes."""
        scenario = self.scenario
        return scenario.step_count if isinstance(scenario, Scenario) else int(scenario.steps)


class Batch(NamedTuple):
    """Consecutive runs of one arm."""

    arm: int
    first_run: int
    runs: int


@dataclass(frozen=True)
class Study:
    """All that determines a result. `custom` holds a user's `person` class and `callback`."""

    kind: Kind
    arms: list[Arm]
    seed: int
    runs: int
    batch_runs: int
    record: bool = False
    engine: str = "numba"
    custom: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    has_uncertain_arm: bool = False  # in a worker's copy, which holds only one arm

    def batches(self, arm: int | None = None) -> Iterator[Batch]:
        """Yield the batches of one arm or of all, in order."""
        for index in range(len(self.arms)) if arm is None else [arm]:
            for first in range(0, self.runs, self.batch_runs):
                yield Batch(index, first, min(self.batch_runs, self.runs - first))

    def tables(self, arm: int) -> list[str]:
        """Return the tables that each batch of an arm has."""
        scenario = self.arms[arm].scenario
        is_indoors = isinstance(getattr(scenario, "space", None), Plan)
        has_air = getattr(scenario, "air", None) is not None
        recorded = [
            "infections",
            *["exposures"] * is_indoors,
            *["room_hours"] * has_air,
            *["line_list", "households"] * bool(getattr(scenario, "line_list", None)),
        ] * self.record
        broken_down = ["counts_by"] * bool(getattr(scenario, "breakdown", None))
        by_place = ["arrivals", "spread"] * bool(getattr(scenario, "places", None))
        tables = ["counts", *recorded, *broken_down, *by_place]
        tables += [JOINED] * bool(getattr(scenario, "demography", None))
        return tables + [OVERRIDES] * ("callback" in self.custom) + [REPEATS] * self.is_uncertain

    @cached_property
    def is_uncertain(self) -> bool:
        """Whether anything is uncertain in any arm."""
        return self.has_uncertain_arm or any(
            getattr(arm.scenario, "uncertain_keys", ()) for arm in self.arms
        )

    def repeated(self, batch: Batch) -> range:
        """Return the runs that are repeated with the same parameters and other random numbers."""
        every = min(max(self.runs // _FEWEST_REPEATS, 1), _RUNS_FOR_A_REPEAT)
        first = -(-batch.first_run // every) * every
        return range(
            first, (batch.first_run + batch.runs) * (self.is_uncertain and self.runs > 1), every
        )

    def work(self, batch: Batch) -> int:
        """Return the steps in a batch, counting step 0, as a measure of progress."""
        return (batch.runs + len(self.repeated(batch))) * (self.arms[batch.arm].steps + 1)


def runs_in_a_batch(arms: list[Arm], runs: int, *, stays_here: bool, is_shared: bool) -> int:
    """Return a size of batch that depends on the study alone, never on the machine.

    A study that `stays_here` is neither stored nor sent to a cluster, so its batches can be larger.
    They are largest unless it `is_shared` among threads.
    """
    size = runs * len(arms) // _BATCHES_TO_SHARE
    if stays_here:
        work = (getattr(arm.scenario, "population", 1) * (arm.steps + 1) for arm in arms)
        size = max(size, _AGENT_STEPS_WORTH_A_BATCH // max(work)) if is_shared else runs
    size, most_counts = min(size, runs), _COUNTS_IN_MEMORY if stays_here else _COUNTS_IN_A_BATCH
    for arm in arms:
        if isinstance(scenario := arm.scenario, Scenario):
            rows = arm.steps + 1
            size = min(size, _AGENT_STEPS_IN_A_BATCH // (rows * scenario.population))
            size = min(size, most_counts // (rows * (len(scenario.states) + 1)))
            size = min(size, _RUNS_BROKEN_DOWN) if scenario.breakdown or scenario.places else size
    return max(size, 1)

"""Running the members, each from the latest snapshot that its own past has left."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

from numpy.typing import NDArray

from abmsim.engine.run.simulation import Simulation
from abmsim.engine.run.snapshot import Snapshot, restore_snapshot, take_snapshot
from abmsim.experiments.executors import Executor
from abmsim.experiments.fitted import checks_of
from abmsim.experiments.trials import digest
from abmsim.frames import all_counts
from abmsim.inference.calibration.over_time.design import Design, Ensemble
from abmsim.progress import Progress
from abmsim.scenario.schema import Scenario

_MEMBERS_IN_A_TASK = 5


class _Leg(NamedTuple):
    """A member's run from a snapshot, or else from step 0, with snapshots at some `stops`."""

    scenario: Scenario
    start: Snapshot | None
    stops: list[int]
    until: int


class Run(NamedTuple):
    """A member's `all_counts` from step 0, and its `CHECKS`."""

    counts: NDArray[Any]
    checks: list[int]


def _run_legs(
    seed: int, legs: Sequence[_Leg], threads: int | None, progress: Progress
) -> list[tuple[Run, list[Snapshot]]]:
    found: list[tuple[Run, list[Snapshot]]] = []
    simulation = None
    for scenario, start, stops, until in legs:
        if not (start and simulation and simulation.population.size == scenario.population):
            simulation = Simulation(scenario, seed, threads=threads)
        if start is not None:
            restore_snapshot(simulation, start, scenario)
        snapshots = []
        for stop in stops:
            simulation.advance(stop - simulation.step)
            snapshots.append(take_snapshot(simulation))
        simulation.advance(until - simulation.step)
        found.append((Run(all_counts(simulation), checks_of(simulation)), snapshots))
        progress(len(found), len(legs))
    return found


class Runner:
    """Runs members. Snapshots only save work: the runs are the same without them.

    Attributes:
        snapshots: By `past_of` the member that left each.
        steps: How many steps it has simulated.
    """

    def __init__(self, design: Design, executor: Executor, report: Callable[[int], None]) -> None:
        """`report` is called with the steps so far."""
        self._design, self._executor, self._report = design, executor, report
        self.snapshots: dict[str, Snapshot] = {}
        self.steps = 0

    def past_of(self, ensemble: Ensemble, member: int, knot: int) -> str:
        """Return a name for all that decides a member's run up to a knot."""
        fixed, path, reseeds = (it[member] for it in ensemble)
        parts = fixed.tobytes(), path[:, : knot + 1].tobytes(), reseeds[:knot].tobytes()
        return digest(*parts)[:24]

    def run(self, ensemble: Ensemble, keep: Iterable[int] = ()) -> list[Run]:
        """Run each member to its last knot or the end, and keep snapshots at the given knots."""
        design, (members, count) = self._design, ensemble.reseeds.shape
        until = min(design.knots[count - 1], design.scenario.step_count)
        reached = [knot for knot in range(count - 1, 0, -1) if design.knots[knot] <= until]
        wanted = [design.knots[knot] for knot in sorted({*keep} & {*reached})]
        legs = []
        for member in range(members):
            known = (self.snapshots.get(self.past_of(ensemble, member, it)) for it in reached)
            start = next(filter(None, known), None)
            stops = [step for step in wanted if start is None or step > start.step]
            legs.append(_Leg(design.scenario_of(ensemble, member), start, stops, until))
        runs: dict[int, Run] = {}

        def receive(first: int, found: list[tuple[Run, list[Snapshot]]]) -> None:
            for member, (run, snapshots) in enumerate(found, first):
                runs[member] = run
                for it in snapshots:
                    self.snapshots[self.past_of(ensemble, member, design.knots.index(it.step))] = it
                start = legs[member].start
                self.steps += until - (start.step if start else 0)

        self._executor.run(
            range(0, members, _MEMBERS_IN_A_TASK),
            lambda at: partial(_run_legs, design.target.seed, legs[at : at + _MEMBERS_IN_A_TASK]),
            receive,
            lambda _: self._report(self.steps),
        )
        return [runs[member] for member in range(members)]

    def kept_at(self, ensemble: Ensemble, knot: int) -> dict[str, Snapshot]:
        """Return the snapshots that there are of some members at a knot."""
        names = (self.past_of(ensemble, it, knot) for it in range(len(ensemble.fixed) * (knot > 0)))
        return {name: self.snapshots[name] for name in names if name in self.snapshots}

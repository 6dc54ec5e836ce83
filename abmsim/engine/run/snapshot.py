"""A run's state in memory, to go back to.

It holds what a checkpoint does, but as copies of the arrays in the order of their rows. So it
is quick to take and to restore, and only fits a run with the same people.
"""

from copy import deepcopy
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.layout import Records
from abmsim.engine.responses.state import PolicyState
from abmsim.engine.run.history import History
from abmsim.engine.run.inputs import Inputs
from abmsim.engine.run.simulation import Simulation
from abmsim.engine.tables.by_age import ByAge
from abmsim.engine.tables.exclusions import Exclusions
from abmsim.engine.tables.policy import InForce, Policy
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.places import PLACE
from abmsim.scenario.sections.population import AGE
from abmsim.scenario.town.making import Columns

Arrays = dict[Any, NDArray[Any]]


class _Table(NamedTuple):
    """A trait by age, without the ages of any one run."""

    table: NDArray[Any]


@dataclass(frozen=True, eq=False, repr=False)
class Snapshot:
    """A run between two steps. It can be restored any number of times, and pickled."""

    scenario: Scenario
    origin: tuple[int, int, bool]  # the seed, the run, and whether infections are recorded
    step: int
    root: int
    fixed: Arrays
    keyed: list[Arrays]
    traits: dict[str, Any]
    exclusions: Exclusions
    policy_state: PolicyState
    triggers: tuple[Any, Any]
    in_force: InForce
    current: NDArray[np.int64]
    counts: NDArray[np.int64]
    events: Records
    uncounted_infections: int
    stocks: Any

    def __repr__(self) -> str:
        return f"<Snapshot of {self.scenario.name} at step {self.step:,}>"


def _fixed_arrays(simulation: Simulation) -> Arrays:
    """Return the arrays that keep their shape through a run, and are restored in place."""
    population = simulation.population
    arrays: Arrays = {**population.people._asdict(), **population.loads._asdict()}
    del arrays["ids"]  # they follow from the seed and the run
    arrays["years"] = population.years
    if population.years.size:
        columns = population.columns.items()
        arrays |= {("column", title): it.codes for title, it in columns if title != PLACE}
    for setting in simulation.settings.values():
        arrays |= setting.state(population)
    return arrays


def _keyed_arrays(simulation: Simulation) -> list[Arrays]:
    """Return the dictionaries whose arrays come and go, or grow."""
    population, tally = simulation.population, simulation.tally
    parts = [tally.arrays, *(it.lasting for it in simulation.settings.values())]
    parts += [tally.by_place.arrays] if tally.by_place else []
    return parts + ([getattr(population.columns, "sites", {})] if population.years.size else [])


def _copies(arrays: Arrays) -> Arrays:
    return {key: it.copy() for key, it in arrays.items()}


def take_snapshot(simulation: Simulation) -> Snapshot:
    """Return all that a run needs to go on from its last step."""
    population, policy = simulation.population, simulation.policy
    return Snapshot(
        scenario=simulation.scenario,
        origin=(simulation.seed, simulation.run, simulation.record),
        step=simulation.step,
        root=population.root,
        fixed=_copies(_fixed_arrays(simulation) | {"entered": population.entered}),
        keyed=list(map(_copies, _keyed_arrays(simulation))),
        traits={
            name: _Table(it.table) if isinstance(it, ByAge) else it.copy()
            for name, it in population.traits.items()
        },
        exclusions=deepcopy(population.exclusions),
        policy_state=deepcopy(simulation.policy_state),
        triggers=deepcopy((policy.triggered, policy.triggered_by_place)),
        in_force=simulation.in_force,
        current=simulation.current.copy(),
        counts=simulation.counts.copy(),
        events=simulation.events.copy(),
        uncounted_infections=simulation.history.uncounted_infections,
        stocks=deepcopy(simulation.inputs.stocks),
    )


def restore_snapshot(
    simulation: Simulation, snapshot: Snapshot, scenario: Scenario | None = None
) -> None:
    """Put a run with the same seed, run and structure in the state of a snapshot.

    It goes on under the snapshot's scenario, or under one that differs from that only in the
    numbers of its tables and in its `reseed`.
    """
    population, scenario = simulation.population, scenario or snapshot.scenario
    simulation.scenario, simulation.step, population.root = scenario, snapshot.step, snapshot.root
    for name, array in _fixed_arrays(simulation).items():
        array[...] = snapshot.fixed[name]
    for arrays, kept in zip(_keyed_arrays(simulation), snapshot.keyed, strict=True):
        arrays.clear()
        arrays.update(_copies(kept))
    if scenario.town is None:
        population.columns = scenario.columns
    elif isinstance(town := population.columns, Columns) and population.years.size:
        population.columns = Columns(town.recipe, town.codes, town.sites)  # drops what it derived
    population.entered = snapshot.fixed["entered"].copy()
    population.traits = {
        name: ByAge(it.table, population.columns[AGE].codes)
        if isinstance(it, _Table)
        else it.copy()
        for name, it in snapshot.traits.items()
    }
    population.exclusions = deepcopy(snapshot.exclusions)
    simulation.policy_state = deepcopy(snapshot.policy_state)
    simulation.policy = Policy(scenario, *snapshot.triggers)
    simulation.tally.follow(scenario)
    simulation.history = History(population.people, snapshot.counts.copy())
    simulation.history.add_events(snapshot.events)
    simulation.history.uncounted_infections = snapshot.uncounted_infections
    simulation.current = snapshot.current.copy()
    simulation.inputs = Inputs(scenario, population)
    simulation.inputs.stocks = deepcopy(snapshot.stocks)
    simulation.inputs.read(simulation.step + 1, simulation.current, simulation.recent)
    simulation.impose(snapshot.in_force)

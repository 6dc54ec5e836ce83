"""A run's agents: their arrays, and how they start."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.jit import kernel
from abmsim.engine.kernels.layout import STOPPED, WALL, Bytes, Loads, People, Quarantine
from abmsim.engine.kernels.random import Purpose, draw, named_purpose, stream, uniforms
from abmsim.engine.tables.building import house_people
from abmsim.engine.tables.lattice import Lattice, lattice_of
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.interventions import Isolation
from abmsim.scenario.sections.plans import Plan
from abmsim.scenario.sections.traits import Trait, quantiles

_CHUNK = 2**18  # bounds the temporary arrays of start-up
_BAND_BITS = 12
_FEWEST_WORTH_SORTING = 4096


@kernel
def _sort_by_draw(key: int, starts: NDArray[np.int64], ids: NDArray[np.uint32]) -> None:
    """Fill `ids` in order of the top bits of their draws: a counting sort, with no copy."""
    for agent in range(ids.size):
        starts[(draw(key, np.uint32(agent)) >> np.uint32(32 - _BAND_BITS)) + np.uint32(1)] += 1
    for band in range(1, starts.size):
        starts[band] += starts[band - 1]
    for agent in range(ids.size):
        top = draw(key, np.uint32(agent)) >> np.uint32(32 - _BAND_BITS)
        ids[starts[top]] = agent
        starts[top] += 1


def isolation_policies(scenario: Scenario) -> list[str]:
    """Return the names of the isolation policies, in the order of their rows."""
    return [name for name, it in scenario.interventions.items() if isinstance(it, Isolation)]


class Population:
    """The arrays of one run. Ids count from 0, state by state or as the agents file has them."""

    def __init__(self, scenario: Scenario, root: int) -> None:
        """Place the agents and draw their traits. They are in no state until they enter one."""
        size = self.size = scenario.population
        self.root = root
        self.lattice: Lattice = lattice_of(scenario)
        self.people = People(
            ids=self._ordered_ids(scenario),
            state=np.full(size, len(scenario.states), np.uint8),
            held=np.zeros(size, np.uint8),
            x=np.empty(size, np.int32),
            y=np.empty(size, np.int32),
            timers=np.full((len(scenario.timers), size), STOPPED),
        )
        loaded = size if scenario.viral_load else 0
        self.loads = Loads(np.zeros(loaded, np.float32), np.zeros(loaded, np.int32))
        self.quarantine = Quarantine(np.zeros((0, 0), np.uint8), *np.zeros((2, 0), np.uint16))
        self.policies: list[str] = []
        self.fit_quarantine(scenario)
        self._redrawn: dict[tuple[str, str], NDArray[np.float32]] = {}
        self.traits = {name: self._drawn(name, trait) for name, trait in scenario.traits.items()}
        self._place()
        self.occupants = house_people(scenario, self) if isinstance(scenario.space, Plan) else None
        if scenario.roster is not None:
            self._take_from_roster(scenario.roster.numbers, has_space=scenario.extent is not None)

    def _ordered_ids(self, scenario: Scenario) -> NDArray[np.uint32]:
        ids = np.arange(self.size, dtype=np.uint32)
        placed_by_draw = scenario.roster is None and not isinstance(scenario.space, Plan)
        if self.size >= _FEWEST_WORTH_SORTING and placed_by_draw:
            starts = np.zeros(2**_BAND_BITS + 1, np.int64)
            _sort_by_draw(stream(self.root, 0, Purpose.Y.value), starts, ids)
        return ids

    def _place(self) -> None:
        for axis, purpose, size in (
            (self.people.x, Purpose.X, self.lattice.width),
            (self.people.y, Purpose.Y, self.lattice.height),
        ):
            for rows in self._chunks():
                axis[rows] = self.draws(purpose, rows=rows) * size

    def _take_from_roster(self, numbers: dict[str, NDArray[np.float64]], has_space: bool) -> None:
        for name, values in numbers.items():
            given = ~np.isnan(values)
            if name in self.traits:
                self.traits[name][given] = values[given]
            elif has_space:
                getattr(self.people, name)[given] = self.lattice.nearest(name, values[given])

    def _chunks(self) -> Iterator[slice]:
        return (
            slice(start, min(start + _CHUNK, self.size)) for start in range(0, self.size, _CHUNK)
        )

    def _drawn(self, name: str, trait: Trait) -> NDArray[np.float32]:
        values = np.empty(self.size, np.float32)
        for rows in self._chunks():
            shares = self.draws(named_purpose("trait", name), rows=rows) + 2.0**-33
            values[rows] = quantiles(trait, shares)
        return values

    def redraw(self, name: str, trait: Trait) -> NDArray[np.float32]:
        """Return a trait's values under another distribution, everyone keeping their rank."""
        if (key := (name, repr(trait))) not in self._redrawn:
            self._redrawn[key] = self._drawn(name, trait)
        return self._redrawn[key]

    def draws(self, purpose: int, step: int = 0, rows: Any = slice(None)) -> NDArray[np.float64]:
        """Return the draws of some rows, in [0, 1)."""
        return uniforms(self.root, step, purpose, self.people.ids[rows])

    def initial_states(self, scenario: Scenario) -> Iterator[tuple[NDArray[np.int64], Bytes]]:
        """Yield rows and the states that they start in, a bounded number at a time."""
        ends = np.cumsum(scenario.initial_counts)
        for rows in self._chunks():
            ids = self.people.ids[rows]
            listed = scenario.roster
            states = np.searchsorted(ends, ids, "right") if listed is None else listed.states[ids]
            yield np.arange(rows.start, rows.stop), states.astype(np.uint8)

    def fit_quarantine(self, scenario: Scenario) -> None:
        """Make room for the scenario's isolation policies, keeping what is known of each."""
        policies = isolation_policies(scenario)
        screened = np.zeros((len(policies), self.size), np.uint8)
        for name, known in zip(self.policies, self.quarantine.screened, strict=True):
            if name in policies:
                screened[policies.index(name)] = known
        self.quarantine, self.policies = self.quarantine._replace(screened=screened), policies
        if policies:
            self.allow_isolation()

    def allow_isolation(self) -> None:
        """Make room for each agent's time in isolation."""
        if not self.quarantine.left.size:
            wait, left = np.zeros((2, self.size), np.uint16)
            self.quarantine = self.quarantine._replace(wait=wait, left=left)

    def is_within(self, scenario: Scenario) -> bool:
        """Return whether every number that the kernels use as an index is in bounds."""
        people, lattice, states = self.people, self.lattice, len(scenario.states)
        bounded = ((people.state, states), (people.x, lattice.width), (people.y, lattice.height))
        in_bounds = all(array.min() >= 0 and array.max() < end for array, end in bounded)
        if in_bounds and self.occupants is not None:
            under_foot = scenario.floor_plan.tiles[
                people.y // lattice.tile, people.x // lattice.tile
            ]
            in_bounds = WALL not in under_foot
        return in_bounds and bool((self.loads.peak >= 0).all())

    @cached_property
    def rows(self) -> NDArray[np.int32]:
        """The row of each agent id."""
        rows = np.empty(self.size, np.int32)
        rows[self.people.ids] = np.arange(self.size, dtype=np.int32)
        return rows

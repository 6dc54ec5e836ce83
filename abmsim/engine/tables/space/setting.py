"""The space as a setting of a run."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels import layout
from abmsim.engine.kernels.contract import SettingKernels
from abmsim.engine.kernels.optional import optional_kernel, run_once
from abmsim.engine.kernels.pointers import Box
from abmsim.engine.kernels.random import Purpose
from abmsim.engine.kernels.scratch import BYTES_PER_ROW
from abmsim.engine.kernels.space.bins import WORD_SHIFT
from abmsim.engine.kernels.space.layout import (
    SOURCE,
    WALL,
    Building,
    Cells,
    Occupants,
    Sources,
    Space,
    SpaceTable,
    Walls,
)
from abmsim.engine.kernels.space.past import list_in_range, place_keys
from abmsim.engine.kernels.space.setting import kernels_of
from abmsim.engine.kernels.space.timetable import take_roll
from abmsim.engine.tables.contact_search import MOST_PAIRS, Search
from abmsim.engine.tables.population import Population
from abmsim.engine.tables.setting import Attendance, Conditions, Rows, Setting
from abmsim.engine.tables.space.building import (
    Homes,
    attendance_in_building,
    building_table,
    homes_of,
    house_people,
    new_occupants,
)
from abmsim.engine.tables.space.lattice import lattice_of, space_table
from abmsim.engine.tables.space.movement import movement_table
from abmsim.scenario.attachments.columns import Column
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.outcomes import GROUP

_POSITION_BYTES = 8
_INDEX_BYTES = 8  # a bin, and a third of a bucket: two sets of bits, and the head of its chain
_GROUP_BYTES = 48  # the arrays in which people are assigned to groups


class OpenSpace(Setting):
    """A grid, a room, or a line on which everybody takes a new place in each step."""

    occupants: Occupants | None = None
    snapshot_bytes: ClassVar[dict[str, int]] = {
        "points": 2 * _POSITION_BYTES,
        "space": 0,
    }  # and the keys

    def __init__(self, scenario: Scenario, name: str) -> None:
        super().__init__(scenario, name)
        self.lattice = lattice_of(scenario)
        self._keys: dict[int, Rows] = {}  # of the past steps that contacts were sought in

    def bytes_needed(self, scenario: Scenario, channels: int, record: bool) -> int:
        """Return the memory of everybody's position and of the bins."""
        each = _POSITION_BYTES + SOURCE.itemsize + _INDEX_BYTES + 4 * _has_lists(scenario)
        return scenario.population * each

    def absent(self, scenario: Scenario) -> int:
        """Return the bits of `People.absence` that keep a person out of it."""
        return super().absent(scenario) | layout.AWAY

    def place(self, scenario: Scenario, population: Population) -> None:
        """Put everybody where the agents file says, or else at random."""
        self._scatter(scenario, population)
        listed = scenario.roster.numbers if scenario.roster and scenario.extent else {}
        for axis in {"x", "y"} & listed.keys():
            given = ~np.isnan(listed[axis])
            getattr(population.people, axis)[given] = self.lattice.nearest(
                axis, listed[axis][given]
            )

    def _scatter(self, scenario: Scenario, population: Population) -> None:
        for axis, purpose, size in (
            (population.people.x, Purpose.X, self.lattice.width),
            (population.people.y, Purpose.Y, self.lattice.height),
        ):
            for rows in population.chunks():
                axis[rows] = population.draws(purpose, rows=rows) * size

    def table(self, now: Conditions, population: Population) -> SpaceTable:
        """Return the space, its movement and the room for its sources."""
        scenario, size = now.scenario, population.size
        space = space_table(scenario, self.lattice, now.values)
        by_cells = _cells_suffice(now, space)
        bins = 0 if by_cells else space.bins
        words = (bins >> WORD_SHIFT) + 1
        sources = Sources(
            bins=self.working("bins", size, np.uint32),
            entries=self.working("entries", 0 if by_cells else size, SOURCE),
            channels=self.working("channels", size * _has_lists(scenario), np.uint32),
            occupied=self.working("occupied", words, np.uint32),
            reached=self.working(
                "reached" if space.reach and space.bins > 1 else "occupied", words, np.uint32
            ),
            heads=self.working("heads", (bins >> space.bucket_shift) + 1, np.int32),
        )
        cells = Cells(
            self.working("cells", ((space.bins >> WORD_SHIFT) + 1) * by_cells, np.uint64),
            np.uint64(sum(1 << it for it in np.flatnonzero(now.disease.infectious).tolist())),
        )
        movement = movement_table(now, population, self.lattice, self.absent(scenario))
        building = self._building(now, population)
        strongest = self.working("strongest", (now.threads, 8), np.float64)
        each, may_stop = now.disease.each, now.trusts_bounds
        return SpaceTable(space, movement, building, sources, each, may_stop, strongest, cells)

    def kernels(self, table: Any) -> SettingKernels:
        """Return the kernels for this space and its movement."""
        return kernels_of(table)

    def snapshot(self, table: Any, population: Population) -> dict[str, NDArray[Any]]:
        """Return where everybody is, and the range."""
        points = np.stack([population.people.x, population.people.y])
        return {"points": points, "space": np.array(table.space, np.int64)}

    def trace(self, now: Conditions, population: Population, search: Search) -> None:
        """Give a search the people who were in range of its cases."""
        walls, pasts = self._walls(now.scenario), search.pasts
        pairs = self.working("pairs", (2, max(population.size, MOST_PAIRS)), np.int64)
        self._keys = {it.step: self._keys[it.step] for it in pasts if it.step in self._keys}
        for past in pasts:
            step, snapshot = past.step, past.snapshot
            width, height, torus, *others = snapshot["space"].tolist()
            space, points = Space(width, height, bool(torus), *others), snapshot["points"]
            waiting = search.cases[past.had(search.cases)]
            if waiting.size and step not in self._keys:
                place_keys(space, points, keys := np.flatnonzero(past.had()))
                self._keys[step] = np.sort(keys)
            while waiting.size:
                done, count = list_in_range(space, walls, points, self._keys[step], waiting, pairs)
                search.offer(pairs[0, :count], pairs[1, :count])
                waiting = waiting[done:]

    def _walls(self, scenario: Scenario) -> Walls:
        return Walls(np.empty((0, 0), np.uint8), np.empty((0, 0), np.uint8), 0)

    def _building(self, now: Conditions, population: Population) -> Building | None:
        return None

    def state(self, population: Population) -> dict[str, NDArray[Any]]:
        """Return where everybody is."""
        return {"x": population.people.x, "y": population.people.y}

    def is_sound(self, scenario: Scenario, population: Population) -> bool:
        """Return whether everybody is within the space."""
        return self.holds(scenario, population.people.x, population.people.y)

    def holds(self, scenario: Scenario, x: NDArray[np.int32], y: NDArray[np.int32]) -> bool:
        """Return whether people can be at some points."""
        axes = (x, self.lattice.width), (y, self.lattice.height)
        return all(axis.min() >= 0 and axis.max() < end for axis, end in axes)

    def structure(self, scenario: Scenario) -> object:
        """Return the lattice, which cannot change in a run."""
        return self.lattice


class FloorPlan(OpenSpace):
    """A space with walls, zones that fill up, and timetables."""

    in_turn = True
    occupants: Occupants
    _homes: Homes | None = None

    def bytes_needed(self, scenario: Scenario, channels: int, record: bool) -> int:
        """Return the most memory that it takes: everybody is in one block of the scratch."""
        more = BYTES_PER_ROW + _GROUP_BYTES * bool(scenario.groups)
        return super().bytes_needed(scenario, channels, record) + scenario.population * more

    def _scatter(self, scenario: Scenario, population: Population) -> None:
        if self._homes is None:
            self._homes, self.occupants = homes_of(scenario), new_occupants(scenario)
        house_people(scenario, population, self.occupants, self._homes, self.lattice.tile)
        if scenario.groups:
            codes = self.occupants.group.astype(np.int32)
            population.plan_groups = Column("[groups]", GROUP, None, list(scenario.groups), codes)

    def _walls(self, scenario: Scenario) -> Walls:
        plan = scenario.floor_plan
        return Walls(plan.tiles, plan.clearance, self.lattice.tile.bit_length() - 1)

    def _building(self, now: Conditions, population: Population) -> Building:
        absent = self.absent(now.scenario)
        return building_table(now, population, self.occupants, self.lattice.tile, absent)

    def attendance(self, now: Conditions, population: Population) -> Attendance:
        """Return each group's days in the building."""
        return attendance_in_building(now, population)

    def settle(self, table: Box, context: Any) -> None:
        """Send people to where they are due in step 0."""
        move: Any = kernels_of(table.table).move
        self.resume(table, context)
        run_once(*optional_kernel(move, table), context, 0, self.occupants.group.size, 0)

    def resume(self, table: Any, context: Any) -> None:
        """Count who is in which zone."""
        take_roll(table, context)

    def state(self, population: Population) -> dict[str, NDArray[Any]]:
        """Return where everybody is, and was last sent."""
        return super().state(population) | {"sent_to": self.occupants.sent_to}

    def holds(self, scenario: Scenario, x: NDArray[np.int32], y: NDArray[np.int32]) -> bool:
        """Return whether some points are on the floor."""
        tiles, side = scenario.floor_plan.tiles, self.lattice.tile
        return super().holds(scenario, x, y) and WALL not in tiles[y // side, x // side]

    def structure(self, scenario: Scenario) -> object:
        """Return its tiles, and who lives where."""
        plan = scenario.floor_plan
        homes = [(name, group.home) for name, group in scenario.groups.items()]
        return self.lattice, plan.zones, plan.tiles.tobytes(), homes, scenario.group_sizes


def _has_lists(scenario: Scenario) -> bool:
    return any(isinstance(edge.transition.contact, list) for edge in scenario.edges)


def _cells_suffice(now: Conditions, space: Space) -> bool:
    """Return whether a bin is the range, all sources are alike, and none need be named."""
    are_alike = now.shortcuts.count_sources and not (now.disease.each or _has_lists(now.scenario))
    bin_is_range = space.reach == 0 and space.x_scale == space.y_scale == 2**32
    return bin_is_range and are_alike and now.shortcuts.use_bounds and not now.record

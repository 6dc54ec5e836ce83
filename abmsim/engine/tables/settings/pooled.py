"""Groups and matrices as settings of a run: each person is in one pool, or none."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.blocks import BLOCK, WORD
from abmsim.engine.kernels.contract import SettingKernels
from abmsim.engine.kernels.meetings import EVERYBODY, ContactPools, mark_members, new_room
from abmsim.engine.kernels.pointers import Box
from abmsim.engine.kernels.random import named_purpose
from abmsim.engine.kernels.settings import groups, matrix
from abmsim.engine.kernels.settings.listing import LISTED
from abmsim.engine.kernels.settings.pools import FULL, Members, Pools, sort_by_pool
from abmsim.engine.tables.contact_search import Search
from abmsim.engine.tables.personal import strongest_source
from abmsim.engine.tables.population import Population
from abmsim.engine.tables.protection import travel_kept
from abmsim.engine.tables.setting import Attendance, Conditions, Setting
from abmsim.errors import InputError
from abmsim.scenario.attachments.columns import BLANK, count_codes
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections import settings as declared
from abmsim.scenario.sections.places import PLACE
from abmsim.scenario.sections.quantities import evaluate

_POOL_BYTES = 23  # its scale, rise, bound and mark; its first slot and member, and how many slots
_LARGE_POOL = 1024  # people, on average: each thread's part of the sums then takes little memory
_GAP = 16  # keeps those in separate cache lines
_MOST_STRENGTH = 2.0**62 / FULL  # in one pool

_NOBODY = Members._make(np.empty((2, 0), np.int32))

_Members = tuple[NDArray[np.int32], NDArray[np.int64]]


def _starts(sizes: NDArray[np.int64]) -> NDArray[np.int32]:
    starts = np.zeros(sizes.size + 1, np.int32)
    sizes.cumsum(out=starts[1:])
    return starts


class _Pooled(Setting):
    _sorted: tuple[Any, Any] = None, None  # the pools' sizes, and the rows in order of pool
    _traced: tuple[Any, Any, bool] = None, None, False  # conditions, circles, and `is_diffuse`

    def _members(self, scenario: Scenario, population: Population) -> _Members:
        """Return each person's pool, as `Pools.of` has it, and each pool's size."""
        raise NotImplementedError

    def _met(self, scenario: Scenario, population: Population) -> _Members:
        """Return `_members`, without the dead if contacts are only with the living."""
        of, sizes = self._members(scenario, population)
        if self.name not in scenario.among_living:
            return of, sizes
        of = np.where(population.is_dead(scenario), BLANK, of if of.size else 0).astype(np.int32)
        return of, count_codes(of, sizes.size)

    def keeps_sums(self, now: Conditions) -> bool:
        """Return whether it keeps its sums. To name a source or leave one out takes a full list."""
        is_own_source = (now.disease.at_risk & now.disease.infectious).any()
        return now.shortcuts.keep_sums and not (now.record or is_own_source)

    def _in_order(self, scenario: Scenario, population: Population) -> Members:
        """Return the rows that can be met, in order of pool."""
        of, sizes = self._met(scenario, population)
        if self._sorted[0] is not sizes:
            rows = population.rows if not of.size else np.empty(sizes.sum(), np.int32)
            sort_by_pool(of, _starts(sizes), rows)
            self._sorted = sizes, Members(rows, _starts(sizes))
        members: Members = self._sorted[1]
        return members

    def _bytes(self, members: int, pools: int, channels: int, record: bool) -> int:
        each = LISTED.itemsize + (4 + 8 * channels) * record
        return members * each + pools * (_POOL_BYTES + 8 * channels)

    def _pools(self, now: Conditions, population: Population) -> tuple[Pools, NDArray[np.int64]]:
        (of, sizes), size = self._members(now.scenario, population), population.size
        sizes = sizes if sizes.size else np.zeros(1, np.int64)
        if strongest_source(now.disease) * sizes.max() > _MOST_STRENGTH:
            raise InputError(
                f"{now.scenario.name}: infectiousness: is too high to add up over "
                f"{sizes.max():,} people. Lower it, and raise the rate instead."
            )
        slots, has_parts = size * now.record, not now.record and sizes.size * _LARGE_POOL < size
        keeps = self.keeps_sums(now)
        return Pools(
            of=of,
            listed=self.working("listed", size + now.threads * BLOCK, LISTED),
            keeps=keeps,
            marks=np.zeros(sizes.size + WORD, np.uint8),
            sums=np.zeros((now.channels, sizes.size), np.int64),
            parts=np.zeros((now.threads, now.channels * has_parts, sizes.size + _GAP), np.int64),
            first=_starts(sizes[: None if now.record else 0]),
            filled=np.zeros(sizes.size * now.record, np.int32),
            rows=self.working("rows", slots, np.int32),
            running=self.working("running", (now.channels, slots), np.int64),
        ), sizes

    def _contact_pools(self, now: Conditions, population: Population) -> ContactPools:
        """Return who may meet whom."""
        raise NotImplementedError

    def _pools_with(
        self, now: Conditions, population: Population, contacts: NDArray[np.float64]
    ) -> ContactPools:
        of, _ = self._members(now.scenario, population)
        members = self._in_order(now.scenario, population)
        return ContactPools(of, members, contacts, named_purpose("contacts", self.name), new_room())

    def trace(self, now: Conditions, population: Population, search: Search) -> None:
        """Mark the members whom a search's cases met, as far as tracers find them."""
        if self._traced[0] is not now:
            self._traced = (
                now,
                Box(self._contact_pools(now, population)),
                self.is_diffuse(now.scenario),
            )
        _, pools, is_diffuse = self._traced
        rule, context, step, found, cases, infections, _ = search
        mark_members(
            rule, context, step, found, cases, pools, infections[: None if is_diffuse else 0]
        )


class Groups(_Pooled):
    """People meet the others of their own group."""

    def kernels(self, table: Any) -> SettingKernels:
        """Return the kernels of groups."""
        return groups.GROUPS

    def bytes_needed(self, scenario: Scenario, channels: int, record: bool) -> int:
        """Return the memory of the groups and their members."""
        sizes = scenario.column(scenario.setting(self.name, declared.Groups).by).sizes
        members = scenario.population if record else int(sizes.sum())
        return (
            self._bytes(members, sizes.size, channels, record) + 4 * members + scenario.population
        )

    def _members(self, scenario: Scenario, population: Population) -> _Members:
        column = population.column(scenario.setting(self.name, declared.Groups).by)
        return column.groups, column.sizes

    def table(self, now: Conditions, population: Population) -> groups.Groups:
        """Return the groups, and how much of each a member meets."""
        section, (pools, sizes) = (
            now.scenario.setting(self.name, declared.Groups),
            self._pools(now, population),
        )
        met = np.ones(1)
        if section.contacts is not None and self._members(now.scenario, population)[1].size:
            met = section.share_met(self._met(now.scenario, population)[1], now.values)
        rises, bounds = np.zeros((2, sizes.size), np.uint8)
        if population.column(section.by).is_in_order:
            runs, members, by_row = pools.of[::WORD].copy(), _NOBODY, pools.of.astype(np.uint8)
            by_row -= by_row[::WORD].repeat(WORD)[: by_row.size]
        else:
            runs, members = _NOBODY.rows, self._in_order(now.scenario, population)
            by_row = np.zeros(population.size, np.uint8)
        return groups.Groups(
            pools=pools,
            scale=met / FULL,
            gain=now.gain(self.name),
            rises=rises,
            runs=runs,
            members=members,
            bounds=bounds,
            by_row=by_row,
            trusts_bounds=now.trusts_bounds,
        )

    def attendance(self, now: Conditions, population: Population) -> Attendance:
        """Return an attendance in which the members of the groups are due every day."""
        return Attendance.daily(self._members(now.scenario, population)[0] != BLANK)

    def is_diffuse(self, scenario: Scenario) -> bool:
        """Return whether people meet only some of their group."""
        return scenario.setting(self.name, declared.Groups).contacts is not None

    def _contact_pools(self, now: Conditions, population: Population) -> ContactPools:
        """Return who meets whom: all the other members, or so many of them a day."""
        section = now.scenario.setting(self.name, declared.Groups)
        _, sizes = self._met(now.scenario, population)
        sizes = np.ones(1, np.int64) if section.contacts is None else sizes
        met = section.share_met(sizes, now.values)
        drawn = met * sizes * now.scenario.step_days  # one draw in `size` is oneself
        contacts = np.where(met < 1, drawn, EVERYBODY).reshape(-1, 1)
        return self._pools_with(now, population, contacts)


class Matrix(_Pooled):
    """People meet each band by their own band's contacts with it."""

    _known: tuple[Any, Any, Any] = None, None, None  # a column and its bands, and their members

    def kernels(self, table: Any) -> SettingKernels:
        """Return the kernels of a matrix, for one place or for several."""
        return matrix.MATRIX_OF_PLACES if len(table.far) > 1 else matrix.MATRIX

    def bytes_needed(self, scenario: Scenario, channels: int, record: bool) -> int:
        """Return the memory of each place's bands and their members."""
        places = 1 if scenario.atlas is None else scenario.atlas.sizes.size
        pools = places * len(scenario.setting(self.name, declared.Matrix).bands or [0])
        return 4 * scenario.population + self._bytes(
            scenario.population, 3 * pools, channels, record
        )

    def _members(self, scenario: Scenario, population: Population) -> _Members:
        section, atlas = scenario.setting(self.name, declared.Matrix), scenario.atlas
        bands, column = section.bands or [0], population.column(section.by) if section.by else None
        if self._known[:2] != (column, bands):
            of = (
                np.zeros(population.size * bool(atlas), np.int32)
                if column is None
                else column.bands(bands)
            )
            for rows in population.chunks() if atlas else ():
                of[rows] += population.column(PLACE).codes[rows] * np.int32(len(bands))
            count = len(bands) * (1 if atlas is None else atlas.sizes.size)
            sizes = count_codes(of, count) if of.size else np.array([population.size])
            self._known = column, bands, (of, sizes)
        members: _Members = self._known[2]
        return members

    def table(self, now: Conditions, population: Population) -> matrix.Matrix:
        """Return the bands of each place, and how much of each is met by each."""
        scenario, (pools, _) = now.scenario, self._pools(now, population)
        contacts = np.ascontiguousarray(scenario.contact_matrix(self.name, now.values))
        sizes = self._met(scenario, population)[1].reshape(-1, len(contacts))
        trips = evaluate(scenario.setting(self.name, declared.Matrix).trips, now.values)
        kept = travel_kept(scenario, now.in_force, now.values)[:, np.newaxis] * (len(sizes) > 1)
        # A trip that either end has stopped becomes a contact at home.
        at_home = 1 - trips * kept * (kept * sizes).sum(axis=0) / sizes.sum(axis=0).clip(1)
        return matrix.Matrix(
            pools=pools,
            contacts=contacts,
            near=at_home / sizes.clip(1) / FULL,
            far=kept / sizes.sum(axis=0).clip(1) / FULL,
            away=trips * kept.ravel(),
            abroad=self.working("abroad", (now.threads, now.channels, len(contacts)), np.float64),
            exposure=self.working("exposure", (now.threads, now.channels, sizes.size), np.float64),
            gain=now.gain(self.name),
        )

    def is_diffuse(self, scenario: Scenario) -> bool:
        """Return True: a matrix gives numbers of contacts, and not who they are."""
        return True

    def _contact_pools(self, now: Conditions, population: Population) -> ContactPools:
        """Return who meets whom: so many of each band a day, in their own place."""
        contacts = now.scenario.contact_matrix(self.name, now.values) * now.scenario.step_days
        return self._pools_with(now, population, np.ascontiguousarray(contacts))

"""Groups and matrices as settings of a run: each person is in one pool, or none."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.contract import Verbs
from abmsim.engine.kernels.meetings import draw_members
from abmsim.engine.kernels.random import named_purpose, stream
from abmsim.engine.kernels.settings import groups, matrix
from abmsim.engine.kernels.settings.listing import LISTED
from abmsim.engine.kernels.settings.pools import FULL, Pools
from abmsim.engine.tables.personal import strongest_source
from abmsim.engine.tables.population import Population
from abmsim.engine.tables.protection import travel_kept
from abmsim.engine.tables.setting import MOST_PAIRS, Conditions, Pairs, Past, Rows, Setting, runs_of
from abmsim.errors import InputError
from abmsim.scenario.attachments.columns import BLANK, count_codes
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections import settings as declared
from abmsim.scenario.sections.places import PLACE
from abmsim.scenario.sections.quantities import evaluate

_POOL_BYTES = 21  # its scale, its rise, its first slot and how many it fills
_MOST_STRENGTH = 2.0**62 / FULL  # in one pool

_Members = tuple[NDArray[np.int32], NDArray[np.int64]]


class _Pooled(Setting):
    def _members(self, scenario: Scenario, population: Population) -> _Members:
        """Return each person's pool, as `Pools.of` has it, and each pool's size."""
        raise NotImplementedError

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
        slots = size * now.record
        return Pools(
            of=of,
            listed=self.working("listed", size, LISTED),
            sums=self.working("sums", (now.channels, sizes.size), np.int64),
            first=(sizes.cumsum() - sizes) if now.record else sizes[:0],
            filled=self.working("filled", sizes.size * now.record, np.int32),
            rows=self.working("rows", slots, np.int32),
            running=self.working("running", (now.channels, slots), np.int64),
        ), sizes

    def _drawn_contacts(
        self,
        now: Conditions,
        population: Population,
        pasts: list[Past],
        meetings: tuple[Rows, Rows, NDArray[np.float64]],
        members: NDArray[np.int32] | None,
    ) -> Iterator[Pairs]:
        """Draw members of pools. `meetings` has cases, their pools and their contacts a day."""
        (cases, pools, a_day), sizes = meetings, self._members(now.scenario, population)[1]
        first, ids = (sizes.cumsum() - sizes)[pools], population.people.ids[cases].astype(np.int64)
        expected = a_day * now.scenario.step_days * (sizes[pools] > 0)
        table = np.column_stack([cases, ids << 32 | pools, first, sizes[pools]])
        room = (
            max(min(int(expected.sum()), MOST_PAIRS), int(expected.max(initial=0))) + expected.size
        )
        members = population.rows if members is None else members
        for step, present, _ in pasts:
            key, done = stream(population.root, step, named_purpose("contacts", self.name)), 0
            while done < expected.size:
                pairs = np.empty((2, room), np.int64)
                more, count = draw_members(
                    key, table[done:], expected[done:], members, present, pairs
                )
                done += more
                yield pairs[0, :count], pairs[1, :count]


class Groups(_Pooled):
    """People meet the others of their own group."""

    def verbs(self, table: Any) -> Verbs:
        """Return its kernels."""
        return groups.GROUPS

    def bytes_needed(self, scenario: Scenario, channels: int, record: bool) -> int:
        """Return the most memory that it takes."""
        sizes = scenario.column(scenario.setting(self.name, declared.Groups).by).sizes
        members = scenario.population if record else int(sizes.sum())
        return self._bytes(members, sizes.size, channels, record)

    def _members(self, scenario: Scenario, population: Population) -> _Members:
        column = population.column(scenario.setting(self.name, declared.Groups).by)
        return column.groups, column.sizes

    def table(self, now: Conditions, population: Population) -> groups.Groups:
        """Return the groups, and how much of each a member meets."""
        section, (pools, sizes) = (
            now.scenario.setting(self.name, declared.Groups),
            self._pools(now, population),
        )
        met = np.ones(1) if section.contacts is None else section.share_met(sizes, now.values)
        rises = self.working("rises", sizes.size + 1, np.uint8)
        in_order = population.column(section.by).is_in_order
        return groups.Groups(pools, met / FULL, now.gain(self.name), rises, now.at_risk, in_order)

    def is_diffuse(self, scenario: Scenario) -> bool:
        """Return whether people meet only some of their group."""
        return scenario.setting(self.name, declared.Groups).contacts is not None

    def contacts(
        self, now: Conditions, population: Population, pasts: list[Past], cases: Rows
    ) -> Iterator[Pairs]:
        """Yield the other members; or, where people meet only some, so many of them a day."""
        section = now.scenario.setting(self.name, declared.Groups)
        column = population.column(section.by)
        cases = cases[column.codes[cases] != BLANK]
        own = column.codes[cases].astype(np.int64)
        sizes = column.sizes[own]
        met = section.share_met(sizes, now.values)
        if (some := met < 1).any():
            meetings = cases[some], own[some], (met * sizes)[some]  # one draw in `size` is oneself
            yield from self._drawn_contacts(now, population, pasts, meetings, column.members)
        for run, places in runs_of(column.firsts[own], sizes * ~some):
            ones, others = cases[run], column.members[places].astype(np.int64)
            together = np.zeros(ones.size, bool)
            for past in pasts:
                together |= past.present[ones] & past.present[others]
            yield ones[together & (ones != others)], others[together & (ones != others)]


class Matrix(_Pooled):
    """People meet each band by their own band's contacts with it."""

    _known: tuple[Any, Any, Any] = None, None, None  # a column and its bands, and their members
    _in_order: tuple[Any, Any] = None, None  # the bands, and the rows sorted by them

    def verbs(self, table: Any) -> Verbs:
        """Return its kernels."""
        return matrix.MATRIX

    def bytes_needed(self, scenario: Scenario, channels: int, record: bool) -> int:
        """Return the most memory that it takes."""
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
        scenario, (pools, sizes) = now.scenario, self._pools(now, population)
        contacts = np.ascontiguousarray(scenario.contact_matrix(self.name, now.values))
        sizes = sizes.reshape(-1, len(contacts))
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
        )

    def is_diffuse(self, scenario: Scenario) -> bool:
        """Return True: a matrix never says whom."""
        return True

    def contacts(
        self, now: Conditions, population: Population, pasts: list[Past], cases: Rows
    ) -> Iterator[Pairs]:
        """Yield so many of each band a day, in their own place."""
        of, _ = self._members(now.scenario, population)
        if of.size and self._in_order[0] is not of:
            self._in_order = of, np.argsort(of, kind="stable").astype(np.int32)
        a_day = now.scenario.contact_matrix(self.name, now.values)
        place, band = np.divmod(of[cases] if of.size else 0 * cases, len(a_day))
        pools = place[:, np.newaxis] * len(a_day) + np.arange(len(a_day))
        meetings = cases.repeat(len(a_day)), pools.ravel(), a_day[band].ravel()
        yield from self._drawn_contacts(now, population, pasts, meetings, self._in_order[1])

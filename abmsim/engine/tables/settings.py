"""Each kind of setting besides the space, and the register of them all."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.contract import MOST_THREADS, Verbs
from abmsim.engine.kernels.settings import groups, matrix, network
from abmsim.engine.kernels.settings.listing import LISTED
from abmsim.engine.kernels.settings.pools import FULL, Pools
from abmsim.engine.tables.population import Population
from abmsim.engine.tables.setting import Conditions, Setting
from abmsim.engine.tables.space.setting import FloorPlan, OpenSpace
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections import settings as declared
from abmsim.scenario.sections.plans import Plan
from abmsim.scenario.sections.spaces import Grid, Mixed, Room
from abmsim.scenario.sections.week import DAY

_POOL_BYTES = 20  # its scale, its first slot and how many it fills


class _Pooled(Setting):
    """A setting in which each person is in one pool, or none."""

    def _members(self, scenario: Scenario) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
        """Return each person's pool, as `Pools.of` has it, and each pool's size."""
        raise NotImplementedError

    def bytes_needed(self, scenario: Scenario, channels: int, record: bool) -> int:
        each = LISTED.itemsize + (4 + 8 * channels) * record
        pools = self._members(scenario)[1].size
        return scenario.population * each + pools * (_POOL_BYTES + 8 * channels)

    def _pools(self, now: Conditions, size: int) -> tuple[Pools, NDArray[np.int64]]:
        of, sizes = self._members(now.scenario)
        sizes = sizes if sizes.size else np.zeros(1, np.int64)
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


class _Groups(_Pooled):
    def verbs(self, table: Any) -> Verbs:
        return groups.GROUPS

    def _members(self, scenario: Scenario) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
        column = scenario.column(scenario.setting(self.name, declared.Groups).by)
        return column.codes, column.sizes

    def table(self, now: Conditions, population: Population) -> groups.Groups:
        pools, sizes = self._pools(now, population.size)
        met = now.scenario.setting(self.name, declared.Groups).share_met(sizes, now.values)
        return groups.Groups(pools, met / FULL, self.working("most", MOST_THREADS, np.float64))


class _Matrix(_Pooled):
    def verbs(self, table: Any) -> Verbs:
        return matrix.MATRIX

    def _members(self, scenario: Scenario) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
        section = scenario.setting(self.name, declared.Matrix)
        if section.by is None or section.bands is None:
            return np.empty(0, np.int32), np.array([scenario.population])
        column = scenario.column(section.by)
        return column.bands(section.bands), column.band_sizes(section.bands)

    def table(self, now: Conditions, population: Population) -> matrix.Matrix:
        pools, sizes = self._pools(now, population.size)
        scale = now.scenario.contact_matrix(self.name, now.values) / sizes.clip(1) / FULL
        mixed = self.working("exposure", (MOST_THREADS, now.channels, sizes.size), np.float64)
        return matrix.Matrix(pools, np.ascontiguousarray(scale), mixed)


class _Network(Setting):
    in_id_order = True

    def verbs(self, table: Any) -> Verbs:
        return network.NETWORK

    def bytes_needed(self, scenario: Scenario, channels: int, record: bool) -> int:
        return scenario.population * (LISTED.itemsize + 8 * channels)  # runs share the edges

    def table(self, now: Conditions, population: Population) -> network.Network:
        edges, size = now.scenario.network(self.name), population.size
        return network.Network(
            *(
                edges.first,
                edges.neighbours,
                edges.weights,
                edges.starts,
                edges.lasts,
                edges.period,
            ),
            step_length=round(now.scenario.step_days * DAY, 3),
            listed=self.working("listed", size, LISTED),
            exposure=self.working("exposure", (now.channels, size), np.float64),
            most=self.working("most", MOST_THREADS, np.float64),
        )


_KINDS: dict[type[declared.Setting], Callable[[Scenario, str], Setting]] = {
    **dict.fromkeys((Grid, Room, Mixed), OpenSpace),
    Plan: FloorPlan,
    declared.Groups: _Groups,
    declared.Matrix: _Matrix,
    declared.Network: _Network,
}


def settings_of(scenario: Scenario) -> dict[str, Setting]:
    """Return a run's settings by name, the space first."""
    return {name: _KINDS[type(it)](scenario, name) for name, it in scenario.all_settings.items()}

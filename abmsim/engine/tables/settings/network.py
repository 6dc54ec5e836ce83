"""A network as a setting of a run."""

import math
import os
from typing import Any

import numpy as np

from abmsim.engine.kernels.blocks import BLOCK
from abmsim.engine.kernels.contract import MOST_THREADS, SettingKernels
from abmsim.engine.kernels.intrinsics import RUN
from abmsim.engine.kernels.settings import network
from abmsim.engine.kernels.settings.listing import LISTED
from abmsim.engine.tables.contact_search import Search, runs_of
from abmsim.engine.tables.personal import strongest_source
from abmsim.engine.tables.population import Population
from abmsim.engine.tables.setting import Conditions, Setting
from abmsim.scenario.attachments.network import PADDING
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.week import DAY

_BITS_OF_A_SUM = 52  # a double holds whole numbers of 53 bits exactly
assert RUN <= PADDING


class Network(Setting):
    """People meet along edges, always or at their times."""

    def kernels(self, table: Any) -> SettingKernels:
        """Return the kernels of a network."""
        return network.NETWORK

    def bytes_needed(self, scenario: Scenario, channels: int, record: bool) -> int:
        """Return the memory of the sources and the sums. Runs share the edges."""
        threads = min(os.cpu_count() or 1, MOST_THREADS)
        return scenario.population * (2 * LISTED.itemsize + channels * (4 + 8 * threads))

    def keeps_sums(self, now: Conditions) -> bool:
        """Return whether it keeps its sums. It cannot if edges come and go."""
        return now.shortcuts.keep_sums and not now.scenario.network(self.name).starts.size

    def table(self, now: Conditions, population: Population) -> network.Network:
        """Return the edges, with nothing deposited along them yet."""
        edges, size = now.scenario.network(self.name), population.size
        _, bits = math.frexp(edges.heaviest * strongest_source(now.disease))
        # Where sums only count neighbours, narrow ones stay in the processor's cache.
        are_plain = not (edges.is_weighted or edges.starts.size) and edges.heaviest < 2**16
        only_counts = now.shortcuts.count_sources and are_plain
        keeps = self.keeps_sums(now)
        kind: Any = np.uint16 if only_counts else np.int64
        return network.Network(
            *(edges.first, edges.padded, edges.weights[: None if edges.is_weighted else 0]),
            *(edges.starts, edges.lasts, edges.period),
            step_length=_seconds_in_a_step(now.scenario),
            only_counts=only_counts,
            unit=1.0 if only_counts else 2.0 ** (bits - _BITS_OF_A_SUM),
            most=int(np.iinfo(kind).max),
            keeps=keeps,
            listed=self.working("listed", size * (1 + keeps), LISTED),
            taken=np.zeros(now.threads, np.int64),
            deposited=np.zeros((now.channels * now.record, size), np.float32),
            sources=np.zeros(now.threads, np.int64),
            sums=np.zeros((now.channels, now.threads, size), kind),
            spare=np.empty((now.threads, BLOCK), kind),
            gain=now.gain(self.name),
        )

    def trace(self, now: Conditions, population: Population, search: Search) -> None:
        """Give a search its cases' neighbours, along edges that held while both were there."""
        edges, length = now.scenario.network(self.name), _seconds_in_a_step(now.scenario)
        cases = search.cases
        for run, edge in runs_of(edges.first[cases], edges.first[cases + 1] - edges.first[cases]):
            ones, others = cases[run], edges.neighbours[edge].astype(np.int64)
            met = np.zeros(edge.size, bool)
            for past in search.pasts:
                both = past.had(ones) & past.had(others) & (edges.weights[edge] > 0)
                if edges.starts.size:
                    wait = (edges.starts[edge] - (past.step - 1) * length) % edges.period
                    both &= (wait < length) | (wait + edges.lasts > edges.period)
                met |= both
            search.offer(ones[met], others[met])


def _seconds_in_a_step(scenario: Scenario) -> float:
    return round(scenario.step_days * DAY, 3)

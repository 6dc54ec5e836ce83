"""A contact matrix: a person is exposed to each band, by its share of sources."""

from typing import NamedTuple

import numpy as np
from numpy import int64, uint64
from numpy.typing import NDArray

from abmsim.engine.kernels.contract import Spans, Verbs
from abmsim.engine.kernels.jit import inline, verb
from abmsim.engine.kernels.layout import Scene
from abmsim.engine.kernels.random import UNIT, draw, source_key, subkey
from abmsim.engine.kernels.settings.listing import list_sources
from abmsim.engine.kernels.settings.pools import (
    Pools,
    draw_source,
    fill_pools,
    own_deposit,
    pool_of,
)


class Matrix(NamedTuple):
    """The table of a setting of bands."""

    pools: Pools
    scale: NDArray[np.float64]  # [own band, other]: the exposure that one unit of deposit gives
    exposure: NDArray[np.float64]  # [thread, channel, band]: each thread mixes for itself


@inline
def _from_band(matrix: Matrix, channel: int, band: int, other: int, own: int) -> float:
    others = matrix.pools.sums[channel, other] - own * (other == band)
    return float(matrix.scale[band, other] * others)


@inline
def _exposure(matrix: Matrix, channel: int, band: int, own: int) -> float:
    total = 0.0
    for other in range(matrix.scale.shape[0]):
        total += _from_band(matrix, channel, band, other, own)
    return total


@verb
def _collect(matrix: Matrix, scene: Scene, count: int, at: int) -> int:
    return list_sources(matrix.pools.listed, matrix.pools.of, scene, count, at)


@verb
def _deposit(matrix: Matrix, scene: Scene, spans: Spans, step: int) -> None:
    fill_pools(matrix.pools, spans, scene.thread)


@verb
def _mix(matrix: Matrix, scene: Scene, spans: Spans) -> float:
    exposure, highest = matrix.exposure[scene.thread], 0.0
    for channel in range(exposure.shape[0]):
        for band in range(exposure.shape[1]):
            exposure[channel, band] = _exposure(matrix, channel, band, int(int64(0)))
            highest = max(highest, exposure[channel, band])
    return highest


@verb
def _read(
    matrix: Matrix,
    scene: Scene,
    spans: Spans,
    size: int,
    channel: int,
    is_source: bool,
    by_chance: bool,
) -> None:
    cohort = scene.scratch.cohort
    mixed = matrix.exposure[scene.thread, channel]
    for j in range(size):
        row = int(int64(cohort.row[j]))
        band = pool_of(matrix.pools, row)
        own = own_deposit(matrix.pools, spans, row, channel) if is_source else 0
        cohort.reading[j] *= _exposure(matrix, channel, band, own) if own else mixed[uint64(band)]


@verb
def _blame(
    matrix: Matrix, scene: Scene, spans: Spans, row: int, channel: int, step: int
) -> tuple[float, int]:
    agent = int(int64(scene.people.ids[row]))
    band, own = pool_of(matrix.pools, row), own_deposit(matrix.pools, spans, row, channel)
    key, exposure = (
        source_key(scene.root, step, agent),
        _exposure(matrix, channel, band, own),
    )
    left, other = draw(subkey(key, band), agent) * UNIT * exposure, 0
    while other + 1 < matrix.scale.shape[0]:
        left -= _from_band(matrix, channel, band, other, own)
        if left < 0:
            break
        other += 1
    luck = draw(key, agent) * UNIT
    return exposure, draw_source(matrix.pools, other, channel, row, own * (other == band), luck)


MATRIX = Verbs(_collect, _deposit, _mix, _read, _blame)

"""A contact matrix: a person is exposed to each band, by its share of sources.

There is a pool for each band of each place. On trips, a person meets each band of all places.
"""

from typing import NamedTuple

import numpy as np
from numpy import int64, uint64
from numpy.typing import NDArray

from abmsim.engine.kernels.contract import SettingKernels, Spans
from abmsim.engine.kernels.jit import by_address, inline
from abmsim.engine.kernels.layout import Context
from abmsim.engine.kernels.random import UNIT, draw, id_of, source_key, subkey
from abmsim.engine.kernels.settings.pools import (
    Pools,
    collect_in_pools,
    draw_source,
    fill_pools,
    own_deposit,
    pool_of,
)
from abmsim.engine.kernels.sieves import raised, rise_for

Floats = NDArray[np.float64]


class Matrix(NamedTuple):
    """The table of a setting of bands. Each thread mixes for itself."""

    pools: Pools
    contacts: Floats  # [own band, other]
    near: Floats  # [place, band]: what one unit of deposit gives in a contact in its own place
    far: Floats  # and in a contact on a trip
    away: Floats  # the share of each place's contacts that are on trips
    abroad: Floats  # [thread, channel, band]: what one such contact gives
    exposure: Floats  # [thread, channel, pool]
    gain: float  # see `Conditions.gain`


@inline
def _from_band(
    matrix: Matrix, abroad: Floats, channel: int, pool: int, other: int, own: int
) -> tuple[float, float]:
    """Return the exposure to one band in one's own place, and on trips."""
    bands = abroad.size
    place, band = pool // bands, pool % bands
    own, contacts = own * (other == band), matrix.contacts[band, other]
    here = (matrix.pools.sums[channel, place * bands + other] - own) * matrix.near[place, other]
    there = max(abroad[other] - own * matrix.far[place, other], 0.0) * matrix.away[place]
    return contacts * here, contacts * there


@inline
def _exposure(matrix: Matrix, abroad: Floats, channel: int, pool: int, own: int) -> float:
    total = 0.0
    for other in range(abroad.size):
        here, there = _from_band(matrix, abroad, channel, pool, other, own)
        total += here + there
    return total


@by_address
def _collect(matrix: Matrix, context: Context, count: int, at: int) -> int:
    return collect_in_pools(matrix.pools, context, count, at)


@by_address
def _deposit(matrix: Matrix, context: Context, spans: Spans, step: int) -> None:
    fill_pools(matrix.pools, spans, context)


@by_address
def _mix(matrix: Matrix, context: Context, spans: Spans) -> float:
    exposure, (places, bands), highest = matrix.exposure[context.thread], matrix.far.shape, 0.0
    for channel in range(exposure.shape[0]):
        abroad, sums = matrix.abroad[context.thread, channel], matrix.pools.sums[channel]
        for band in range(bands):
            abroad[band] = 0.0
            for place in range(places):
                abroad[band] += sums[place * bands + band] * matrix.far[place, band]
        for pool in range(sums.size):
            exposure[channel, pool] = _exposure(matrix, abroad, channel, pool, int(int64(0)))
            highest = max(highest, exposure[channel, pool])
    return highest


@by_address
def _raise_bounds(matrix: Matrix, context: Context, start: int, stop: int) -> None:
    """Raise a block's ceilings by the highest exposure in the few places that it covers."""
    of, bands, scratch = matrix.pools.of, matrix.contacts.shape[0], context.scratch
    highest, at_risk = 0.0, scratch.codes[: stop - start]
    for channel in range(matrix.exposure.shape[1]):
        for pool in range(of[start] // bands * bands, (of[stop - 1] // bands + 1) * bands):
            highest = max(highest, matrix.exposure[context.thread, channel, pool])
    rise = rise_for(highest * matrix.gain)
    for i in range(at_risk.size):
        scratch.flags[i] = raised(scratch.flags[i], rise & at_risk[i])


@by_address
def _read(
    matrix: Matrix,
    context: Context,
    spans: Spans,
    size: int,
    channel: int,
    is_source: bool,
    use: int,
) -> None:
    batch, abroad = context.scratch.batch, matrix.abroad[context.thread, channel]
    mixed = matrix.exposure[context.thread, channel]
    for j in range(size):
        row = int(int64(batch.row[j]))
        pool = pool_of(matrix.pools, row)
        own = own_deposit(matrix.pools, spans, row, channel) if is_source else 0
        exposure = _exposure(matrix, abroad, channel, pool, own) if own else mixed[uint64(pool)]
        batch.reading[j] *= exposure


@inline
def _pool_on_a_trip(
    matrix: Matrix, channel: int, band: int, mine: tuple[int, int], left: float
) -> int:
    """Return the pool of a band whose share of `abroad` covers `left`."""
    (places, bands), found = matrix.far.shape, band
    for place in range(places):
        pool = place * bands + band
        others = matrix.pools.sums[channel, pool] - mine[1] * (pool == mine[0])
        if others * matrix.far[place, band] > 0:
            found, left = pool, left - others * matrix.far[place, band]
            if left < 0:
                break
    return found


@by_address
def _find_infector(
    matrix: Matrix, context: Context, spans: Spans, row: int, channel: int, step: int
) -> tuple[float, int]:
    agent, abroad = int(int64(id_of(context.people, row))), matrix.abroad[context.thread, channel]
    pool, own = pool_of(matrix.pools, row), own_deposit(matrix.pools, spans, row, channel)
    place, band = pool // abroad.size, pool % abroad.size
    key, exposure = (
        source_key(context.root, step, agent),
        _exposure(matrix, abroad, channel, pool, own),
    )
    left, met = draw(subkey(key, band), agent) * UNIT * exposure, pool
    for other in range(abroad.size):
        here, there = _from_band(matrix, abroad, channel, pool, other, own)
        met = pool - band + other
        if here <= left < here + there:
            within = (left - here) / (matrix.contacts[band, other] * matrix.away[place])
            met = _pool_on_a_trip(matrix, channel, other, (pool, own), within)
        left -= here + there
        if left < 0:
            break
    uniform = draw(key, agent) * UNIT
    return exposure, draw_source(matrix.pools, met, channel, row, own * (met == pool), uniform)


MATRIX = SettingKernels(_collect, _deposit, _mix, _read, _find_infector)
MATRIX_OF_PLACES = MATRIX._replace(raise_bounds=_raise_bounds)

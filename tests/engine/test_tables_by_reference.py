"""Kernels read from a box what Python laid out in it."""

from typing import Any, NamedTuple

import numba
import numpy as np
import pytest

from abmsim.engine.kernels.pointers import Box


class Inner(NamedTuple):
    grid: Any
    is_on: bool


class Outer(NamedTuple):
    is_first: bool
    inner: Inner
    is_next: bool
    nothing: None
    pair: tuple[int, int]
    number: Any
    last: int


@numba.njit(_nrt=False)
def read(it):
    grid = it.inner.grid
    flags = it.is_first, it.inner.is_on, it.is_next
    return flags, grid.shape, grid.size, grid[1, 2], it.pair[1], it.number, it.last


GRID = np.arange(24, dtype=np.uint16).reshape(4, 6)


@pytest.mark.parametrize(("grid", "number"), [(GRID, 0.1), (GRID[::2, ::-2], np.int32(-7))])
def test_every_kind_of_field_is_where_numba_looks_for_it(grid, number):
    for flags in [(True, False, True), (False, True, False)]:
        box = Box(Outer(flags[0], Inner(grid, flags[1]), flags[2], None, (3, -4), number, 5))
        assert read(box) == (flags, grid.shape, grid.size, grid[1, 2], -4, number, 5)
    box.set_last(-(2**63))
    assert read(box)[-1] == box.table.last == -(2**63)

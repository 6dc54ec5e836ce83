import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from abmsim.engine.kernels import blocks, wide

SIZES = [0, 1, 15, 16, 17, 63, 64, 65, 301, blocks.BLOCK]


@numba.njit
def look_up(table, codes, out):
    blocks.look_up(table, codes, out)


@numba.njit
def pick_flagged(flags, size, picked):
    return blocks.pick_flagged(flags, size, picked)


@pytest.mark.parametrize("entries", [0, 1, 8, 9, 16, 17, 63, 64, 65, 255, 256])
def test_look_up_equals_indexing_and_writes_nothing_past_the_codes(entries):
    rng = np.random.default_rng(entries)
    table = rng.integers(256, size=entries, dtype=np.uint8)
    padded = np.pad(table, (0, 256 - entries))
    for size in SIZES:
        codes = rng.integers(min(2 * entries + 2, 256), size=size, dtype=np.uint8)
        out = np.full(size + 64, 7, np.uint8)
        look_up(table, codes, out)
        assert out.tolist() == [*padded[codes], *[7] * 64]


@pytest.mark.parametrize("share", [0, 0.02, 0.3, 1])
def test_pick_flagged_lists_the_set_flags_and_stays_within_the_padding(share):
    rng = np.random.default_rng(1)
    for size in SIZES:
        room = size + blocks.WORD
        flags = (rng.random(room) < share) * rng.integers(1, 256, room, dtype=np.uint8)
        picked = np.full(room + 8, -1, np.int32)
        count = pick_flagged(flags, size, picked)
        assert picked[:count].tolist() == np.flatnonzero(flags[:size]).tolist()
        assert (picked[room:] == -1).all()


@pytest.mark.skipif(not wide.IS_WIDE, reason="the tests above took the portable forms")
@pytest.mark.parametrize(
    ("tests", "outcome"),
    [
        ("engine/test_blocks.py", b"2 skipped"),
        pytest.param("settings/test_shortcuts.py", b"passed in", marks=pytest.mark.slow),
    ],
)
def test_the_portable_forms_do_the_same(tests, outcome):
    command = [sys.executable, "-m", "pytest", "-q", Path(__file__).parents[1] / tests]
    done = subprocess.run(
        command, env=os.environ | {"NUMBA_CPU_NAME": "generic"}, capture_output=True
    )
    assert done.returncode == 0, done.stdout
    assert outcome in done.stdout


@pytest.mark.parametrize("share", [0, 0.02, 0.6, 1])
def test_rows_where_equals_numpy(share):
    rng = np.random.default_rng(2)
    for size in SIZES:
        mask = rng.random(size) < share
        assert np.array_equal(blocks.rows_where(mask), np.flatnonzero(mask))

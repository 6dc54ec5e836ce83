"""Compiling the loop in a second process, while this one compiles the settings.

The helper only fills the cache. If it fails, the loop is compiled as usual.
"""

import atexit
import multiprocessing
import os
import pickle
import subprocess
import sys
import tempfile
from contextlib import suppress
from threading import Lock
from typing import Any

import numba
import numpy as np
from numba import int64

from abmsim.engine.kernels.cache import file_of
from abmsim.engine.kernels.contract import CONTEXT
from abmsim.engine.kernels.jit import announce
from abmsim.engine.kernels.layout import Rules, Watch
from abmsim.engine.kernels.main_loop import run_steps
from abmsim.engine.kernels.pointers import Box
from abmsim.machine import available_cores

_PROGRAM = (
    "import pickle, sys; from abmsim.engine.kernels.main_loop import run_steps; "
    "run_steps.compile(pickle.load(sys.stdin.buffer))"
)


def _argument_types(rules: Rules) -> tuple[Any, ...]:
    watch, row = numba.typeof(Watch(np.empty((0, 0), np.int64), np.empty((0, 0)))), int64[::1]
    table = int64[:, ::1]
    return Box(rules).kind, CONTEXT, int64[:, :, ::1], watch, table, row, int64, row, table


def _is_worth_it(rules: Rules) -> bool:
    # Beside a worker of a pool no core is free, and a frozen program is no interpreter.
    if multiprocessing.parent_process() is not None or hasattr(sys, "frozen"):
        return False
    file = file_of(run_steps, _argument_types(rules))
    return file is not None and not file.exists() and available_cores() > 1


class _Helper:
    """The second process. At most one is ever started, and it does not outlive this one."""

    def __init__(self) -> None:
        self._is_settled, self._lock = False, Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def start(self, rules: Rules) -> None:
        """Start compiling the main loop for rules of this type, unless it is cached already."""
        with self._lock, suppress(OSError):
            was_settled, self._is_settled = self._is_settled, True
            if was_settled or not _is_worth_it(rules):
                return
            paths = {
                "PYTHONPATH": os.pathsep.join(sys.path),
                "NUMBA_CACHE_DIR": numba.config.CACHE_DIR,  # a program may have set it
            }
            with tempfile.TemporaryFile() as order:
                pickle.dump(_argument_types(rules), order)
                order.seek(0)
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _PROGRAM],
                    stdin=order,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | paths,
                )
            atexit.register(self._process.wait)
            atexit.register(self._process.kill)  # the last registered is called first

    def finish(self) -> None:
        """Wait until the second process has cached the main loop, or failed."""
        with self._lock:
            if self._process is not None:
                announce()
                self._process.wait()
                self._process = None


HELPER = _Helper()

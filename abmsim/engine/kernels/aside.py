"""Compiling the loop in a second process, while this one compiles the settings.

The helper only fills Numba's cache. If it fails, the loop is compiled as usual.
"""

import atexit
import multiprocessing
import os
import pickle
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from threading import Lock
from typing import Any

import numba
import numpy as np
from numba import int64

from abmsim.engine.kernels.contract import SCENE
from abmsim.engine.kernels.jit import announce
from abmsim.engine.kernels.layout import Rules, Watch
from abmsim.engine.kernels.pointers import Box
from abmsim.engine.kernels.stepping import run_steps
from abmsim.machine import available_cores

_LOOP: Any = run_steps
_FILES = f"*{_LOOP.py_func.__qualname__}-*.py{sys.version_info.major}{sys.version_info.minor}.*"
_PROGRAM = (
    "import pickle, sys; from abmsim.engine.kernels.stepping import run_steps; "
    "run_steps.compile(pickle.load(sys.stdin.buffer))"
)


def _argument_types(rules: Rules) -> tuple[Any, ...]:
    watch, row = numba.typeof(Watch(np.empty((0, 0), np.int64), np.empty((0, 0)))), int64[::1]
    table = int64[:, ::1]
    return Box(rules).kind, SCENE, int64[:, :, ::1], watch, table, row, int64, row, table


def _is_worth_it() -> bool:
    cache = _LOOP.stats.cache_path
    is_needed = not (_LOOP.signatures or cache is None or any(Path(cache).glob(_FILES)))
    # Beside a worker of a pool no core is free, and a frozen program is no interpreter.
    is_able = multiprocessing.parent_process() is None and not hasattr(sys, "frozen")
    return is_needed and is_able and available_cores() > 1


class _Helper:
    """It has a cache of its own, since two processes that add to one may mix up its files."""

    def __init__(self) -> None:
        self._is_settled, self._lock = False, Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def start(self, rules: Rules) -> None:
        """Start on the loop for rules of this type, if it has yet to be compiled."""
        with self._lock, suppress(OSError):
            was_settled, self._is_settled = self._is_settled, True
            if was_settled or not _is_worth_it():
                return
            self._cache = tempfile.TemporaryDirectory(
                dir=_LOOP.stats.cache_path, ignore_cleanup_errors=True
            )
            paths = {"NUMBA_CACHE_DIR": self._cache.name, "PYTHONPATH": os.pathsep.join(sys.path)}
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
            atexit.register(self._end)

    def finish(self) -> None:
        """Wait for it, and move what it has made to this process's cache."""
        with self._lock:
            if self._process is None:
                return
            announce()
            self._process.wait()
            with suppress(OSError):
                for path in sorted(Path(self._cache.name).rglob(_FILES)):  # the index is last
                    path.replace(Path(_LOOP.stats.cache_path, path.name))
            self._end()

    def _end(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            self._cache.cleanup()
            self._process = None


HELPER = _Helper()

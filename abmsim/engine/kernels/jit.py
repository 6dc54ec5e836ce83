"""How kernels are compiled and cached."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler import Compiler

P = ParamSpec("P")
R = TypeVar("R")

# Kernels allocate nothing, so reference counts are off: threads would contend for them.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
# Numba notices a change only in a cached function's own file, so cache names carry all of them.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:12]


class _OptimisedInCaller(Compiler):  # type: ignore[misc]
    """Leaves a function's optimisation to the kernel that links it, which repeats it anyway.

    The method replaced is private to Numba. If it is ever renamed, compiling just takes longer.
    """

    def define_pipelines(self) -> Any:
        library = self.state.targetctx.codegen().create_library(self.state.func_id.func_qualname)
        library._optimize_final_module = lambda: None  # noqa: SLF001
        self.state.library = library
        return super().define_pipelines()


_CALLEE = {"no_cpython_wrapper": True, "pipeline_class": _OptimisedInCaller, **_OPTIONS}


def _cached(function: Callable[P, R], **options: Any) -> Callable[P, R]:
    function.__qualname__ += f"_{_DIGEST}"
    compiled = numba.njit(**options, **_OPTIONS)(function)
    with suppress(RuntimeError):  # no cache folder is writable
        compiled.enable_caching()
    return cast(Callable[P, R], compiled)


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function that Python calls. It releases the GIL, and is cached if it can be."""
    return _cached(function, nogil=True)


def verb(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function that kernels call by its address. It is cached if it can be."""
    return announced(_cached(function, no_cpython_wrapper=True))


def loop(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function over many agents that only kernels call."""
    return cast(Callable[P, R], numba.njit(**_CALLEE)(function))


def inline(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function for one agent, which becomes part of each loop that calls it."""
    return cast(Callable[P, R], numba.njit(forceinline=True, **_CALLEE)(function))


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says once, on stderr, that something slow is being compiled: that looks like a hang."""

    def __init__(self) -> None:
        self.slow: set[object] = set()

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] in self.slow:
            self.slow = set()
            print("Compiling the engine; later runs skip this...", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        """Say nothing more."""


_ANNOUNCER = _Announcer()
event.register("numba:compile", _ANNOUNCER)


def announced(slow_kernel: Callable[P, R]) -> Callable[P, R]:
    """Have it said if a kernel has to be compiled."""
    _ANNOUNCER.slow.add(slow_kernel)
    return slow_kernel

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
        library._optimize_final_module = lambda: None
        self.state.library = library
        return super().define_pipelines()


_CALLEE = {"no_cpython_wrapper": True, "pipeline_class": _OptimisedInCaller, **_OPTIONS}


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function that Python calls. It releases the GIL, and is cached if it can be."""
    function.__qualname__ += f"_{_DIGEST}"
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # no cache folder is writable
        compiled.enable_caching()
    return cast(Callable[P, R], compiled)


def loop(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function over many agents that only kernels call."""
    return cast(Callable[P, R], numba.njit(**_CALLEE)(function))


def inline(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function for one agent, which becomes part of each loop that calls it."""
    return cast(Callable[P, R], numba.njit(forceinline=True, **_CALLEE)(function))


def announce_compiling(slow_kernel: object) -> None:
    """Say so on stderr if `slow_kernel` has to be compiled, since that looks like a hang."""

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"] is slow_kernel:
                print("Compiling the engine; later runs skip this...", file=sys.stderr)

        def on_end(self, ended: Any) -> None:
            """Say nothing more."""

    event.register("numba:compile", Announcer())

"""How kernels are compiled."""

import gc
import sys
from collections.abc import Callable
from functools import cache
from typing import Any, ParamSpec, TypeVar, cast

import numba
from llvmlite import binding
from numba.core import event
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from abmsim.engine.kernels.cache import enable_caching

P = ParamSpec("P")
R = TypeVar("R")

# Kernels allocate nothing, so reference counts are off: threads would contend for them.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_NUMBAS_METHODS = ("_optimize_functions", "_finalize_final_module", "_get_module_for_linking")
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


class _Lean(JITCodeLibrary):  # type: ignore[misc]
    """A function's code, which is optimised once.

    Numba would do so three times, mostly to drop reference counts, and kernels have none. These
    methods are private to Numba: if they are ever renamed, compiling just takes longer.
    """

    _final_module: Any

    def _passes(self) -> Any:
        options = binding.create_pipeline_tuning_options(speed_level=3)
        options.loop_vectorization = True
        options.loop_unrolling = False  # it is slow to compile, and gains under 5%
        return binding.create_pass_builder(self._codegen._tm, options)  # noqa: SLF001

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout
        tidying = binding.create_new_module_pass_manager()
        tidying.add_sroa_pass()
        tidying.add_simplify_cfg_pass()
        tidying.add_instruction_combine_pass()
        tidying.run(module, self._passes())

    def _optimize_final_module(self) -> None:
        passes = self._passes()
        passes.getModulePassManager().run(self._final_module, passes)


class _LinkedOnly(_Lean):
    """The code of a function that only kernels call. They link it in, and optimise it there."""

    def _optimize_final_module(self) -> None:
        """Skip optimising: each calling kernel optimises this code after linking it in."""

    def _finalize_final_module(self) -> None:
        self._finalized, module = True, self._final_module
        self._get_module_for_linking()  # it is kept from now on
        # All that Numba still looks up here is the function's environment.
        kept = (str(it) for it in module.global_variables if "NumbaEnv" in it.name)
        self._final_module = binding.parse_assembly("\n".join(kept))
        self._final_module.data_layout = module.data_layout
        super()._finalize_final_module()


def _pipeline(library: type[_Lean]) -> Any:
    """Return a compiler that uses `library`, or Numba's own if its private methods are gone."""

    class Pipeline(Compiler):  # type: ignore[misc]
        def define_pipelines(self) -> Any:
            name = self.state.func_id.func_qualname
            self.state.library = library(self.state.targetctx.codegen(), name)
            self.state.library.enable_object_caching()
            return super().define_pipelines()

    return Pipeline if all(hasattr(JITCodeLibrary, it) for it in _NUMBAS_METHODS) else Compiler


_CALLEE = {"no_cpython_wrapper": True, "pipeline_class": _pipeline(_LinkedOnly), **_OPTIONS}


def _cached(function: Callable[P, R], **options: Any) -> Callable[P, R]:
    compiled = numba.njit(pipeline_class=_pipeline(_Lean), **options, **_OPTIONS)(function)
    enable_caching(compiled)
    return cast(Callable[P, R], compiled)


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function that Python calls. It releases the GIL, and is cached if it can be."""
    return _cached(function, nogil=True)


def by_address(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function that kernels call by its address. It is cached if it can be."""
    return announced(_cached(function, no_cpython_wrapper=True))


def loop(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function over many agents that only kernels call."""
    return cast(Callable[P, R], numba.njit(**_CALLEE)(function))


def inline(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function for one agent, which becomes part of each loop that calls it."""
    return cast(Callable[P, R], numba.njit(forceinline=True, **_CALLEE)(function))


@cache
def announce() -> None:
    """Say once, on stderr, that something slow is being compiled: that looks like a hang."""
    print("Compiling the engine; later runs skip this...", file=sys.stderr)


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self.slow: set[object] = set()

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] in self.slow:
            announce()

    def on_end(self, ended: Any) -> None:
        """Do nothing: only the start of compiling is announced."""


class _FewerCollections(event.Listener):  # type: ignore[misc]
    """Makes garbage collections rare while a kernel compiles: they take a tenth of the time."""

    def __init__(self) -> None:
        self._before: list[tuple[int, int, int]] = []  # Numba compiles on one thread at a time

    def on_start(self, started: Any) -> None:
        self._before.append(gc.get_threshold())
        if str(started.data["dispatcher"].__module__).startswith(__package__):
            gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)

    def on_end(self, ended: Any) -> None:
        gc.set_threshold(*self._before.pop())


_ANNOUNCER = _Announcer()
event.register("numba:compile", _ANNOUNCER)
event.register("numba:compile", _FewerCollections())


def announced(slow_kernel: Callable[P, R]) -> Callable[P, R]:
    """Mark a kernel as slow to compile, so that compiling it prints a notice. Return it."""
    _ANNOUNCER.slow.add(slow_kernel)
    return slow_kernel

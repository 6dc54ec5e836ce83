"""Compiled kernels on disk: one file for each kernel and list of argument types.

A file's name is a digest of all that its code depends on, and it appears whole or not at all. So
there is no index to keep in step, and processes that write at once need no lock. Numba's own cache
has an index, which such processes mix up, and notices a change only in a kernel's own file.
"""

import hashlib
import pickle
import re
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba import types
from numba.core import serialize, sigutils
from numba.core.caching import FunctionCache
from numba.core.registry import cpu_target

_PACKAGE, _FOLDER = __name__.rpartition(".")[0], Path(__file__).parent
_IMPORT = re.compile(rf"({re.escape(_PACKAGE)}[\w.]*)(?: import (\([^)]*|.*))?")
_LIBRARIES = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
_CHECKSUM_BYTES = 32


def _read_sources() -> dict[str, bytes]:
    """Return the source of each module under `kernels/`, by its full name."""
    sources = {}
    for path in _FOLDER.rglob("[!.]*.py"):  # editors leave hidden files
        name = ".".join([_PACKAGE, *path.relative_to(_FOLDER).with_suffix("").parts])
        sources[name.removesuffix(".__init__")] = path.read_bytes()
    return sources


_SOURCES = _read_sources()  # now, since a file may be edited after it is imported


@cache
def _imports(module: str) -> set[str]:
    """Return the modules under `kernels/` that a module imports, and its parent package."""
    named = {module.rpartition(".")[0]}
    for parent, members in _IMPORT.findall(_SOURCES[module].decode()):  # parsing is far slower
        named |= {parent, *(f"{parent}.{it}" for it in re.findall(r"\w+", members))}
    return named & _SOURCES.keys()


def dependencies(module: str) -> set[str]:
    """Return a kernel module and all the kernel modules that it imports, directly or not."""
    found, waiting = set[str](), {module} & _SOURCES.keys()
    while waiting:
        found |= waiting
        waiting = {name for it in waiting for name in _imports(it)} - found
    return found


@cache
def _source_digest(module: str) -> str:
    sources = (_SOURCES[it] for it in sorted(dependencies(module)))
    return hashlib.sha256(b"\0".join(sources)).hexdigest()


def _describe(kind: Any) -> Iterator[object]:
    """Yield the facts about an argument's type that compiled code depends on."""
    if isinstance(kind, types.Callable):
        raise TypeError("A kernel takes a function by its address: see `pointers.address_of`.")
    yield _source_digest(type(kind).__module__)  # `pointers` says how a reference is read
    if isinstance(kind, types.BaseNamedTuple):
        yield kind.instance_class.__module__, kind.instance_class.__qualname__, kind.fields
    if isinstance(kind, types.BaseTuple):
        yield len(kind)
        for member in kind:
            yield from _describe(member)
    elif isinstance(kind, types.CPointer):
        yield from _describe(kind.dtype)
    else:
        yield str(kind)  # for an array of records, this has each field's name, type and offset


def _checksum(path: Path, content: bytes) -> bytes:
    """Return a cache file's checksum. It covers the name, so another kernel's file fails too."""
    return hashlib.sha256(path.name.encode() + content).digest()


class KernelCache(FunctionCache):  # type: ignore[misc]
    """One kernel's files, in the folder that Numba chooses. A damaged one is compiled again."""

    def path(self, signature: Any) -> Path:
        """Return the cache file for a signature, whether or not it exists."""
        function, (arguments, result) = self._py_func, sigutils.normalize_signature(signature)
        facts = (
            *(function.__module__, function.__qualname__, function.__code__.co_firstlineno),
            _source_digest(function.__module__),
            *(_LIBRARIES, cpu_target.target_context.codegen().magic_tuple()),
            *(fact for kind in (*arguments, result) for fact in _describe(kind)),
        )
        digest = hashlib.sha256(repr(facts).encode()).hexdigest()[:24]
        module = function.__module__.rpartition(".")[2]
        return Path(self.cache_path, f"{module}.{function.__name__}-{digest}.nbc")

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled kernel, or None if it has to be compiled."""
        context.refresh()
        path = self.path(signature)
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if checksum != _checksum(path, content):
            return None
        return self._impl.rebuild(context, pickle.loads(content))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store a compiled kernel. If the disk refuses, the next run compiles it again."""
        path = self.path(signature)
        partial = path.with_suffix(f".{uuid.uuid4().hex[:12]}.tmp")
        with suppress(OSError):
            # After an edit, a module that was imported late may not be what the name says.
            if _read_sources() != _SOURCES or not self._impl.check_cachable(compiled):
                return
            content = serialize.dumps(self._impl.reduce(compiled))
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                partial.write_bytes(_checksum(path, content) + content)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)


def enable_caching(kernel: Any) -> None:
    """Cache a kernel, if a folder is writable and its module's source decides its code."""
    if kernel.py_func.__module__ in _SOURCES and kernel.py_func.__closure__ is None:
        with suppress(RuntimeError):  # no folder is writable
            kernel._cache = KernelCache(kernel.py_func)  # noqa: SLF001


def file_of(kernel: Callable[..., Any], argument_types: tuple[Any, ...]) -> Path | None:
    """Return a kernel's cache file for the argument types, or None if it cannot be cached."""
    files = getattr(kernel, "_cache", None)
    return files.path(argument_types) if isinstance(files, KernelCache) else None

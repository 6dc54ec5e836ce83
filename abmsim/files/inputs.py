"""The files that a command has read, so that it never writes over one of them."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_READ: ContextVar[set[Path] | None] = ContextVar("read", default=None)


@contextmanager
def minding_inputs() -> Iterator[None]:
    """Note the files that are read within a block, or a decorated function."""
    known = _READ.get()
    token = _READ.set(set() if known is None else known)
    try:
        yield
    finally:
        _READ.reset(token)


def note_input(path: Path) -> None:
    """Note that a file was read."""
    if (known := _READ.get()) is not None:
        known.add(path.resolve())


def inputs() -> frozenset[Path]:
    """Return the files read so far."""
    return frozenset(_READ.get() or ())

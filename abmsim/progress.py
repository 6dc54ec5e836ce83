"""The callback through which long work reports its progress."""

from collections.abc import Callable

Progress = Callable[[int, int], None]
"""Called with the units of work done and their total. An exception from it cancels the work."""


def silent(done: int, total: int) -> None:
    """Report nothing."""

"""Something that looks wrong in a scenario."""

from collections.abc import Callable
from typing import NamedTuple

MOST_SHIFT = 0.1
"""How far a figure may be from what the rates say, without a warning."""


class Finding(NamedTuple):
    """A warning's key, and a function for its text, which a sweep then computes only once."""

    key: str
    words: Callable[[], str]


def found(key: str, words: str) -> Finding:
    """Return a finding whose text is already known."""
    return Finding(key, lambda: words)

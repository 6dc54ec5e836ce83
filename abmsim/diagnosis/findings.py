"""Something that looks wrong in a scenario."""

from collections.abc import Callable
from typing import NamedTuple

MOST_SHIFT = 0.1
"""How far a figure may be from what the rates say, without a warning."""


class Finding(NamedTuple):
    """The key that it is about, and what gives its words: a sweep needs those only once."""

    key: str
    words: Callable[[], str]


def found(key: str, words: str) -> Finding:
    """Return a finding whose words are at hand."""
    return Finding(key, lambda: words)

"""The errors for a user's mistake and for a cluster's failure."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_LISTED = 20


class InputError(ValueError):
    """A mistake in what the user gave. The message names the cause and the fix."""

    key = reason = ""  # the parts of the message, if the mistake is in a scenario


class ClusterError(OSError):
    """The cluster failed, through no fault of the scenario."""


def suggestion(name: object, known: Iterable[str]) -> str:
    """Return a sentence that offers the known name nearest to `name`, or else lists them."""
    choices = list(known)
    folded = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(str(name)[:100].casefold(), folded, n=1)
    if nearest:
        return f"Did you mean '{folded[nearest[0]]}'?"
    if not choices:
        return "None is declared."
    more = ", ..." if len(choices) > _MOST_LISTED else "."
    return f"Choose from: {', '.join(choices[:_MOST_LISTED])}{more}"

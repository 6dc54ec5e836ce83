"""The log of what happened to whom: exposures, infections, requests and changes of state."""

from typing import Any

import numpy as np
from numpy import int64, uint8, uint32
from numpy.typing import NDArray

from abmsim.engine.kernels.intrinsics import prefetch
from abmsim.engine.kernels.jit import kernel, loop
from abmsim.engine.kernels.layout import CHANGE, NONE, STATE_BITS, People, Records

_AHEAD = 24  # how many events ahead to prefetch: enough to hide the memory's latency


@loop
def log_events(
    people: People, rows: NDArray[np.int32], step: int, kind: int64, other: int64, events: Records
) -> int:
    """Write an event for each row at the start of `events`; return how many.

    Pass `kind` and `other` as `int64`: Numba would compile this anew for each literal.
    """
    for k in range(rows.size):
        event, row = events[k], rows[k]
        event["step"], event["kind"], event["row"], event["other"] = step, kind, row, other
        event["setting"] = NONE
        event["x"], event["y"] = (people.x[row], people.y[row]) if people.x.size else (0, 0)
    return rows.size


@kernel
def count_changes(
    events: Records,
    codes: NDArray[Any],
    groups: NDArray[np.int32],
    inside: NDArray[np.bool_],
    counts: NDArray[np.int32],
) -> None:
    """Add the changes of state to `counts[step, group]`. A single row sums all the steps.

    A person's group is `groups[codes[row]]`, or 0 if `codes` is empty. Entries into the set of
    states `inside` are counted; if `inside` is empty, each state's entries less its exits.
    """
    for k in range(events.size):
        event = events[k]
        prefetch(codes, events[min(k + _AHEAD, events.size - 1)]["row"])
        old, new = uint8(event["other"] >> STATE_BITS), uint8(event["other"])
        if event["kind"] != CHANGE or (inside.size and inside[new] <= inside[old]):
            continue
        group = uint32(groups[codes[uint32(event["row"])]] if codes.size else 0)
        step = uint32(min(event["step"], len(counts) - 1))
        if inside.size:
            counts[step, group, 0] += 1
        else:
            counts[step, group, old] -= 1
            counts[step, group, new] += 1

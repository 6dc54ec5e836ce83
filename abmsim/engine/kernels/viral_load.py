"""An infection's viral load, and the memberships at that load."""

from typing import NamedTuple

from numpy import uint32

from abmsim.engine.kernels.jit import by_address
from abmsim.engine.kernels.layout import Context, Loads, ViralLoad


class Course(NamedTuple):
    """The shape of the viral load over time, and each agent's peak and step of infection."""

    load: ViralLoad
    loads: Loads


@by_address
def weigh_by_load(course: Course, context: Context, curve: int, size: int, step: int) -> None:
    """Multiply each `batch.value` by the membership `curve` at that agent's viral load."""
    load, loads, batch = course.load, course.loads, context.scratch.batch
    last = load.curves.shape[1] - 1
    for j in range(size):
        row = uint32(batch.row[j])
        age = max(step - loads.since[row], 0)
        share = age / load.rise if age < load.rise else max(0.0, 1 - (age - load.rise) / load.fall)
        at = min(loads.peak[row] * share * load.points_per_load, last)
        point = min(int(at), last - 1)
        low, high = load.curves[curve, point], load.curves[curve, point + 1]
        batch.value[j] *= low + (high - low) * (at - point)

"""An infection's viral load, and the memberships at that load."""

from abmsim.engine.kernels.jit import inline
from abmsim.engine.kernels.layout import Loads, ViralLoad


@inline
def membership(load: ViralLoad, loads: Loads, curve: int, row: int, step: int) -> float:
    """Return one of the memberships at the load that an agent has in `step`."""
    age = max(step - loads.since[row], 0)
    share = age / load.rise if age < load.rise else max(0.0, 1 - (age - load.rise) / load.fall)
    last = load.curves.shape[1] - 1
    at = min(loads.peak[row] * share * load.points_per_load, last)
    point = min(int(at), last - 1)
    low, high = load.curves[curve, point], load.curves[curve, point + 1]
    return float(low + (high - low) * (at - point))

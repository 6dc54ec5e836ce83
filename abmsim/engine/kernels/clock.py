"""The time of the week, in milliseconds from Monday midnight."""

from abmsim.engine.kernels.jit import inline

WEEK = 604_800_000


@inline
def clock_after(first_clock: int, step_length: float, steps: int) -> int:
    """Return the time of the week `steps` steps after `first_clock`."""
    return (first_clock + int(steps * step_length + 0.5)) % WEEK

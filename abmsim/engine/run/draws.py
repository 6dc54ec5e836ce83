"""Which key a run's draws follow from, as it repeats a fitted run or is given new numbers."""

from abmsim.engine.kernels.random import run_key
from abmsim.scenario import limits
from abmsim.scenario.schema import Scenario


def key_after(scenario: Scenario, seed: int, run: int, step: int) -> tuple[int, int]:
    """Return the key of the draws that come after a step, and for how many steps it holds."""
    past, since = scenario.past, 0
    reseeds = {int(at): it for at, it in scenario.reseed.after.items()} if scenario.reseed else {}
    changes = [at for at, number in reseeds.items() if number]
    if past is None:
        key = run_key(seed, run)
    elif step < past.until:
        key = run_key(past.seed, past.run or 0)
    else:
        key, since = run_key(seed, -1 - run), past.until
    if made := [at for at in changes if since <= at <= step]:
        key = run_key(key, reseeds[max(made)] - 1)
    ahead = (at - step for at in (*changes, past.until if past else 0) if at > step)
    return key, min(ahead, default=limits.STEPS)

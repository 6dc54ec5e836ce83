"""Finding the value of a key that gives a wanted R0."""

import math
from collections.abc import Callable
from functools import cache
from itertools import count
from numbers import Real
from statistics import fmean

from abmsim.errors import InputError, suggestion
from abmsim.experiments.r0.result import R0
from abmsim.scenario.documents.changes import declared_value
from abmsim.scenario.loading import load_agent_scenario
from abmsim.scenario.saving import to_document
from abmsim.scenario.schema import Scenario
from abmsim.wording import amount

_MOST_TRIES = 8
_MOST_CORRECTIONS = 2
_LONGEST_STRIDE = 4.0


def find_value(
    scenario: Scenario,
    vary: str | tuple[str, float, float],
    target: float,
    measure: Callable[[Scenario, int], R0],
) -> tuple[str, float, R0]:
    """Return the key, its value, and a measurement there that played no part in choosing it.

    Calls of `measure` with the same number use the same random numbers.
    """
    if isinstance(target, bool) or not isinstance(target, Real) or not 0 < float(target) < math.inf:
        raise InputError(f"--target: must be a number above 0, not {target!r}.")
    key, tried = vary if isinstance(vary, str) else vary[0], dict[float, float]()

    @cache
    def miss(value: float) -> float:
        """Return 0 for a value that is as good as the measurement can tell."""
        found = measure(load_agent_scenario(scenario, {key: value}), 0)
        tried[value], half = found.estimate, (found.high - found.low) / 2
        return (found.estimate - target) * (abs(found.estimate - target) > half / 3)

    value = _search(scenario, vary, target, miss, tried)
    # The search has fitted its own noise, so it is as far off as any one measurement. Where a
    # new one shows that, the mean of all so far gives a better value.
    near = [min(tried.items(), key=lambda it: abs(it[0] - value))]
    for attempt in count(1):
        value = float(f"{value:.4g}")
        found = measure(load_agent_scenario(scenario, {key: value}), attempt)
        if found.low <= target <= found.high or attempt > _MOST_CORRECTIONS:
            break
        near.append((value, found.estimate))
        if len(tried) == 1:
            miss(_allowed(scenario, key, value, value * 0.8) if isinstance(vary, str) else vary[2])
        if (wanted := _corrected(tried, near, target, found.high - found.low)) is None:
            break
        wanted = wanted if isinstance(vary, str) else min(max(wanted, vary[1]), vary[2])
        value = _allowed(scenario, key, value, wanted)
    return key, value, found


def _corrected(
    tried: dict[float, float], near: list[tuple[float, float]], target: float, noise: float
) -> float | None:
    """Return the value that the measurements `near` the target point to, or None if they do not.

    R0 is taken as a power of the value: that between the first of them, which is among those
    `tried` on the same random numbers, and the nearest other whose R0 differs by over `noise`.
    """
    value, r0 = near[0]
    others = [it for it in tried.items() if min(it) > 0 and it[0] != value and it[1] != r0]
    if not others or min(map(min, near)) <= 0:
        return None
    other, others_r0 = min(others, key=lambda it: (abs(it[1] - r0) < noise, abs(it[0] - value)))
    power = math.log(other / value) / math.log(others_r0 / r0)
    change = fmean(math.log(at / value) + power * math.log(target / it) for at, it in near)
    return value * math.exp(min(max(change, -1), 1))


def _search(
    scenario: Scenario,
    vary: str | tuple[str, float, float],
    target: float,
    miss: Callable[[float], float],
    tried: dict[float, float],
) -> float:
    """Return a root of `miss`, which keeps in `tried` the R0 of each value that it is given."""
    from scipy.optimize import brentq

    key = vary if isinstance(vary, str) else vary[0]
    if isinstance(vary, str):
        ends = _bracket(scenario, key, lambda value: target / max(miss(value) + target, 1e-9))
    elif len(vary) != 3 or not vary[1] < vary[2]:
        raise InputError(f"--vary {key}: give KEY, or KEY=LOW:HIGH with LOW below HIGH.")
    else:
        ends = float(vary[1]), float(vary[2])
    if miss(ends[0]) * miss(ends[1]) > 0:
        nearest = min(tried, key=lambda value: abs(tried[value] - target))
        raise InputError(
            f"--target {target:g}: no value of {key} from {min(tried):g} to {max(tried):g} gives "
            f"it. The nearest is {amount(tried[nearest])}, at {nearest:g}. Try another range."
        )
    return ends[0] if miss(ends[0]) == 0 else float(brentq(miss, *ends, xtol=1e-12, rtol=0.002))


def _declared(scenario: Scenario, key: str) -> float:
    if (value := declared_value(to_document(scenario), key)) is None and "." not in key:
        hint = suggestion(key, [*scenario.parameters, *scenario.traits])
        raise InputError(f"--vary {key}: unknown parameter. {hint}")
    if not isinstance(value, int | float) or value <= 0:
        raise InputError(f"--vary {key}: is no number above 0 to start from. Give {key}=LOW:HIGH.")
    return float(value)


def _bracket(
    scenario: Scenario, key: str, shortfall: Callable[[float], float]
) -> tuple[float, float]:
    """Return values on both sides of the target, or else the last two that were tried.

    `shortfall` is the target over R0. R0 is taken to rise with the value, until it is seen to fall.
    """
    last = value = _declared(scenario, key)
    direction = 1
    for tries in range(_MOST_TRIES):
        if math.log(shortfall(last)) * math.log(shortfall(value)) <= 0:
            break
        if tries == 1 and abs(math.log(shortfall(value))) > abs(math.log(shortfall(last))):
            value, direction = last, -1
        stride = min(
            max(shortfall(value) ** (1.3 + tries / 2), 1 / _LONGEST_STRIDE), _LONGEST_STRIDE
        )
        last, value = value, _allowed(scenario, key, value, value * stride**direction)
    return last, value


def _allowed(scenario: Scenario, key: str, known: float, wanted: float) -> float:
    """Return `wanted`, or else the nearest value to it that the scenario takes, such as 1."""
    refused, value = wanted, wanted
    for _ in range(12):
        try:
            load_agent_scenario(scenario, {key: value})
        except InputError:
            refused = value
        else:
            known = value
        if known == refused:
            break
        value = (known + refused) / 2
    return known

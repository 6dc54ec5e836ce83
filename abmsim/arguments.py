"""Checks of the arguments that several entry points share."""

import secrets
from numbers import Integral

from abmsim.errors import InputError, suggestion
from abmsim.scenario import limits

ENGINES = ("numba", "mesa")


def whole_number(name: str, value: object, least: int, most: int) -> int:
    """Return `value` as an int, if it is a whole number in the range."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise InputError(
            f"{name}: must be a whole number from {least:,} to {most:,}, not {value!r}."
        )
    return int(value)


def choose_seed(seed: object, scenario: object = None) -> int:
    """Return the given seed, or the scenario's, or a fresh one that is short enough to type."""
    seed = getattr(scenario, "seed", None) if seed is None else seed
    return secrets.randbelow(10**9) if seed is None else whole_number("seed", seed, 0, limits.SEED)


def check_threads(threads: object) -> int | None:
    """Return a number of threads, or None for as many as make the work faster."""
    return None if threads is None else whole_number("threads", threads, 1, 1024)


def check_engine(engine: str) -> str:
    """Return the name of an engine."""
    if engine not in ENGINES:
        raise InputError(f"engine: unknown engine '{engine}'. {suggestion(str(engine), ENGINES)}")
    return engine

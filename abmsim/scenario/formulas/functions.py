"""Users' own Python functions of numbers, compiled with Numba for formulas to call."""

import inspect
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from abmsim.errors import InputError


def argument_count(function: Callable[..., float]) -> int:
    """Return how many numbers a function takes."""
    return len(inspect.signature(function).parameters)


def call(code: Any, *arguments: Any) -> Any:
    """Return the value of a function of [functions], for numbers or for each entry of arrays."""
    if not hasattr(code, "extension"):
        raise InputError(
            f"functions: {code} is written in Python, and a file holds only its name. Give it from "
            'Python: changes={"functions.NAME": ...}.'
        )
    return _compiled(code.extension)(*arguments)


@lru_cache(maxsize=64)
def _compiled(function: Callable[..., float]) -> Any:
    """Return a function as a NumPy ufunc. The global values that it reads are frozen in it."""
    import numba

    plain = getattr(function, "py_func", function)  # it may be compiled already
    signature = numba.float64(*[numba.float64] * argument_count(plain))
    try:
        return numba.vectorize([signature])(plain).ufunc
    except Exception as error:  # Numba raises many kinds
        lines = [it for it in str(error).splitlines() if it.strip() and "pipeline" not in it]
        raise InputError(
            f"functions: Numba cannot compile {plain.__name__}: {' '.join(lines[:2])[:300]} Let "
            "it take numbers and return one, with only arithmetic, `math` and NumPy in between."
        ) from None

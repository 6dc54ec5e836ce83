"""A value that many people share, kept as a table so that it is worked out once for them all."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray


class ByCode(NDArrayOperatorsMixin):
    """Reads as the array `table[codes]`, and follows changes of the codes: ages, places or states.

    Arithmetic keeps it a table, as long as all that it meets has the same codes.
    """

    ndim = 1

    def __init__(self, table: NDArray[Any], codes: NDArray[Any]) -> None:
        self.table, self.codes, self.shape = table, codes, codes.shape

    def __getitem__(self, rows: Any) -> Any:
        return self.table[self.codes[rows]]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return looked_up(self.table.astype(dtype or self.table.dtype), self.codes)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *given: Any, **options: Any) -> Any:
        if method == "__call__" and not options:
            return apply(ufunc, *given)
        return getattr(ufunc, method)(*map(_as_array, given), **options)


_CHUNK = 2**18


def looked_up(table: NDArray[Any], codes: NDArray[Any]) -> NDArray[Any]:
    """Return `table[codes]`, without the copy of the codes that NumPy would make."""
    found = np.empty(codes.size, table.dtype)
    for start in range(0, codes.size, _CHUNK):
        table.take(codes[start : start + _CHUNK], out=found[start : start + _CHUNK], mode="wrap")
    return found


def _as_array(value: Any) -> Any:
    return np.asarray(value) if isinstance(value, ByCode) else value


def apply(function: Callable[..., Any], *given: Any) -> Any:
    """Return an elementwise function of numbers, arrays and tables; as a table if that can be."""
    arrays = [it for it in given if getattr(it, "ndim", 0)]
    if not arrays:
        return function(*given)
    if all(isinstance(it, ByCode) and it.codes is arrays[0].codes for it in arrays):
        tables = (it.table if isinstance(it, ByCode) else it for it in given)
        return type(arrays[0])(_spread(function(*tables), arrays[0].table), arrays[0].codes)
    return _spread(function(*map(_as_array, given)), arrays[0])


def _spread(result: Any, like: Any) -> Any:
    """Return a result as an array, even if a choice between branches has left only a number."""
    return result if getattr(result, "ndim", 0) else np.full(like.shape, result)

"""Python and NumPy values, as the types that TOML has."""

import os
from collections.abc import Mapping
from datetime import datetime, time
from typing import Any


def plain_value(value: Any) -> Any:
    """Return a value in TOML's types, in new lists and dicts. Other objects are not copied."""
    if isinstance(value, Mapping):
        return {_plain_key(key): plain_value(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain_value(inner) for inner in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, datetime):  # pandas has no type for a date alone
        return value.date() if value == value and value.time() == time() else value
    if not hasattr(type(value), "tolist"):
        return value
    if str(getattr(value, "dtype", "")) == "datetime64[ns]":
        value = value.astype("datetime64[us]")  # or else nanoseconds would become a number
    listed = value.tolist()
    return value if type(listed) is type(value) else plain_value(listed)


def _plain_key(key: Any) -> Any:
    return key.item() if hasattr(key, "item") else key

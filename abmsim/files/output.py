"""Writing results: whole or not at all, never over earlier work, and users' text as text."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from abmsim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def claim_folder(folder: Path, *, overwrite: bool) -> Path:
    """Create a folder for results, refusing one that holds files unless `overwrite`."""
    if folder.is_dir() and any(folder.iterdir()) and not overwrite:
        raise InputError(f"{folder}: already holds files. Choose another --out, or --overwrite.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder ({error.strerror}).") from None
    return folder


def default_folder(name: str) -> Path:
    """Return the first of results/NAME, results/NAME-2, ... that does not exist."""
    folder, number = Path("results", name), 1
    while folder.exists():
        number += 1
        folder = Path("results", f"{name}-{number}")
    return folder


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` once the block has written it without error."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def write_json(path: Path, content: Any) -> None:
    """Write strict JSON atomically."""
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def csv_text(table: pd.DataFrame, *, header: bool = True) -> str:
    """Return a table as CSV in which no cell is a formula to a spreadsheet."""
    safe = table.rename(columns=_as_text)
    for column in safe.select_dtypes(exclude=["number", "bool", "datetime"]):
        safe[column] = safe[column].map(_as_text)
    return str(safe.to_csv(index=False, header=header, lineterminator="\n"))


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write `csv_text(table)` atomically."""
    write_text(path, csv_text(table))


def _as_text(cell: object) -> object:
    if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell

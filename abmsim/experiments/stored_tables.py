"""A results folder's CSV files, read back even after a spreadsheet has saved them again."""

import io
from pathlib import Path

import numpy as np
import pandas as pd

from abmsim.errors import InputError
from abmsim.files.numbers import is_number, plain_marks
from abmsim.files.output import csv_text
from abmsim.files.tables import read_rows
from abmsim.files.text import read_bytes

_MOST_BYTES = 2 * 10**9
_NUMERIC = r"[-+\d.,eE]*|-?inf"


def read_table(file: Path, decimal: str | None) -> pd.DataFrame:
    """Return a table, whose header is the first row that is as full as most."""
    rows = [row for row in read_rows(read_bytes(file, _MOST_BYTES), str(file)) if any(row)]
    if not rows:
        raise InputError(f"{file}: is empty. Use another copy.")
    filled = np.array([sum(map(bool, row)) for row in rows])
    cells = pd.DataFrame(rows[np.argmax(filled >= np.median(filled)) :]).fillna("")
    header, body = cells.iloc[0], _with_plain_numbers(cells.iloc[1:], str(file), decimal)
    text = pd.concat([cells.iloc[:1], body]).loc[:, header != ""].to_csv(header=False, index=False)
    return pd.read_csv(io.StringIO(text), keep_default_na=False, na_values=[""])


def _with_plain_numbers(cells: pd.DataFrame, where: str, decimal: str | None) -> pd.DataFrame:
    """Undo a spreadsheet's marks, which are decided from all the columns of numbers together."""
    numeric = [
        name
        for name, column in cells.items()
        if column.str.fullmatch(_NUMERIC).all() and any(map(is_number, column))
    ]
    texts = cells[numeric].to_numpy().ravel()
    if decimal is None and not any("," in text for text in texts):  # as abmsim writes them
        return cells
    numbers, option = list(filter(is_number, texts)), 'load(folder, decimal=".") or decimal=","'
    try:
        plain = plain_marks(numbers, where, decimal=decimal, option=option)
    except InputError:
        if decimal != "," or any("," in text for text in texts):
            raise
        return cells  # one of the folder's tables that was not saved again
    cells = cells.copy()
    for name in numeric:
        cells[name] = cells[name].str.translate(plain)
    return cells


def read_baseline(file: Path, series: list[str], steps: int, decimal: str | None) -> pd.DataFrame:
    """Return the mean field's counts, refusing them if any is missing."""
    names = ["step", *series]
    written = read_rows(csv_text(pd.DataFrame(columns=names)).encode(), str(file))[0]
    table = read_table(file, decimal).reindex(columns=written).apply(pd.to_numeric, errors="coerce")
    table = table.set_axis(names, axis=1).sort_values("step", ignore_index=True)
    lacking = [name for name in names if not np.isfinite(table[name].to_numpy(float)).all()]
    if lacking or table["step"].tolist() != list(range(steps + 1)):
        raise InputError(
            f"{file}: column '{(lacking or names)[0]}' lacks a number for each step from 0 to "
            f"{steps}. Use another copy, or delete the file to have it worked out again."
        )
    return table

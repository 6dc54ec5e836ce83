"""A results folder's CSV files, read back even after a spreadsheet has saved them again."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

from abmsim.errors import InputError
from abmsim.files.output import csv_text
from abmsim.files.tables import read_rows
from abmsim.files.text import read_bytes

_MOST_BYTES = 2 * 10**9
_FRACTION = re.compile(r"-?\d+([.,])\d+([eE][-+]?\d+)?")


def read_table(file: Path) -> pd.DataFrame:
    """Return a table, whose header is the first row that is as full as most."""
    rows = [row for row in read_rows(read_bytes(file, _MOST_BYTES), str(file)) if any(row)]
    if not rows:
        raise InputError(f"{file}: is empty. Use another copy.")
    filled = np.array([sum(map(bool, row)) for row in rows])
    cells = pd.DataFrame(rows[np.argmax(filled >= np.median(filled)) :]).fillna("")
    marks = {found[1] for row in rows for cell in row if (found := _FRACTION.fullmatch(cell))}
    return pd.read_csv(
        io.StringIO(cells.loc[:, cells.iloc[0] != ""].to_csv(header=False, index=False)),
        decimal="," if marks == {","} else ".",
        keep_default_na=False,
        na_values=[""],
    )


def read_baseline(file: Path, states: list[str], steps: int) -> pd.DataFrame:
    """Return the mean field's counts, refusing them if any is missing."""
    names = ["step", *states, "new_infections"]
    written = read_rows(csv_text(pd.DataFrame(columns=names)).encode(), str(file))[0]
    table = read_table(file).reindex(columns=written).apply(pd.to_numeric, errors="coerce")
    table = table.set_axis(names, axis=1).sort_values("step", ignore_index=True)
    lacking = [name for name in names if not np.isfinite(table[name].to_numpy(float)).all()]
    if lacking or table["step"].tolist() != list(range(steps + 1)):
        raise InputError(
            f"{file}: column '{(lacking or names)[0]}' lacks a number for each step from 0 to "
            f"{steps}. Use another copy, or delete the file to have it worked out again."
        )
    return table

"""The folder that a fit, a forecast or a backtest is saved in."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from abmsim.files.results_folder import writing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def save_results(
    folder: str | Path,
    kind: str,
    tables: Mapping[str, pd.DataFrame],
    figure: "Figure",
    facts: Mapping[str, object],
    *,
    overwrite: bool,
) -> Path:
    """Write each table as NAME.csv, the figure as KIND.png and, last, summary.json."""
    files = {f"{name}.csv": table for name, table in tables.items()} | {f"{kind}.png": figure}
    with writing(folder, files, overwrite=overwrite) as writer:
        for name, content in files.items():
            writer.write(name, content)
        writer.finish(kind, facts)
    return Path(folder)

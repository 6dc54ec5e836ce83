"""The folder that a fit, a forecast or a backtest is saved in."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from abmsim import __version__
from abmsim.files.output import claim_folder, write_csv, write_json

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
    from abmsim.plots.style import save_figure

    path = claim_folder(Path(folder), overwrite=overwrite)
    for name, table in tables.items():
        write_csv(path / f"{name}.csv", table)
    save_figure(figure, path / f"{kind}.png")
    header = {"format_version": 1, "kind": kind, "abmsim_version": __version__}
    write_json(path / "summary.json", {**header, **facts})
    return path

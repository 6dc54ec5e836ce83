"""The files of a results folder that people open: CSV tables, figures and the summary."""

from pathlib import Path

import pandas as pd

from abmsim.errors import InputError
from abmsim.experiments.folder import SUMMARY_FILE, writing
from abmsim.experiments.result import Result
from abmsim.experiments.stores import TABLES, FolderStore
from abmsim.files.output import atomic, csv_text, write_csv, write_json
from abmsim.plots.style import save_figure

MOST_CSV_ROWS = 2_000_000
"""A longer table is left as Parquet alone."""


def export(result: Result, folder: Path) -> None:
    """Write everything but the parts. The summary comes last: it marks the folder as finished."""
    for table in ("counts", "infections")[: 1 + result._study.record]:
        _stream_csv(result, table, folder / f"{table}.csv")
    for name, content in result._exports():
        if isinstance(content, pd.DataFrame):
            write_csv(folder / name, content)
        else:
            save_figure(content, folder / name)
    write_json(folder / SUMMARY_FILE, result.summary)


def _stream_csv(result: Result, table: str, file: Path) -> None:
    arms, rows = range(len(result._study.arms)), 0
    for arm in arms:
        for part in result._batches(arm, table):
            if (rows := rows + len(part)) > MOST_CSV_ROWS:
                return
    firsts = (result._labelled(arm, next(result._batches(arm, table))) for arm in arms)
    columns = list(dict.fromkeys(column for first in firsts for column in first))
    with atomic(file) as scratch, scratch.open("w", encoding="utf-8", newline="") as out:
        out.write(csv_text(pd.DataFrame(columns=columns)))
        for arm in arms:
            for part in result._batches(arm, table):
                out.write(
                    csv_text(result._labelled(arm, part).reindex(columns=columns), header=False)
                )


def save_copy(result: Result, folder: Path, overwrite: bool) -> None:
    """Write a result that is already finished to a folder of its own."""
    if result.folder is not None and result.folder.resolve() == folder.resolve():
        raise InputError(f"{folder}: is where this result is kept already. Choose another folder.")
    source, copy = result._store, FolderStore(folder)
    with writing(folder, result._study, overwrite=overwrite, resume=False):
        for batch in result._study.batches():
            copy.keep(batch, {t: source.read(batch, t) for t in TABLES if source.has(batch, t)})
        export(result, folder)

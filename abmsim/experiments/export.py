"""The files of a results folder that people open: CSV tables, figures and the summary."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from abmsim.errors import InputError
from abmsim.experiments.analyses.builtin import Summary
from abmsim.experiments.analyses.register import BuiltinAnalyses
from abmsim.experiments.analysis_outputs import AnalysisOutputs, files_of
from abmsim.experiments.finished_runs import Runs
from abmsim.experiments.folder import writing_study
from abmsim.experiments.stores import FolderStore, part_name
from abmsim.experiments.study import JOINED, OVERRIDES, REPEATS
from abmsim.files.output import csv_text
from abmsim.files.results_folder import SUMMARY_FILE, Writer

MOST_CSV_ROWS = 2_000_000
"""A longer table is left as Parquet alone."""

_RAW = ("exposures", "room_hours", REPEATS, JOINED, OVERRIDES)


def _streamed(runs: Runs) -> list[str]:
    tables = [runs.study.tables(arm) for arm in range(len(runs.study.arms))]
    return [it for it in tables[0] if it not in _RAW and all(it in own for own in tables)]


def _files(builtin: BuiltinAnalyses) -> dict[str, Callable[[], Any]]:
    return {name: make for it in builtin.applicable() for name, make in it.files().items()}


def planned_files(runs: Runs, builtin: BuiltinAnalyses) -> list[str]:
    """Return the files that the runs will have in a folder, except those of their scenarios."""
    study = runs.study
    parts = [part_name(it, table) for it in study.batches() for table in study.tables(it.arm)]
    return [*parts, *(f"{table}.csv" for table in _streamed(runs)), *_files(builtin)]


def export(runs: Runs, builtin: BuiltinAnalyses, writer: Writer) -> None:
    """Write the tables and figures."""
    for table in _streamed(runs):
        _stream_csv(runs, table, writer)
    for name, make in _files(builtin).items():
        writer.write(name, make())


def _stream_csv(runs: Runs, table: str, writer: Writer) -> None:
    arms, rows = range(len(runs.study.arms)), 0
    for arm in arms:
        for part in runs.batches(arm, table):
            if (rows := rows + len(part)) > MOST_CSV_ROWS:
                return
    firsts = (runs.labelled(arm, next(runs.batches(arm, table))) for arm in arms)
    columns = list(dict.fromkeys(column for first in firsts for column in first))
    with writer.file(f"{table}.csv") as file, file.open("w", encoding="utf-8", newline="") as out:
        out.write(csv_text(pd.DataFrame(columns=columns)))
        for arm in arms:
            for part in runs.batches(arm, table):
                out.write(csv_text(runs.labelled(arm, part).reindex(columns=columns), header=False))


def save_copy(
    runs: Runs,
    builtin: BuiltinAnalyses,
    custom: AnalysisOutputs,
    summary: Summary,
    folder: Path,
    overwrite: bool,
) -> None:
    """Write runs that are already finished to a folder of their own."""
    study, source, copy = runs.study, runs.store, FolderStore(folder)
    if source.folder is not None and source.folder.resolve() == folder.resolve():
        raise InputError(f"{folder}: is where this result is kept already. Choose another folder.")
    planned = [*planned_files(runs, builtin), *files_of(custom)]
    with writing_study(folder, study, planned, overwrite=overwrite, resume=None) as copy.writer:
        for batch in study.batches():
            tables = study.tables(batch.arm)
            tables = [it for it in tables if it not in (JOINED, OVERRIDES) or source.has(batch, it)]
            copy.keep(batch, {table: source.read(batch, table) for table in tables})
        export(runs, builtin, copy.writer)
        custom.write(copy.writer)
        copy.writer.write(SUMMARY_FILE, summary)

"""Where finished batches are kept: in memory, or as Parquet files in a results folder."""

from pathlib import Path
from typing import Protocol

import pandas as pd

from abmsim.errors import InputError
from abmsim.experiments.batch import Tables
from abmsim.experiments.study import Batch
from abmsim.files.results_folder import Writer


class Store(Protocol):
    """The finished batches of one study."""

    folder: Path | None

    def has(self, batch: Batch, table: str = "counts") -> bool:
        """Return whether a batch is finished, or has the given table."""

    def keep(self, batch: Batch, tables: Tables) -> None:
        """Add a finished batch."""

    def read(self, batch: Batch, table: str) -> pd.DataFrame:
        """Return one table of a finished batch."""


class MemoryStore:
    """Keeps batches for as long as their result lives."""

    folder: Path | None = None

    def __init__(self) -> None:
        self._batches: dict[Batch, Tables] = {}

    def has(self, batch: Batch, table: str = "counts") -> bool:
        """Return whether a batch is finished, or has the given table."""
        return table in self._batches.get(batch, ())

    def keep(self, batch: Batch, tables: Tables) -> None:
        """Add a finished batch."""
        self._batches[batch] = tables

    def read(self, batch: Batch, table: str) -> pd.DataFrame:
        """Return one table of a finished batch."""
        return self._batches[batch][table]


def part_name(batch: Batch, table: str) -> str:
    """Return the file, within a results folder, of one table of a batch."""
    return f"parts/{table}/{batch.arm:04}-{batch.first_run:07}.parquet"


def write_part(writer: Writer, name: str, table: pd.DataFrame) -> None:
    """Write a table as Parquet, with checksums."""
    with writer.file(name) as scratch:
        table.to_parquet(scratch, index=False, write_page_checksum=True)


def read_part(file: Path) -> pd.DataFrame:
    """Read a Parquet table, verifying its checksums."""
    from pyarrow import parquet

    try:
        with parquet.ParquetFile(file, page_checksum_verification=True) as part:
            return part.read(use_threads=False).to_pandas(use_threads=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{file}: is damaged ({error}). Delete it, and repeat the command with --resume."
        ) from None


class FolderStore:
    """Keeps each table of each batch as a file, which is either whole or absent."""

    def __init__(self, folder: Path) -> None:
        self.folder: Path | None = folder
        self.writer: Writer | None = None
        """The writer that has locked the folder, while batches are being added."""
        self._path = folder

    def has(self, batch: Batch, table: str = "counts") -> bool:
        """Return whether a batch is finished, or has the given table."""
        return (self._path / part_name(batch, table)).is_file()

    def keep(self, batch: Batch, tables: Tables) -> None:
        """Add a finished batch."""
        assert self.writer is not None
        for table in sorted(tables, key="counts".__eq__):  # counts last: it marks a batch as whole
            write_part(self.writer, part_name(batch, table), tables[table])

    def read(self, batch: Batch, table: str) -> pd.DataFrame:
        """Return one table of a finished batch."""
        return read_part(self._path / part_name(batch, table))

"""Where finished batches are kept: in memory, or as Parquet files in a results folder."""

from pathlib import Path
from typing import Protocol

import pandas as pd

from abmsim.errors import InputError
from abmsim.experiments.batch import Tables
from abmsim.experiments.study import Batch
from abmsim.files.output import atomic

TABLES = ("infections", "exposures", "counts")  # counts last: it marks a batch as whole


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


class FolderStore:
    """Keeps each table of each batch as a file, which is either whole or absent."""

    def __init__(self, folder: Path) -> None:
        self.folder: Path | None = folder
        self._parts = folder / "parts"

    def _file(self, batch: Batch, table: str) -> Path:
        return self._parts / table / f"{batch.arm:04}-{batch.first_run:07}.parquet"

    def has(self, batch: Batch, table: str = "counts") -> bool:
        """Return whether a batch is finished, or has the given table."""
        return self._file(batch, table).is_file()

    def keep(self, batch: Batch, tables: Tables) -> None:
        """Add a finished batch."""
        for table in TABLES:
            if table in tables:
                file = self._file(batch, table)
                file.parent.mkdir(parents=True, exist_ok=True)
                with atomic(file) as scratch:
                    tables[table].to_parquet(scratch, index=False, write_page_checksum=True)

    def read(self, batch: Batch, table: str) -> pd.DataFrame:
        """Return one table of a finished batch."""
        from pyarrow import parquet

        file = self._file(batch, table)
        try:
            with parquet.ParquetFile(file, page_checksum_verification=True) as part:
                return part.read(use_threads=False).to_pandas(use_threads=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{file}: is damaged ({error}). Delete it, and repeat the command with --resume."
            ) from None

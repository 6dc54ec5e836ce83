"""The cells of a CSV file or a workbook, as text."""

import csv
import gzip
import io
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from typing import Any

from abmsim.errors import InputError, suggestion
from abmsim.files.archives import unzip
from abmsim.files.text import INVISIBLE, decode
from abmsim.files.workbooks import workbook_kind, workbook_rows

Rows = list[list[str]]

_MOST_UNPACKED_BYTES = 300 * 2**20
_SEPARATORS = "\t;|،,"  # the comma last: on a tie it is a decimal or thousands mark
_SAMPLE_LINES = 200
_TABLE_FILES = (".csv", ".tsv", ".xlsx", ".xls", ".ods")
_WEB_PAGE = re.compile(
    r"\s*(<\?xml[^>]*>\s*|<!--.*?-->\s*)*<(!doctype html|html|head|meta|table)\b", re.I | re.S
)


def read_rows(
    content: bytes, name: str, *, sheet: str | None = None, limit: int = _MOST_UNPACKED_BYTES
) -> Rows:
    """Return the trimmed cells of each row, blank rows included. `name` is for messages."""
    shared: dict[str, str] = {}  # a long table repeats its dates and places
    rows = iter_rows(content, name, sheet=sheet, limit=limit)
    return [[shared.setdefault(cell, cell) for cell in row][:] for row in rows]


def iter_rows(
    content: bytes, name: str, *, sheet: str | None = None, limit: int = _MOST_UNPACKED_BYTES
) -> Iterator[list[str]]:
    """Yield the rows of `read_rows` one at a time. A compressed file may hold `limit` bytes."""
    content = unpacked(content, name, limit)
    if content.startswith(b"PK\x03\x04") and workbook_kind(content, name) is None:
        content, sheet = _zipped_table(unzip(content, name, limit), name, sheet)
    if kind := workbook_kind(content, name):
        yield from workbook_rows(content, kind, name, sheet)
        return
    if sheet is not None:
        raise InputError(f"{name}: is not a workbook, so it has no sheets. Remove --sheet.")
    text = decode(content, name)
    text = text if text.isascii() and "\x1a" not in text else text.translate(INVISIBLE)
    if "\0" in text:
        raise InputError(f"{name}: is not a table. Give a CSV file or a workbook.")
    if _WEB_PAGE.match(text[:2000]):
        raise InputError(
            f"{name}: is a saved web page, and not a table. Download the file itself: look for "
            "a link called Raw, CSV or Download."
        )
    if declared := re.match(r'"?sep=(.)"?\n', text):
        text = text[declared.end() - 1 :]
    separator = declared[1] if declared else _separator(text)
    text = re.sub(r"(?m) +$", "", re.sub(" +", " ", text)) if separator == " " else text
    try:
        for row in _reader(text, separator):
            yield [_trimmed(cell) for cell in row]
    except csv.Error as error:
        raise InputError(f"{name}: is not a table ({error}). Look for an unclosed quote.") from None


def unpacked(content: bytes, name: str, limit: int = _MOST_UNPACKED_BYTES) -> bytes:
    """Return what a gzip file holds, and any other file as it is."""
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        with gzip.open(io.BytesIO(content)) as file:
            content = file.read(limit + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name}: is a damaged gzip file ({error}). Use another copy.") from None
    if len(content) > limit:
        raise InputError(f"{name}: unpacks to over the limit of {limit >> 20} MB.")
    return content


def _zipped_table(
    files: dict[str, bytes], name: str, sheet: str | None
) -> tuple[bytes, str | None]:
    """Return an archive's only table, or the file `sheet`; and `sheet` unless it named the file."""
    if sheet in files:
        return files[sheet], None
    tables = [file for file in files if file.lower().endswith(_TABLE_FILES)] or list(files)
    if len(tables) != 1:
        hint = (
            suggestion(sheet, tables)
            if sheet
            else f"Choose with --sheet: {', '.join(tables[:30])}."
        )
        raise InputError(f"{name}: holds {len(tables)} tables. {hint}")
    return files[tables[0]], sheet


def _reader(text: str, separator: str) -> Any:
    lines = (line[0] for line in re.finditer(r"[^\n]*\n|[^\n]+", text))  # with no copy of it all
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _trimmed(cell: str) -> str:
    cell = cell.strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _separator(text: str) -> str:
    """Return the separator that splits the most lines into equally many cells."""
    sample = "\n".join(text[: 2**20].split("\n")[:_SAMPLE_LINES])

    def agreement(separator: str) -> int:
        try:
            widths = Counter(len(row) for row in _reader(sample, separator) if len(row) > 1)
        except csv.Error:
            return 0
        return max(widths.values(), default=0)

    best = max(_SEPARATORS, key=agreement)
    if agreement(best):
        return best
    # Spaces only if they split every line alike, since one column of names has them too.
    lines = [line for line in sample.split("\n")[:-1] if line.strip()]
    is_spaced = len({len(line.split()) for line in lines}) == 1 and len(lines[0].split()) > 1
    return " " if is_spaced else ","

"""The cells of a CSV file or a workbook, as text."""

import csv
import gzip
import io
import re
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from datetime import date
from typing import Any

from abmsim.errors import InputError, suggestion
from abmsim.files.text import decode

Rows = list[list[str]]

MOST_WORKBOOK_CELLS = 5_000_000
_MOST_UNPACKED_BYTES = 300 * 2**20
_SEPARATORS = "\t;|،,"  # the comma last: on a tie it is a decimal or thousands mark
_SAMPLE_LINES = 200
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202b\u202c\x1a"))


def read_rows(content: bytes, name: str, *, sheet: str | None = None) -> Rows:
    """Return the trimmed cells of each row, blank rows included. `name` is for messages."""
    return list(iter_rows(content, name, sheet=sheet))


def iter_rows(content: bytes, name: str, *, sheet: str | None = None) -> Iterator[list[str]]:
    """Yield the rows of `read_rows` one at a time, for a table too large to hold as text."""
    content = unpacked(content, name)
    if content.startswith(b"PK\x03\x04"):
        yield from _workbook_rows(content, name, sheet)
        return
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: is an old or locked Excel file. Save it as .xlsx or CSV.")
    if sheet is not None:
        raise InputError(f"{name}: is not a workbook, so it has no sheets. Drop --sheet.")
    text = decode(content, name)
    text = text if text.isascii() and "\x1a" not in text else text.translate(_INVISIBLE)
    if "\0" in text:
        raise InputError(f"{name}: is not a table. Give a CSV file or an .xlsx workbook.")
    if declared := re.match(r'"?sep=(.)"?\n', text):
        text = text[declared.end() - 1 :]
    separator = declared[1] if declared else _separator(text)
    text = re.sub(r"(?m) +$", "", re.sub(" +", " ", text)) if separator == " " else text
    try:
        for row in _reader(text, separator):
            yield [_trimmed(cell) for cell in row]
    except csv.Error as error:
        raise InputError(f"{name}: is not a table ({error}). Look for an unclosed quote.") from None


def unpacked(content: bytes, name: str) -> bytes:
    """Return what a gzip file holds, and any other file as it is."""
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        with gzip.open(io.BytesIO(content)) as file:
            content = file.read(_MOST_UNPACKED_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name}: is a damaged gzip file ({error}). Use another copy.") from None
    if len(content) > _MOST_UNPACKED_BYTES:
        raise InputError(f"{name}: unpacks to over the limit of {_MOST_UNPACKED_BYTES >> 20} MB.")
    return content


def _reader(text: str, separator: str) -> Any:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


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


def _workbook_rows(content: bytes, name: str, sheet: str | None) -> Rows:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED_BYTES:
                raise InputError(f"{name}: is too large a workbook. Save the sheet as CSV.")
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return _sheet_rows(_chosen_sheet(book, name, sheet), name)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets those of zipfile and of its XML parser through
        raise InputError(f"{name}: is not a readable workbook ({error}). Save it again.") from None


def _chosen_sheet(book: Any, name: str, sheet: str | None) -> Any:
    sheets = {page.title: page for page in book.worksheets}
    if sheet is not None:
        if sheet not in sheets:
            raise InputError(f"{name}: has no sheet '{sheet}'. {suggestion(sheet, sheets)}")
        return sheets[sheet]
    tables = [title for title, page in sheets.items() if _holds_a_table(page)]
    if len(tables) > 1:
        raise InputError(f"{name}: has several tables. Choose with --sheet: {', '.join(tables)}.")
    return sheets[tables[0]] if tables else book.worksheets[0]


def _holds_a_table(page: Any) -> bool:
    rows = page.iter_rows(max_row=_SAMPLE_LINES, max_col=100, values_only=True)
    return sum(sum(cell is not None for cell in row) > 1 for row in rows) > 1


def _sheet_rows(page: Any, name: str) -> Rows:
    page.reset_dimensions()  # some writers state them wrongly
    rows, cells = [], 0
    for row in page.iter_rows(values_only=True):
        if (cells := cells + len(row) + 1) > MOST_WORKBOOK_CELLS:
            raise InputError(f"{name}: has over {MOST_WORKBOOK_CELLS:,} cells. Save it as CSV.")
        rows.append([_cell_text(cell) for cell in row])
    return rows


def _cell_text(cell: object) -> str:
    if isinstance(cell, date):
        return cell.isoformat()[:10]
    if isinstance(cell, float):  # with an exponent, 1.234 cannot be taken for thousands
        return str(int(cell)) if cell.is_integer() else f"{cell:.16e}"
    return "" if cell is None else str(cell).translate(_INVISIBLE).strip()

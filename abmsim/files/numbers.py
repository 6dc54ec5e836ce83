"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from abmsim.errors import InputError

_BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", ".", "..", "...", "-", "–", "—"}
_SIGNS = str.maketrans("−–٫٬’\u00a0\u202f\u2009", "--.''   ")
_PLAIN = re.compile(r"-?\d{1,15}")
_MILLIONS = re.compile(r"\d{1,3}([.,])\d{3}(\1\d{3})+")
_FORMS = {
    mark: re.compile(
        rf"[-+]?(\d+|[1-9]\d{{0,2}}([{other}' ]\d\d)*([{other}' ]\d{{3}})+|(?=[{mark}]\d))"
        rf"([{mark}]\d*)?([eE]([-+]?\d\d?|-\d{{3}}))?"
    )
    for mark, other in (".,", ",.")
}


def ascii_digits(text: str) -> str:
    """Return text with Persian, Arabic and other digits as 0-9."""
    if text.isascii():
        return text
    return "".join(str(unicodedata.decimal(letter, letter)) for letter in text)


def is_blank(cell: str) -> bool:
    """Return whether a cell is one of the usual ways to give no value."""
    return cell.casefold() in _BLANKS


def _tidy(cell: str) -> str:
    text = ascii_digits(cell).translate(_SIGNS).lstrip("'")
    return f"-{text[1:-1]}" if text.startswith("(") and text.endswith(")") else text


def is_number(cell: str) -> bool:
    """Return whether a cell is a number, with either decimal mark."""
    return any(form.fullmatch(_tidy(cell)) for form in _FORMS.values())


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that cells imply by grouping millions, as 1.234.567 does."""
    groupers = {found[1] for cell in cells if (found := _MILLIONS.fullmatch(cell))}
    return ".,".replace(groupers.pop(), "") if len(groupers) == 1 else None


def parse_numbers(
    cells: Sequence[str],
    where: str,
    *,
    measured: bool = False,
    decimal: str | None = None,
    option: str | None = None,
    lines: NDArray[np.int64] | None = None,
) -> NDArray[np.float64]:
    """Return one column, with NaN for blanks. The marks are decided from all of it.

    Args:
        cells: The column's text.
        where: The file and column, for messages.
        measured: Whether the values are measurements, in which 1.234 and 1,234 have decimals.
            In counts they are thousands.
        decimal: The decimal mark, "." or ",", if it is known.
        option: The option by which the user can give `decimal`, if any, for messages.
        lines: The line of the file that each cell is on, for messages.
    """
    texts = {cell: _tidy(cell) for cell in dict.fromkeys(cells) if not is_blank(cell)}
    try:
        plain = plain_marks(
            list(texts.values()), where, measured=measured, decimal=decimal, option=option
        )
    except InputError:
        odd = next((cell for cell in texts if not is_number(cell)), None)
        if lines is not None and odd is not None:
            plain_marks([texts[odd]], f"{where}: line {lines[cells.index(odd)]}")
        raise
    values = {cell: float(text.translate(plain)) for cell, text in texts.items()}
    return np.array([values.get(cell, np.nan) for cell in cells], np.float64)


def plain_marks(
    texts: list[str],
    where: str,
    *,
    measured: bool = False,
    decimal: str | None = None,
    option: str | None = None,
) -> dict[int, int | None]:
    """Return a `str.translate` table that gives the numbers a decimal point and no grouping.

    `option` is how the user gives `decimal`, for messages.
    """
    marked = [text for text in texts if not _PLAIN.fullmatch(text)]
    marks = [decimal] if decimal else list(_FORMS)
    fitting = [mark for mark in marks if all(map(_FORMS[mark].fullmatch, marked))]
    if not fitting:
        odd = next((t for t in marked if not any(_FORMS[m].fullmatch(t) for m in marks)), None)
        if odd is None:
            raise InputError(f"{where}: mixes decimal points and decimal commas. Use one of them.")
        raise InputError(f"{where}: '{odd[:40]}' is not a number. Correct that cell, or empty it.")
    mark, dotted = fitting[0], [text for text in marked if "." in text or "," in text]
    if len(fitting) > 1 and dotted:
        mark = _decide(dotted, texts, where, measured, option)
    return str.maketrans(mark, ".", "' " + ".,".replace(mark, ""))


def _decide(
    dotted: list[str], texts: list[str], where: str, measured: bool, option: str | None
) -> str:
    """Return the decimal mark of a column whose every mark has three digits after it."""
    seen = {mark for mark in ".," if any(mark in text for text in dotted)}
    mark = min(seen)
    # A column that groups its thousands groups them all, and has no 12.000 beside a 7.
    has_ungrouped = any(_PLAIN.fullmatch(text) and abs(int(text)) >= 1000 for text in texts)
    could_be_rounded = mark == "." and len(dotted) == len(texts)
    if len(seen) == 1 and measured:
        return mark
    if len(seen) > 1 or has_ungrouped or could_be_rounded:
        fix = "Use one mark." if measured else "Write whole numbers, with no marks."
        fix = f"Say which mark is the decimal one, with {option}." if option else fix
        raise InputError(f"{where}: '{dotted[0]}' could have thousands or decimals. {fix}")
    return ".,".replace(mark, "")

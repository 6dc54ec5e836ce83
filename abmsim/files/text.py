"""Bytes and text from users' files, in whatever encoding they were saved."""

import codecs
import logging
import re
from functools import lru_cache
from pathlib import Path

from abmsim.errors import InputError
from abmsim.files.inputs import note_input

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1256", "cp1251", "cp1250", "cp1252", "cp1253", "cp932", "gb18030", "cp949"]
_SAMPLE_BYTES = 2**20
# A word with a byte that is not ASCII. No multibyte character of these pages has a byte below "0".
_WORD = re.compile(rb"(?<![0-\xff])[0-\x7f]*+[\x80-\xff][0-\xff]*")

INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202b\u202c\x1a"))
"""Removes, by `str.translate`, the marks that nobody sees in a cell."""


def read_bytes(path: Path, limit: int) -> bytes:
    """Return a file's content, refusing one of more than `limit` bytes."""
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > limit
            content = b"" if too_large else file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    if too_large or len(content) > limit:
        raise InputError(f"{path}: larger than the limit of {limit / 2**20:g} MB.")
    note_input(path)
    return content


def decode(content: bytes, name: str) -> str:
    """Return `content` as text with Unix line ends. `name` is the file, for messages."""
    try:
        encoding = _unicode_form(content)
        text = content.decode(encoding) if encoding else _guessed(content, name)
    except UnicodeError:
        raise InputError(f"{name}: is not readable text. Save it as UTF-8.") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _unicode_form(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8" if _is_utf8(content) else None


def _is_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def _guessed(content: bytes, name: str) -> str:
    """Decode a legacy code page, or UTF-8 mixed with words in one, and warn of the guess."""
    words = _WORD.findall(content)
    others = [word for word in words if not _is_utf8(word)]
    if 2 * len(others) > len(words) and not content.startswith(codecs.BOM_UTF8):
        page = _code_page(content)
        text = content.decode(page)
    else:
        page = _code_page(b" ".join(others))
        text = _WORD.sub(
            lambda it: it[0] if _is_utf8(it[0]) else it[0].decode(page).encode(), content
        ).decode()
    if b"\0" not in content:  # or else it is no text at all, and is refused
        _say(
            f"{name}: is not all UTF-8, and was taken to be in {page}. It then has "
            f"{others[0].decode(page, 'replace')[:40]!r}. If that is wrong, save it as UTF-8."
        )
    return text


@lru_cache(maxsize=256)  # a file may be read many times
def _say(note: str) -> None:
    logging.getLogger("abmsim").warning(note)


def _code_page(content: bytes) -> str:
    """Guess a legacy encoding. Accents come singly among ASCII letters; other scripts in runs."""
    from charset_normalizer import from_bytes

    runs = re.findall(rb"[\x80-\xff]+", content[:_SAMPLE_BYTES])
    is_latin = sum(map(len, runs)) < 2 * len(runs)
    if is_latin and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", content):
        return "cp1252"
    guess = from_bytes(content, cp_isolation=_CODE_PAGES).best()
    return guess.encoding if guess else "latin-1"

"""Cells and numbers, however they were saved."""

import numpy as np
import pytest

from abmsim import InputError
from abmsim.files.numbers import parse_numbers
from abmsim.files.tables import read_rows
from abmsim.files.text import decode


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize(
    ("encoding", "word"),
    [
        *((name, "Côte d’Ivoire") for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        ("cp1256", "تعداد موارد گزارش شده در استان تهران"),
        ("cp1251", "Число новых случаев за сутки в городе"),
    ],
)
def test_rows_keep_their_line_numbers(encoding, word, separator):
    text = f"name {separator} age\r\n\r\n{word}{separator}3\r\n"
    assert read_rows(text.encode(encoding), "f") == [["name", "age"], [], [word, "3"]]


def test_one_column_of_names_is_not_split_at_spaces():
    assert read_rows(b"name\nAgent One\n", "f") == [["name"], ["Agent One"]]


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"PK\x03\x04junk", "not a readable workbook"), (b"\xd0\xcf\x11\xe0", "no password")],
)
def test_what_is_not_a_table(content, message):
    with pytest.raises(InputError, match=message):
        read_rows(content, "f")


@pytest.mark.parametrize(
    ("cells", "measured", "expected"),
    [
        (["1.234", "7"], False, [1234, 7]),
        (["1.234", "7"], True, [1.234, 7]),
        (["1.234", "2,5"], True, [1234, 2.5]),
        (["1,234.5", "12,34,567"], False, [1234.5, 1_234_567]),
        (["۱۲٬۳۴۵", "۲٫۵", "−3", "1 000"], False, [12_345, 2.5, -3, 1000]),
        (["", "NA", ".", "1e3"], False, [np.nan, np.nan, np.nan, 1000]),
    ],
)
def test_marks_are_decided_from_the_column(cells, measured, expected):
    np.testing.assert_array_equal(parse_numbers(cells, "f", measured=measured), expected)


@pytest.mark.parametrize("cells", [["1.5", "2,5"], ["inf"], ["1.234", "5678"]])
def test_unclear_numbers_are_refused(cells):
    with pytest.raises(InputError, match=r"^f: "):
        parse_numbers(cells, "f")


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
@pytest.mark.parametrize("added", ["Nîmes", "30 °C", "Sète,Béziers"])
def test_a_line_added_in_a_code_page_leaves_the_utf8_as_it_is(mark, added):
    kept = "place,note\nZürich,Kraków\n"
    content = mark + kept.encode() + added.encode("cp1252")
    assert decode(content, "f") == kept + added


def test_a_guessed_code_page_is_said_once_with_a_word_to_check(caplog):
    for _ in range(2):
        decode("place,people\nŁódź,1\n".encode("cp1250"), "towns.csv")
    decode("place,people\nŁódź,1\n".encode(), "clean.csv")
    (said,) = caplog.messages
    assert said.startswith("towns.csv: is not all UTF-8, and was taken to be in cp1252.")
    assert "'£ódŸ'" in said

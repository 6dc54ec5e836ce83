"""The columns of a table that a scenario names: finding them, and reading them as labels."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.errors import InputError, suggestion
from abmsim.files.numbers import ascii_digits, is_blank, parse_numbers
from abmsim.scenario.formulas.by_code import looked_up
from abmsim.scenario.sections.among import Among

BLANK = -1
_CHUNK = 2**18

_WHOLE = re.compile(r"'?(-?\d+)([.,]0{1,2})?")


def label_of(cell: str) -> str:
    """Return a label as one spelling: programs turn 17 into 17.0, and vary spaces and accents."""
    whole = _WHOLE.fullmatch(ascii_digits(cell))
    return whole[1] if whole else unicodedata.normalize("NFC", " ".join(cell.split()))


def find_columns(header: Sequence[str], name: str, known: Mapping[str, str]) -> dict[str, int]:
    """Return the index of each column that is there. `known` maps titles to the columns meant."""
    spelling = {title.casefold(): column for title, column in known.items()}
    places: dict[str, int] = {}
    others = []
    for index, title in enumerate(header):
        column = known.get(title) or spelling.get(title.casefold())
        if column in places:
            raise InputError(f"{name}: has two columns '{title}'. Remove one.")
        if column:
            places[column] = index
        else:
            others.append(title)
    absent = [title for title, column in spelling.items() if column not in places]
    for title in others:
        if get_close_matches(
            title.casefold(), absent, cutoff=0.7
        ):  # a typing mistake, not a comment
            raise InputError(f"{name}: unknown column '{title}'. {suggestion(title, known)}")
    return places


class _Numerals(Sequence[str]):
    """Consecutive whole numbers as labels, each written only when it is asked for."""

    def __init__(self, numbers: range) -> None:
        self.numbers = numbers

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: Any) -> Any:
        return str(self.numbers[index])


def count_codes(codes: NDArray[Any], count: int) -> NDArray[np.int64]:
    """Return how often each code but `BLANK` occurs, without copying all the codes."""
    sizes = np.zeros(count + 1, np.int64)
    for start in range(0, codes.size, _CHUNK):
        np.add.at(sizes, codes[start : start + _CHUNK], 1)
    return sizes[:-1]


@dataclass(frozen=True, eq=False)
class Column:
    """A label for each agent.

    Attributes:
        file: The table's name, and `title` the column's, for messages.
        lines: The line of the file that each agent is on, if there is a file.
        labels: The different labels, in the order in which they first appear.
        codes: Each agent's index in `labels`, or `BLANK`.
    """

    file: str
    title: str
    lines: NDArray[np.int64] | None
    labels: Sequence[str]
    codes: NDArray[Any]

    @classmethod
    def read(
        cls, file: str, title: str, lines: NDArray[np.int64] | None, cells: list[str]
    ) -> "Column":
        """Return the column that has these cells."""
        labels: dict[str, int] = {}
        codes = {
            cell: BLANK if is_blank(cell) else labels.setdefault(label_of(cell), len(labels))
            for cell in dict.fromkeys(cells)
        }
        return cls(file, title, lines, list(labels), np.fromiter(map(codes.get, cells), np.int32))

    @classmethod
    def numbered(
        cls, origin: str, title: str, codes: NDArray[Any], first: int, count: int | None = None
    ) -> "Column":
        """Return a column of whole numbers, in which code 0 stands for `first`."""
        count = int(codes.max()) + 1 if count is None else count
        return cls(origin, title, None, _Numerals(range(first, first + count)), codes)

    @cached_property
    def groups(self) -> NDArray[np.int32]:
        """Each agent's code, in the form that the kernels take."""
        return self.codes.astype(np.int32, copy=False)

    @cached_property
    def sizes(self) -> NDArray[np.int64]:
        """How many agents have each label."""
        return count_codes(self.codes, len(self.labels))

    @cached_property
    def is_in_order(self) -> bool:
        """Whether each agent has the label of the one before, or the next label."""
        parts = (
            self.codes[start : start + _CHUNK + 1] for start in range(0, self.codes.size, _CHUNK)
        )
        steps = map(np.diff, parts)
        return bool(self.codes[0] != BLANK) and all(((it == 0) | (it == 1)).all() for it in steps)

    @cached_property
    def firsts(self) -> NDArray[np.int64]:
        """Where each label's agents start, in a list of the agents sorted by label."""
        return self.sizes.cumsum() - self.sizes

    @cached_property
    def first_rows(self) -> NDArray[np.int64]:
        """The first agent who has each label; or agent 0, if none has."""
        codes, rows = np.unique(self.codes, return_index=True)
        found = np.zeros(len(self.labels) + 1, np.int64)
        found[codes] = rows
        return found[:-1]

    @cached_property
    def is_whole(self) -> bool:
        """Whether every label is a whole number as such: 007 is a name."""
        return isinstance(self.labels, _Numerals) or all(
            re.fullmatch(r"0|-?[1-9]\d{0,14}", label) for label in self.labels
        )

    @property
    def is_numeric(self) -> bool:
        """Whether the labels are numbers."""
        return self.is_whole or all(
            re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d+)?", it) for it in self.labels
        )

    @cached_property
    def values(self) -> NDArray[np.float64]:
        """Each label as a number, and last NaN, for `BLANK`."""
        if isinstance(self.labels, _Numerals):
            numbers = self.labels.numbers
            return np.append(np.arange(numbers.start, numbers.stop), np.nan)
        codes, first = np.unique(self.codes, return_index=True)
        lines = None if self.lines is None else self.lines[first[codes != BLANK]]
        where = f"{self.file}: column {self.title}"
        return np.append(parse_numbers(self.labels, where, measured=True, lines=lines), np.nan)

    @property
    def numbers(self) -> NDArray[np.float64]:
        """Each agent's label as a number, or NaN."""
        return np.asarray(self.values[self.codes])

    def bands(self, bands: Sequence[float] | Sequence[str]) -> NDArray[np.int32]:
        """Return each agent's band, given the bands' lower ends or their names."""
        return looked_up(self.band_of_labels(bands), self.codes)

    def band_sizes(self, bands: Sequence[float] | Sequence[str]) -> NDArray[np.int64]:
        """Return how many agents are in each band."""
        of_labels = self.band_of_labels(bands)[:-1].clip(0)
        return np.bincount(of_labels, self.sizes, len(bands)).astype(np.int64)

    def by_band(
        self, bands: list[float] | list[str], values: list[float], rows: Any = slice(None)
    ) -> NDArray[np.float64]:
        """Return the value of each agent's band, given one value for each band."""
        of_labels = np.array(values, float)[self.band_of_labels(bands)]
        return np.asarray(of_labels[self.codes[rows]])

    def band_of_labels(self, bands: Sequence[Any]) -> NDArray[np.int32]:
        """Return the band of each label and of `BLANK`, having checked that all are in one."""
        if isinstance(bands[0], str):
            places = {label_of(band): place for place, band in enumerate(bands)}
            found = np.array([*(places.get(it, BLANK) for it in self.labels), BLANK])
            fix = f"Give one of: {', '.join(bands)}."
        else:
            found = np.searchsorted(bands, np.nan_to_num(self.values, nan=-np.inf), "right") - 1
            fix = f"Give a number from {bands[0]:g} up."
        if self.sizes[found[:-1] != BLANK].sum() < self.codes.size:
            raise self.problem((found[self.codes] == BLANK).argmax(), f"is in no band. {fix}")
        return found.astype(np.int32)

    def fitting(self, among: Among) -> NDArray[np.bool_]:
        """Return whether each label, and last `BLANK`, is one of those chosen."""
        fits = np.append(np.ones(len(self.labels), bool), False)
        if among.values is not None:
            fits[:BLANK] = np.isin(list(self.labels), list(map(label_of, among.values)))
        if among.min is not None:
            fits &= self.values >= among.min
        if among.max is not None:
            fits &= self.values <= among.max
        return fits

    def problem(self, agent: int | np.intp, message: str) -> InputError:
        """Return the error that an agent's cell gives."""
        code = self.codes[agent]
        cell = f"a blank {self.title}" if code == BLANK else f"{self.title} '{self.labels[code]}'"
        where = f"person {agent + 1}" if self.lines is None else f"line {self.lines[agent]}"
        return InputError(f"{self.file}: {where}: {cell} {message}")

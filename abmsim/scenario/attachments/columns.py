"""The columns of a table that a scenario names: finding them, and reading them as labels."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.errors import InputError, suggestion
from abmsim.files.numbers import ascii_digits, is_blank, parse_numbers

BLANK = -1

_WHOLE = re.compile(r"'?(-?\d+)([.,]0{1,2})?")


def label_of(cell: str) -> str:
    """Return a label as one spelling: programs turn 17 into 17.0, and vary spaces and accents."""
    whole = _WHOLE.fullmatch(ascii_digits(cell))
    return whole[1] if whole else unicodedata.normalize("NFC", " ".join(cell.split()))


def find_columns(header: Sequence[str], name: str, known: Mapping[str, str]) -> dict[str, int]:
    """Return the place of each column that is there. `known` maps titles to the columns meant."""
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
        if get_close_matches(title.casefold(), absent, cutoff=0.7):  # a slip, not a remark
            raise InputError(f"{name}: unknown column '{title}'. {suggestion(title, known)}")
    return places


@dataclass(frozen=True, eq=False)
class Column:
    """A label for each agent.

    Attributes:
        file: The table's name, and `title` the column's, for messages.
        lines: The line of the file that each agent is on.
        labels: The different labels, in the order in which they first appear.
        codes: Each agent's place in `labels`, or `BLANK`.
    """

    file: str
    title: str
    lines: NDArray[np.int64]
    labels: list[str]
    codes: NDArray[np.int32]
    _banded: dict[tuple[Any, ...], NDArray[np.int32]] = field(default_factory=dict, init=False)

    @classmethod
    def read(cls, file: str, title: str, lines: NDArray[np.int64], cells: list[str]) -> "Column":
        """Return the column that has these cells."""
        labels: dict[str, int] = {}
        codes = {
            cell: BLANK if is_blank(cell) else labels.setdefault(label_of(cell), len(labels))
            for cell in dict.fromkeys(cells)
        }
        return cls(file, title, lines, list(labels), np.fromiter(map(codes.get, cells), np.int32))

    @cached_property
    def sizes(self) -> NDArray[np.int64]:
        """How many agents have each label."""
        return np.bincount(self.codes[self.codes != BLANK], minlength=len(self.labels))

    @cached_property
    def is_whole(self) -> bool:
        """Whether every label is a whole number as such: 007 is a name."""
        return all(re.fullmatch(r"0|-?[1-9]\d{0,14}", label) for label in self.labels)

    @property
    def is_numeric(self) -> bool:
        """Whether the labels are numbers."""
        return self.is_whole or all(
            re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d+)?", it) for it in self.labels
        )

    @cached_property
    def numbers(self) -> NDArray[np.float64]:
        """Each agent's label as a number, or NaN."""
        codes, first = np.unique(self.codes, return_index=True)
        where, lines = f"{self.file}: column {self.title}", self.lines[first[codes != BLANK]]
        values = parse_numbers(self.labels, where, measured=True, lines=lines)
        return np.append(values, np.nan)[self.codes]

    def bands(self, bands: Sequence[float] | Sequence[str]) -> NDArray[np.int32]:
        """Return each agent's band, given the bands' lower ends or their names."""
        if (key := tuple(bands)) not in self._banded:
            self._banded[key] = self._sort_into(bands)
        return self._banded[key]

    def band_sizes(self, bands: Sequence[float] | Sequence[str]) -> NDArray[np.int64]:
        """Return how many agents are in each band."""
        return np.bincount(self.bands(bands), minlength=len(bands))

    def _sort_into(self, bands: Sequence[Any]) -> NDArray[np.int32]:
        if isinstance(bands[0], str):
            places = {label_of(band): place for place, band in enumerate(bands)}
            found = np.array([*(places.get(it, BLANK) for it in self.labels), BLANK])[self.codes]
            fix = f"Give one of: {', '.join(bands)}."
        else:
            values = np.nan_to_num(self.numbers, nan=-np.inf)
            found = np.searchsorted(bands, values, "right") - 1
            fix = f"Give a number from {bands[0]:g} up."
        for agent in np.flatnonzero(found == BLANK):
            raise self.problem(agent, f"is in no band. {fix}")
        return found.astype(np.int32)

    def problem(self, agent: int | np.intp, message: str) -> InputError:
        """Return the error that an agent's cell gives."""
        code = self.codes[agent]
        cell = f"a blank {self.title}" if code == BLANK else f"{self.title} '{self.labels[code]}'"
        return InputError(f"{self.file}: line {self.lines[agent]}: {cell} {message}")

"""A plan as a raster of tiles: which are walls, and which zone each of the others is in."""

import textwrap
import unicodedata
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from abmsim.errors import suggestion
from abmsim.scenario import limits
from abmsim.scenario.attachments.rooms import Rooms, find_rooms
from abmsim.scenario.sections.base import KeyProblem
from abmsim.scenario.sections.plans import AWAY, FLOOR

WALL = 255
_SOLID = ("wall", "outside")
_USUAL_MARKS = {"#": "wall", ".": FLOOR, "+": "door", " ": FLOOR}

Legend = tuple[tuple[str, str], ...]


@dataclass(frozen=True, eq=False)
class FloorPlan:
    """A building's tiles. Arrays are by [y, x], with y = 0 the bottom line of the drawing.

    Attributes:
        meanings: What each entry of the legend stands for.
        marks: The entry of the legend that each tile has.
    """

    meanings: tuple[str, ...]
    marks: NDArray[np.uint8]

    @cached_property
    def zones(self) -> list[str]:
        """The names of the zones. The first is the plain floor, doors included."""
        return list(
            dict.fromkeys([FLOOR, *(m for m in self.meanings if m not in (*_SOLID, "door"))])
        )

    @cached_property
    def tiles(self) -> NDArray[np.uint8]:
        """The zone of each tile, or `WALL`."""
        zones = {name: code for code, name in enumerate(self.zones)}
        codes = [WALL if meaning in _SOLID else zones.get(meaning, 0) for meaning in self.meanings]
        return np.ascontiguousarray(np.array(codes, np.uint8)[self.marks])

    @cached_property
    def parts(self) -> NDArray[np.int32]:
        """A number from 1 for each set of tiles that a person can walk between; 0 for walls."""
        return np.asarray(ndimage.label(self.tiles != WALL)[0], np.int32)  # diagonals do not join

    @cached_property
    def areas(self) -> NDArray[np.int64]:
        """How many tiles each zone has in each part, by [part, zone]."""
        shape = (int(self.parts.max()) + 1, len(self.zones))
        if shape[0] > limits.PLAN_PARTS:
            raise KeyProblem(
                "space",
                f"has {shape[0] - 1:,} sealed spaces, and the limit is {limits.PLAN_PARTS:,}. "
                "Remove lettering and hatching from the plan.",
            )
        return np.bincount(self._cells(), minlength=shape[0] * shape[1]).reshape(shape)

    @cached_property
    def places(self) -> NDArray[np.int32]:
        """The line and the column of each open tile, by [axis, tile], in the order of `areas`."""
        order = np.argsort(self._cells(), kind="stable")
        return np.array([it[order] for it in np.nonzero(self.tiles != WALL)], np.int32)

    @cached_property
    def clearance(self) -> NDArray[np.uint8]:
        """How many tiles away the nearest wall is, a diagonal counting as one."""
        distance = ndimage.distance_transform_cdt(self.tiles != WALL, metric="chessboard")
        return np.where(distance < 0, 255, distance.clip(max=255)).astype(np.uint8)

    @cached_property
    def box(self) -> tuple[int, int, int, int]:
        """The first and last column, and the first and last line, that have an open tile."""
        columns, lines = (np.flatnonzero((self.tiles != WALL).any(axis=axis)) for axis in (0, 1))
        return int(columns[0]), int(columns[-1]), int(lines[0]), int(lines[-1])

    @cached_property
    def rooms(self) -> Rooms:
        """The spaces that walls and doors enclose."""
        is_door = np.array([meaning == "door" for meaning in self.meanings])[self.marks]
        return find_rooms(self.tiles, self.tiles != WALL, is_door, self.zones)

    def _cells(self) -> NDArray[np.int64]:
        is_open = self.tiles != WALL
        return np.asarray(self.parts[is_open] * len(self.zones) + self.tiles[is_open], np.int64)


@lru_cache(maxsize=2)  # a sweep or a change in a run checks the scenario again
def read_plan(source: str | bytes, name: str, legend: Legend) -> FloorPlan:
    """Return the plan in a text drawing, or in the bytes of a PNG called `name`."""
    if isinstance(source, str):
        plan = _read_drawing(source, _USUAL_MARKS | dict(legend))
    else:
        from abmsim.scenario.attachments.plan_image import read_image

        marks = read_image(source, name, legend)
        plan = FloorPlan(tuple(meaning for _, meaning in legend), marks[::-1])
    if AWAY in plan.zones or len(plan.zones) > limits.ZONES:
        raise KeyProblem("space.legend", f"may name {limits.ZONES - 1} zones, and none '{AWAY}'.")
    if (plan.tiles == WALL).all():
        raise KeyProblem("space", "the plan has no floor. Check the legend.")
    return plan


def _read_drawing(drawing: str, legend: dict[str, str]) -> FloorPlan:
    legend = {unicodedata.normalize("NFC", mark): meaning for mark, meaning in legend.items()}
    for mark in legend:
        if len(mark) != 1:
            raise KeyProblem(f"space.legend.{mark}", "must be one character of the drawing.")
    lines = _lines(unicodedata.normalize("NFC", drawing))
    codes = {mark: code for code, mark in enumerate(legend)}
    for number, line in enumerate(lines, 1):
        if len(line) != len(lines[0]):
            raise KeyProblem(
                "space.drawing",
                f"is uneven: its line {number} has {len(line)} characters, and its first has "
                f"{len(lines[0])}. Make all lines equally long.",
            )
        for mark in sorted(set(line) - codes.keys()):
            raise KeyProblem(
                "space.drawing",
                f"its line {number}, column {line.index(mark) + 1}, has {mark!r}, which the legend "
                f"lacks. Add it. {suggestion(mark, legend)}",
            )
    marks = np.array([[codes[mark] for mark in line] for line in reversed(lines)], np.uint8)
    return FloorPlan(tuple(legend.values()), marks)


def _lines(drawing: str) -> list[str]:
    """Return a drawing's lines, without the indent or the stray spaces that editors leave."""
    as_typed = drawing.split("\n")
    filled = [index for index, line in enumerate(as_typed) if line.strip()]
    if not filled:
        raise KeyProblem("space.drawing", "is empty. Draw the floor with dots, and walls with #.")
    as_typed = as_typed[filled[0] : filled[-1] + 1]
    trimmed = [line.rstrip() for line in textwrap.dedent("\n".join(as_typed)).split("\n")]
    is_even = len(set(map(len, trimmed))) == 1
    return trimmed if is_even or len(set(map(len, as_typed))) > 1 else as_typed

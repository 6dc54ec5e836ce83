"""A scenario's places: read, checked, scaled, and found by name."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.errors import InputError, suggestion
from abmsim.files.tables import unpacked
from abmsim.scenario.attachments.by_country import plain_title
from abmsim.scenario.attachments.columns import Column, label_of
from abmsim.scenario.places import outlines
from abmsim.scenario.places.gazetteer import with_districts
from abmsim.scenario.places.listing import Floats, PlaceList, Shape, check_coordinates, name_key
from abmsim.scenario.places.longitudes import moved_towards, side_by_side
from abmsim.scenario.places.rasters import is_raster, read_raster
from abmsim.scenario.places.tables import read_table
from abmsim.scenario.sections.among import Among
from abmsim.scenario.sections.base import KeyProblem, check_names
from abmsim.scenario.sections.places import PLACE, REGION, Places

File = tuple[str, bytes]

EMPTY = -1
"""In place of the number of a place that was dropped."""

_MOST_PEOPLE = 10**10


@dataclass(frozen=True, eq=False, repr=False)
class Atlas:
    """The inhabited places. The people of one place have consecutive rows, in this order.

    Attributes:
        listed: Each place's population in the file; `sizes` has it after scaling.
        spellings: The places that each name or id may mean, by `name_key`.
        shapes: Each place's own outline, if they have those; `borders` are only drawn. Both go
            with `map_longitude`.
    """

    file: str
    names: list[str]
    longitude: Floats
    latitude: Floats
    listed: Floats
    sizes: NDArray[np.int64]
    attributes: dict[str, list[str]]
    spellings: dict[str, set[int]]
    shapes: list[Shape] | None
    borders: list[Shape]
    notes: tuple[str, ...]
    has_names: bool  # a raster's blocks have only numbers

    def __repr__(self) -> str:
        return f"Atlas({self._digest})"

    @cached_property
    def _digest(self) -> str:
        return hashlib.sha256(
            repr((self.names, self.sizes.tolist(), self.attributes)).encode()
        ).hexdigest()

    @cached_property
    def starts(self) -> NDArray[np.int64]:
        """Each place's first row, and last the number of people."""
        return np.append(0, self.sizes.cumsum())

    @cached_property
    def map_longitude(self) -> Floats:
        """The places' longitudes on a map, which pass 180° to keep a country in one piece."""
        return side_by_side(self.longitude)

    def column(self, title: str) -> Column | None:
        """Return a column with a row for each place, if there is one of that title."""
        if title == PLACE:
            return Column(self.file, title, None, self.names, np.arange(len(self.names)))
        cells = self.attributes.get(plain_title(title))
        return None if cells is None else Column.read(self.file, title, None, cells)

    def number_of(self, name: str) -> int:
        """Return the place that a name or an id means, or `EMPTY`. Raise ValueError if none."""
        found = self.spellings.get(name_key(name), set())
        exact = {it for it in found if it != EMPTY and self.names[it] == name}
        if len(found := exact or found - {EMPTY} or found) == 1:
            return min(found)
        if found:
            choices = ", ".join(self.names[it] for it in sorted(found))
            raise ValueError(f"several places are called '{name}'. Choose from: {choices}.")
        raise ValueError(f"unknown place '{name}'. {suggestion(name, self.names)}")

    def chosen(self, key: str, some: list[str] | Among) -> NDArray[np.bool_]:
        """Return whether each place is one of those that a key names."""
        if isinstance(some, Among):
            check_names(f"{key}.by", [plain_title(some.by)], [PLACE, *self.attributes], "column")
            column: Any = self.column(some.by)
            check_names(f"{key}.values", map(label_of, some.values or ()), column.labels, some.by)
            if not (fits := column.fitting(some)[column.codes]).any():
                raise KeyProblem(key, "no place is among those. Widen it.")
            return np.asarray(fits)
        try:
            numbers = list(map(self.number_of, some))
        except ValueError as error:
            raise KeyProblem(key, str(error)) from None
        if EMPTY in numbers:
            raise KeyProblem(key, f"nobody lives in '{some[numbers.index(EMPTY)]}'. Name another.")
        return np.isin(np.arange(self.sizes.size), numbers)


def atlas_of(section: Places, files: dict[str, Any], total: int | None) -> Atlas:
    """Return the places of a section, scaled to `total` if that is given."""
    reading = section.model_copy(update={"first_cases": None, "commuting": None})
    return _atlas(reading, files[section.file], files.get(section.outlines or ""), total)


@lru_cache(maxsize=8)  # a sweep or a change in a run checks the scenario again
def _atlas(section: Places, file: File, borders: File | None, total: int | None) -> Atlas:
    name, found = file[0], _read(section, *file)
    check_coordinates(name, found.spots, found.longitude, found.latitude)
    for index in np.flatnonzero(~(found.people >= 0)):
        raise InputError(f"{name}: {found.spots[index]}: needs a population of 0 or more.")
    for index in np.flatnonzero(found.people > _MOST_PEOPLE):
        raise InputError(
            f"{name}: {found.spots[index]}: has a population of {found.people[index]:.3g}, more "
            "than the world's. Correct it."
        )
    if not found.people.sum() >= 1:
        raise InputError(f"{name}: nobody lives in any of its places. Check the populations.")
    names, sizes = _told_apart(name, found), _shared_out(found.people, total)
    kept = np.flatnonzero(sizes)
    numbers, spellings = np.where(sizes, np.cumsum(sizes > 0) - 1, EMPTY), dict[str, set[int]]()
    if found.counted_in:  # a district's name stands for its city
        rows = {it: row for row, it in enumerate(found.names)}
        numbers = numbers[[rows.get(it, row) for row, it in enumerate(found.counted_in)]]
    for spelled in (names, found.names, found.ids or ()):
        for number, spelling in zip(numbers.tolist(), spelled, strict=False):
            spellings.setdefault(name_key(spelling), set()).add(number)
    attributes = {"population": [f"{it:.0f}" for it in found.people], **found.attributes}
    attributes = {title: [cells[it] for it in kept] for title, cells in attributes.items()}
    points = found.longitude[kept].clip(-180, 180), found.latitude[kept].clip(-90, 90)
    across, drawn = side_by_side(points[0]), []
    shapes = found.shapes and list(map(moved_towards, (found.shapes[it] for it in kept), across))
    notes = [f"places.file: {'; '.join(found.notes)}."] * bool(found.notes)
    notes += _notes(found, names, sizes)
    if borders is not None:
        features = outlines.read_features(borders[1], borders[0])
        attributes[REGION], outside = outlines.regions_of(features, borders[0], section, *points)
        said = [f"{outside:,} places lie in none, and get the nearest"] * bool(outside)
        if said := [*said, *features.notes]:
            notes.append(f"places.outlines: {'; '.join(said)}.")
        drawn = [moved_towards(it, np.median(across)) for it in features.shapes or ()]
    return Atlas(
        *(name, [names[it] for it in kept], *points, found.people[kept], sizes[kept]),
        *(attributes, spellings, shapes),
        *(drawn, tuple(notes), found.names is not found.spots),
    )


def _read(section: Places, name: str, content: bytes) -> PlaceList:
    content = unpacked(content, name)
    keys = ("name", "id", "population") if is_raster(content) else ("density", "merge")
    for key in (key for key in keys if getattr(section, key) is not None):
        raise KeyProblem(f"places.{key}", f"means nothing for a file like {name}. Remove it.")
    if is_raster(content):
        return read_raster(content, name, section)
    is_json = content[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")
    if is_json:
        return outlines.read_outlined(content, name, section)
    return with_districts(read_table(content, name, section), name)


def _told_apart(file: str, found: PlaceList) -> list[str]:
    """Return the names, with the id after any that is repeated."""
    names, first = list(map(label_of, found.names)), dict[str, str]()
    for spot, label in zip(found.spots, map(label_of, found.ids or names), strict=True):
        if not label:
            raise InputError(f"{file}: {spot}: has no {'id' if found.ids else 'name'}. Give one.")
        if first.setdefault(label, spot) != spot:
            raise InputError(
                f"{file}: {spot}: repeats '{label}' of {first[label]}. "
                + ("Give each its own id." if found.ids else "Rename one, or add a column id.")
            )
    uses = Counter(names)
    return [
        name if name and uses[name] == 1 else f"{name} ({label_of(code)})".lstrip()
        for name, code in zip(names, found.ids or names, strict=True)
    ]


def _shared_out(people: Floats, total: int | None) -> NDArray[np.int64]:
    """Return whole numbers in the same proportions, the largest remainders rounded up."""
    total = round(people.sum()) if total is None else total
    exact = people * total / people.sum()
    sizes = np.floor(exact).astype(np.int64)
    sizes[np.argsort(sizes - exact, kind="stable")[: total - sizes.sum()]] += 1
    return np.asarray(sizes)


def _notes(found: PlaceList, names: list[str], sizes: NDArray[np.int64]) -> Iterator[str]:
    districts = sum(map(bool, found.counted_in or ()))
    if empty := int((sizes == 0).sum()) - districts:
        listed = sizes.size - districts
        yield f"places: {empty:,} of the {listed:,} have no people, and are dropped."
    if renamed := sum(it != label_of(old) for it, old in zip(names, found.names, strict=True)):
        yield f"places.name: {renamed:,} are repeated or blank, and get their ids in brackets."
    if abs(sizes.sum() - found.people.sum()) >= 1:
        yield (
            f"population.size: the places list {found.people.sum():,.0f} people, and each is "
            f"scaled by {sizes.sum() / found.people.sum():.3g}."
        )

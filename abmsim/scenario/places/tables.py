"""Places in a table: a name, a latitude, a longitude and a population for each."""

import re

import numpy as np

from abmsim.errors import InputError
from abmsim.files.numbers import parse_numbers
from abmsim.scenario import limits
from abmsim.scenario.attachments.by_country import Listing
from abmsim.scenario.places.listing import USUAL_TITLES, PlaceList, title_of
from abmsim.scenario.sections.places import Places

_AXES = ("longitude", "latitude")


def read_table(content: bytes, file: str, section: Places) -> PlaceList:
    """Return the places of a CSV file or a workbook."""

    def is_header(head: Listing) -> bool:
        return all(head.place(USUAL_TITLES[axis]) is not None for axis in _AXES)

    if (table := Listing.read(content, file, is_header, limits.PLACES)) is None:
        raise InputError(f"{file}: needs a header such as name,latitude,longitude,population.")
    if not table.rows:
        raise InputError(f"{file}: has no rows below its header. Add some places.")
    found = {
        key: title_of(key, getattr(section, key, None), table.titles, file) for key in USUAL_TITLES
    }
    for title in (it for it in found.values() if it and table.titles.count(it) > 1):
        raise InputError(f"{file}: has two columns '{title}'. Remove one.")
    for key in ("name", "population"):
        if found[key] is None and not (key == "name" and found["id"]):
            raise InputError(f'{file}: has no column {key}. Name it, as places.{key} = "TITLE".')
    at = {key: table.titles.index(title) for key, title in found.items() if title}
    lines = np.array(list(table.rows))
    longitude, latitude = (
        parse_numbers(table.cells(at[it]), f"{file}: column {it}", measured=True, lines=lines)
        for it in _AXES
    )
    cells = table.cells(at["population"])
    has_fractions = any(re.search(r"[.,](\d{1,2}|\d{4,})$", cell) for cell in cells)
    people = table.amounts(at["population"], measured=has_fractions)
    totals = (
        f"line {line} looks like the total of the others, and is read as a place. Remove it"
        for line in lines[2 * people == people.sum()]
        if any(cell.casefold().startswith("total") for cell in table.rows[line])
    )
    return PlaceList(
        spots=[f"line {line}" for line in lines],
        names=table.cells(at.get("name", at.get("id", 0))),
        ids=table.cells(at["id"]) if "id" in at else None,
        longitude=longitude,
        latitude=latitude,
        people=people,
        attributes={
            title: table.cells(place)
            for place, title in enumerate(table.titles)
            if title and place not in at.values()
        },
        notes=tuple(totals),
    )

"""A town's columns, made district by district so that the work needs little memory."""

import sys
import time
from collections import deque
from collections.abc import Iterator
from threading import Lock
from weakref import WeakValueDictionary

import numpy as np

from abmsim.machine import require_memory
from abmsim.scenario import limits
from abmsim.scenario.attachments.columns import BLANK, Column
from abmsim.scenario.sections.places import PLACE
from abmsim.scenario.sections.population import AGE, HOUSEHOLD
from abmsim.scenario.town import margins
from abmsim.scenario.town.commuting import commuters
from abmsim.scenario.town.draws import Draws
from abmsim.scenario.town.grouping import Numbers, cut_into_groups, members_of
from abmsim.scenario.town.households import assign_ages
from abmsim.scenario.town.recipe import Recipe

_SECONDS_BETWEEN_LINES = 5
_NUMBERING = {AGE: (0, limits.AGE + 1)}  # the first label, and how many: people may grow older


class Columns(dict[str, Column]):
    """A town's columns by title. Those of its places are made when they are asked for.

    Attributes:
        sites: For each column that people commute to, the place of each of its groups.
    """

    def __init__(self, recipe: Recipe, codes: dict[str, Numbers], sites: dict[str, Numbers]):
        super().__init__(
            (title, Column.numbered("[population]", title, it, *_NUMBERING.get(title, (1, None))))
            for title, it in codes.items()
            if title != PLACE
        )
        self.recipe, self.sites, self._of_places = recipe, sites, dict[str, Column]()
        if recipe.atlas is not None:
            self[PLACE] = Column(recipe.atlas.file, PLACE, None, recipe.atlas.names, codes[PLACE])

    @property
    def codes(self) -> dict[str, Numbers]:
        """Each column's codes."""
        return {title: column.codes for title, column in self.items()}

    def __missing__(self, title: str) -> Column:
        if title not in self._of_places:
            if (atlas := self.recipe.atlas) is None or (column := atlas.column(title)) is None:
                raise KeyError(title)
            codes = np.repeat(column.codes.astype(np.int16), atlas.sizes)
            self._of_places[title] = Column(atlas.file, title, None, column.labels, codes)
        return self._of_places[title]


_IN_USE = WeakValueDictionary[str, Columns]()
_LATEST = deque[Columns](maxlen=1)
_MAKING = Lock()


def town_columns(recipe: Recipe, key: str) -> Columns:
    """Return the town that `key` stands for. It is made once, for all the runs that hold it."""
    with _MAKING:
        if (town := _IN_USE.get(key)) is None:
            _LATEST.clear()
            what = f"population.size: {recipe.size:,} people"
            require_memory(recipe.bytes_needed, what, "Use fewer.")
            town = _IN_USE[key] = _make(recipe)
            _LATEST.append(town)
        return town


def _in_turn(recipe: Recipe, title: str) -> Iterator[tuple[int, slice]]:
    """Yield the districts, and report progress every few seconds."""
    said = time.monotonic()
    for number, rows in enumerate(recipe.districts):
        if time.monotonic() - said > _SECONDS_BETWEEN_LINES:
            said = time.monotonic()
            print(f"Giving people a {title}: {rows.start:,} of {recipe.size:,}", file=sys.stderr)
        yield number, rows


def _make(recipe: Recipe) -> Columns:
    size, starts, homes = recipe.size, recipe.starts, 0
    codes: dict[str, Numbers] = {AGE: np.empty(size, np.int8), HOUSEHOLD: np.empty(size, np.int32)}
    if recipe.atlas is not None:
        codes[PLACE] = np.repeat(np.arange(starts.size - 1, dtype=np.int16), np.diff(starts))
    for number, rows in _in_turn(recipe, HOUSEHOLD):
        places = np.diff(np.unique(starts.clip(rows.start, rows.stop)))
        codes[AGE][rows], sizes = _homes(recipe, places, Draws(recipe.seed, HOUSEHOLD, number))
        codes[HOUSEHOLD][rows] = np.repeat(homes + np.arange(sizes.size), sizes)
        homes += sizes.size
    return Columns(recipe, codes, fill_groups(recipe, codes))


def _homes(recipe: Recipe, places: Numbers, draws: Draws) -> tuple[Numbers, Numbers]:
    """Return a district's ages home by home, and the size of each home."""
    ages = margins.drawn_ages(margins.age_shares(recipe.ages), int(places.sum()), draws)
    shares = margins.size_shares(recipe.households, of_households=True)
    sizes = margins.drawn_sizes(shares, places.astype(np.int64), draws)
    ages[-sizes.size :] = ages[-sizes.size :].clip(margins.ADULT_AGE)  # a handful may lack adults
    return assign_ages(ages, sizes, draws).astype(np.int8), sizes


def fill_groups(recipe: Recipe, codes: dict[str, Numbers], year: int = 0) -> dict[str, Numbers]:
    """Add the columns of the groups to `codes`, and return the place of each group commuted to."""
    sites = {}
    for title in recipe.groups:
        codes[title], sites[title] = _groups(
            recipe, title, codes, f"{title} {year}".removesuffix(" 0")
        )
    return {title: sites[title] for title in recipe.commuting}


def _groups(
    recipe: Recipe, title: str, codes: dict[str, Numbers], purpose: str
) -> tuple[Numbers, Numbers]:
    """Return a grouping's column, and the place or the outer group of each of its groups."""
    grouping, column = recipe.groups[title], np.full(recipe.size, BLANK, np.int32)
    outer, districts = codes.get(grouping.within or ""), recipe.districts
    site_of = codes.get(PLACE) if outer is None else outer

    def drawn(number: int) -> tuple[Numbers, Draws]:
        rows, draws = districts[number], Draws(recipe.seed, purpose, number)
        inside = None if outer is None else outer[rows]
        return rows.start + members_of(grouping, codes[AGE][rows], inside, draws), draws

    nobody: Numbers = np.empty(0, np.int32)
    travellers, destinations = nobody, nobody
    if title in recipe.commuting:
        travellers, destinations = commuters(
            recipe, title, codes[PLACE], map(drawn, range(len(districts)))
        )
    is_away, made, sites = np.zeros(recipe.size * bool(destinations.size), bool), 0, [nobody]
    is_away[travellers] = True
    for number, rows in _in_turn(recipe, title):
        members, draws = drawn(number)
        at, come = members, slice(*np.searchsorted(destinations, [rows.start, rows.stop]))
        if destinations.size:
            staying = members[~is_away[members]]
            order = draws.order(staying.size + come.stop - come.start)
            members, at = (np.append(staying, it[come])[order] for it in (travellers, destinations))
        if members.size:
            site = np.zeros(at.size, np.int16) if site_of is None else site_of[at]
            order, groups = cut_into_groups(grouping, members, site, codes, draws)
            column[members[order]] = made + groups
            sites.append(site[order][np.diff(groups, prepend=-1) > 0])
            made += int(groups[-1]) + 1
    return column, np.concatenate(sites)

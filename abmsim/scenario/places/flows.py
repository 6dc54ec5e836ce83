"""Who commutes where: for each place, the share of its workers in each of a few others."""

import hashlib
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from abmsim.errors import InputError
from abmsim.scenario import limits
from abmsim.scenario.attachments.by_country import Listing
from abmsim.scenario.places.atlas import EMPTY, Atlas, File
from abmsim.scenario.places.listing import EARTH_KM, Floats, on_globe
from abmsim.scenario.sections.places import Commuting

Numbers = NDArray[np.int64]

NEAREST = 64
"""Under a law, how many other places are candidates."""

_NEAREST_KM = 1.0
_ORIGIN, _DESTINATION = r"origin|from|source|home", r"destination|to|target|work"
_FLOW = r"flows?|commuters|people|count|trips"


@dataclass(frozen=True, eq=False, repr=False)
class Flows:
    """Pairs of different places, in order of origin. The rest of each origin's workers stay."""

    origins: Numbers
    destinations: Numbers
    shares: Floats
    note: str = ""

    def __repr__(self) -> str:
        arrays = self.origins, self.destinations, self.shares
        return f"Flows({hashlib.sha256(b''.join(map(np.ndarray.tobytes, arrays))).hexdigest()})"

    @cached_property
    def _line(self) -> Floats:
        """The cumulative share of each pair, offset by the number of its origin."""
        ends = self.shares.cumsum()
        before = (ends - self.shares)[np.searchsorted(self.origins, self.origins)]
        return np.asarray(self.origins + (ends - before).clip(max=1))

    def destinations_of(self, origins: Numbers, ranks: Floats) -> Numbers:
        """Return where workers go, given their ranks from 0 to 1 within their own place."""
        pairs = np.searchsorted(self._line, origins + ranks, "right")
        leaves = np.append(self.origins, -1)[pairs] == origins
        return np.where(leaves, np.append(self.destinations, -1)[pairs], origins)


def flows_of(section: Commuting, file: File | None, atlas: Atlas, working: float) -> Flows:
    """Return the flows of a table or a law. `working` is the share of people in the groups."""
    if file is not None:
        return _from_table(*file, atlas, working)
    return _by_law(atlas, section.law, section.share, section.reach, section.power)


@lru_cache(maxsize=4)
def _from_table(name: str, content: bytes, atlas: Atlas, working: float) -> Flows:
    titles = _ORIGIN, _DESTINATION, _FLOW
    table = Listing.read(content, name, lambda it: None not in map(it.place, titles), limits.FLOWS)
    if table is None or not table.rows:
        raise InputError(f"{name}: needs the header origin,destination,flow, and some rows.")
    *ends, amounts = (table.place(title) or 0 for title in titles)
    origins, destinations = (_numbers(table, place, atlas) for place in ends)
    flows, count = table.amounts(amounts, measured=False), atlas.sizes.size
    kept = np.flatnonzero((origins != EMPTY) & (destinations != EMPTY))
    kept = kept[np.lexsort((destinations[kept], origins[kept]))]
    origins, destinations, flows = origins[kept], destinations[kept], flows[kept]
    for at in np.flatnonzero((np.diff(origins) == 0) & (np.diff(destinations) == 0)):
        first, second = np.array(list(table.rows))[kept[at : at + 2]]
        raise InputError(f"{name}: line {second}: repeats the places of line {first}. Keep one.")
    leaves, totals = origins != destinations, np.bincount(origins, flows, count)
    has_stayers = np.bincount(origins, ~leaves, count) > 0
    workers = np.where(has_stayers, totals, atlas.listed * working)
    for place in np.flatnonzero(totals > workers):
        raise InputError(
            f"{name}: {totals[place]:,.0f} people leave {atlas.names[place]}, which has only "
            f"{workers[place]:,.0f} in those groups. Add a row for those who stay, to give shares."
        )
    note = "with no row for those who stay, a flow is a number of the people that a place lists"
    return Flows(
        *(origins[leaves], destinations[leaves], (flows / workers.clip(1e-9)[origins])[leaves]),
        note=note * bool(totals[~has_stayers].any()),
    )


def _numbers(table: Listing, place: int, atlas: Atlas) -> Numbers:
    cells, known = table.cells(place), dict[str, int]()
    for line, cell in zip(table.rows, cells, strict=True):
        try:
            known[cell] = known[cell] if cell in known else atlas.number_of(cell)
        except ValueError as error:
            raise InputError(f"{table.name}: line {line}: {error}") from None
    return np.array([known[cell] for cell in cells], np.int64)


@lru_cache(maxsize=4)
def _by_law(atlas: Atlas, law: str, share: float, reach: float, power: float) -> Flows:
    from scipy.spatial import KDTree

    points, count = on_globe(atlas.longitude, atlas.latitude), atlas.sizes.size
    chords, near = KDTree(points).query(points, list(range(1, min(NEAREST + 1, count) + 1)))
    km = 2 * EARTH_KM * np.arcsin((chords / 2).clip(max=1))
    origins = np.broadcast_to(np.arange(count)[:, np.newaxis], near.shape)
    own, others = atlas.listed[origins], atlas.listed[near] * (near != origins) * (km <= reach)
    if law == "gravity":
        pull = others / km.clip(_NEAREST_KM) ** power
    else:  # Simini et al. 2012: what counts is not the distance, but the people who are nearer
        nearer = own + others.cumsum(axis=1) - others
        pull = own * others / (nearer * (nearer + others))
    totals = pull.sum(axis=1, keepdims=True)
    alone, has_some = int((totals == 0).sum()), pull > 0
    note = f"nobody commutes from {alone:,} places, which have no other within {reach:g} km"
    shares = share * pull / np.where(totals, totals, 1)
    return Flows(origins[has_some], near[has_some], shares[has_some], note * bool(alone))

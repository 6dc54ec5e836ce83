"""Ages and household sizes, from tables like the United Nations'."""

import re
from functools import lru_cache
from itertools import pairwise

import numpy as np

from abmsim.errors import InputError
from abmsim.scenario import limits
from abmsim.scenario.attachments.by_country import Listing
from abmsim.scenario.attachments.columns import label_of
from abmsim.scenario.sections.population import Ages, Sizes

_AGE = r"age(_?gr(ou)?p|_band|s)?"
_PEOPLE = r"pop(_?total|ulation)?|people|total|count|share|value"
_MEN, _WOMEN = r"pop_?m(ale)?|males?|men", r"pop_?f(emale)?|females?|women"
_BIN = r"(?:pct|percent|share|size)_(\d+)(?:_(\d+)|_?(plus|\+|or_more))?"
_MEAN = r"(mean|average)(_household)?(_size)?"
_RANGE = re.compile(r"'?(\d{1,3}) ?(?:(?:[-–—−]|to) ?(\d{1,3})|(\+|and over))?")
_PERCENT_SLACK = 0.02

Span = tuple[int, int | None]
"""The first and the last of a band, which may be open."""


def _check_joined(spans: list[Span], where: list[str], noun: str) -> None:
    for (_, last), (first, _), place in zip(spans, spans[1:], where[1:], strict=False):
        if last is None or first != last + 1:
            fault = "leaves a gap after" if last is not None and first > last else "overlaps"
            raise InputError(
                f"{place}: the {noun} from {first} {fault} the one before. Correct it."
            )


def _span(cell: str, where: str) -> Span:
    found = _RANGE.fullmatch(label_of(cell))
    if not found or not int(found[1]) <= int(found[2] or found[1]) <= limits.AGE:
        raise InputError(
            f"{where}: '{cell}' is not a band of age, such as 5-9 or 100+. If a spreadsheet made "
            "a date of it, use the file as it was published."
        )
    return int(found[1]), None if found[3] else int(found[2] or found[1])


def _people_columns(table: Listing) -> list[int]:
    total, men, women = (table.place(pattern) for pattern in (_PEOPLE, _MEN, _WOMEN))
    if total is not None:
        return [total]
    return [] if men is None or women is None else [men, women]


@lru_cache(maxsize=8)
def read_ages(content: bytes, name: str, country: str | None, year: int | None) -> Ages:
    """Return one country's people by band of age."""
    table = Listing.read(
        content, name, lambda it: it.place(_AGE) is not None and bool(_people_columns(it))
    )
    if table is None:
        raise InputError(f"{name}: has no columns age and pop. Add a header: country,age,pop.")
    table = table.of_country(country)
    if year is not None:
        table = table.of_year(str(year))
    if len(table.years) > 1:
        raise InputError(
            f"{name}: has {len(table.years)} years. Choose one, as year = {table.years[-1]}."
        )
    where = [f"{name}: line {line}" for line in table.rows]
    spans = list(map(_span, table.cells(table.place(_AGE) or 0), where))
    people = np.sum([table.amounts(place) for place in _people_columns(table)], axis=0)
    order = sorted(range(len(spans)), key=lambda row: spans[row][0])
    spans, where = [spans[row] for row in order], [where[row] for row in order]
    if all(first == last for first, last in spans[:-1]) and spans[-1][1] in (None, spans[-1][0]):
        ends = [max(low, high - 1) for (low, _), (high, _) in pairwise(spans)]  # lower ends alone
        spans = list(zip((first for first, _ in spans), [*ends, None], strict=True))
    _check_joined([(0, -1), *spans], ["", *where], "band")
    if not people.sum():
        raise InputError(f"{name}: has nobody of any age. Give the people in each band.")
    bands = [first for first, _ in spans]
    return Ages(bands=bands, shares=people[order].tolist(), oldest=spans[-1][1])


@lru_cache(maxsize=8)
def read_households(content: bytes, name: str, country: str | None) -> tuple[Sizes, str]:
    """Return one country's households by bin of size, from its latest survey, and the year."""
    table = Listing.read(content, name, lambda it: it.place(_BIN) is not None)
    if table is None:
        raise InputError(
            f"{name}: has no columns of sizes. Add a header: country,pct_1,pct_2_3,pct_4plus."
        )
    table = table.of_country(country)
    if len(table.rows) > 1 and not table.names_countries:
        raise InputError(f"{name}: has several rows, and no column country. Add it, or keep one.")
    table = table.of_year(max(table.years)) if table.years else table
    line, *more = table.rows
    if more:
        raise InputError(f"{name}: line {more[0]}: repeats the country of line {line}. Keep one.")
    titles = ((re.fullmatch(_BIN, title), place) for place, title in enumerate(table.titles))
    bins = [((int(it[1]), None if it[3] else int(it[2] or it[1])), at) for it, at in titles if it]
    spans, places = zip(*sorted(bins, key=lambda it: it[0][0]), strict=True)
    _check_joined([(0, 0), *spans], [name] * (len(spans) + 1), "bin")
    shares = [float(table.amounts(place)[0]) for place in places]
    if min(abs(sum(shares) / whole - 1) for whole in (1, 100)) > _PERCENT_SLACK:
        raise InputError(f"{name}: line {line}: its shares add up to {sum(shares):g}, not 100.")
    if max(size or 0 for span in spans for size in span) > limits.GROUP_SIZE:
        raise InputError(f"{name}: has sizes past the limit of {limits.GROUP_SIZE:,}.")
    place = table.place(_MEAN)
    mean = np.nan if place is None else float(table.amounts(place, may_be_blank=True)[0])
    if mean < 1:
        raise InputError(f"{name}: line {line}: the mean size is {mean:g}. Give 1 or more.")
    sizes = Sizes(
        sizes=[first for first, _ in spans],
        shares=shares,
        largest=spans[-1][1],
        mean=None if np.isnan(mean) else mean,
    )
    return sizes, "".join(table.years)

"""What a column's title says that it holds."""

import re

from abmsim.data.countries import is_country

DATES = (
    *("date", "datereported", "daterep", "gregoriandate", "reportdate", "day", "datum", "data"),
    *("fecha", "jour", "تاریخ", "weekending", "weekendingdate", "weekend", "weekenddate", "week"),
    *("yearweek", "time"),
)
PLACES = (
    *("country", "countryregion", "countriesandterritories", "countryname", "locationname"),
    *("location", "entity", "isocode", "countrycode", "countryterritorycode", "geoid", "iso3"),
    *("iso2", "code", "pays", "land", "pais", "stato", "کشور"),
)
PROVINCES = (
    *("provincestate", "province", "state", "admin2", "county", "region", "subregion"),
    *("district", "bundesland", "denominazioneregione", "استان"),
)
AREAS = (
    *("areaname", "area", "place", "city", "town", "municipality", "jurisdiction", "reportingarea"),
    *("dep", "departement", "canton", "landkreis", "geography", "geovalue", "areacode", "شهر"),
)
"""Places that may overlap, or leave some of a country out. So they are never summed."""
IDENTIFIERS = ("caseid", "id", "patientid")
PERSONAL = (*IDENTIFIERS, "age", "sex", "gender")

_KINDS = {
    "new": "(new|daily|weekly|incident|nuovi|nouveaux|nuevos|جدید|روزانه)",
    "total": "(total|totale|cumulative|cumul|cum|sum|running|todate|gesamt"
    "|acumulados|کل|مجموع|تجمعی)",
}
_MEASURES = {
    "cases": "(cases?|confirmed|confirmedcases|infections|positives?|casos|cas|casi|casconfirmes"
    "|fälle|موارد|مبتلایان|ابتلا)",
    "deaths": "(deaths?|deceased|fatalities|deceduti|d[eé]c[eè]s|muertes|fallecidos|todesfälle"
    "|todesfaelle|فوتی|فوت)",
    "recovered": "(recovered|recoveries|dimessiguariti|gu[eé]ris|بهبودیافتگان)",
    "any": "(count|value|number|n)",
}
_ITALIAN = {"nuovipositivi": "newcases"}  # but totale_positivi is the number ill, not a total
_NOT_A_COUNT = re.compile(
    r"per|rate|ratio|percent|pct|million|smoothed|avg|average|mean|rolling|active|current|change"
    r"|tests?|probable|suspected|imported|hospital\w*|icu|id|status|\d+"
)
_CLINICAL = re.compile(r"admi\w+|beds?|ill|ili\w*|patients?|visits?|positiv\w*|sympt\w+|population")
_DYING = re.compile(_MEASURES["deaths"] + "|dead|died|mortality|obitos|óbitos|morti|tote")
_COUNTED = ("cases", "deaths", "recovered")


def plain(title: str) -> str:
    """Return a title without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", title.casefold()).replace("ي", "ی").replace("ك", "ک")


def _words(title: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).casefold())


def kind_by_title(title: str) -> str | None:
    """Return "new" or "total" if a title says which kind of count its column holds."""
    if is_country(title):  # New Zealand
        return None
    said = [
        kind
        for kind, pattern in _KINDS.items()
        if any(re.fullmatch(pattern, word) for word in _words(title))
        or re.fullmatch(f"{pattern}({'|'.join(_MEASURES.values())})", plain(title))
    ]
    return said[0] if said else None  # "total new cases" are new


def names(measure: str, title: str) -> bool:
    """Return whether a title is just the name of a measure, with its kind or without."""
    kind = f"({'|'.join(_KINDS.values())})?"
    own = _ITALIAN.get(plain(title), plain(title))
    return bool(re.fullmatch(kind + _MEASURES[measure] + kind, own))


def mentions(measure: str, title: str) -> bool:
    """Return whether a longer title, such as "Daily new confirmed deaths", counts a measure."""
    words = _words(re.sub("(?i)covid.?19", "", title))
    if any(map(_NOT_A_COUNT.fullmatch, words)):
        return False
    # Confirmed deaths are not cases, and a title with two measures counts neither.
    words = [word for word in words if word != "confirmed"]
    return [m for m in _COUNTED if any(re.fullmatch(_MEASURES[m], w) for w in words)] == [measure]


def measure_and_place(title: str) -> tuple[str, str] | None:
    """Return the two parts of a title such as "Cases_Togo" or "Togo new deaths"."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title))
    if any(names(measure, title) for measure in _COUNTED):
        return None
    parts = [(words[:size], words[size:]) for size in range(1, len(words))]
    parts += [(end, start) for start, end in parts]
    found = [
        (" ".join(measure), " ".join(rest))
        for measure, rest in parts
        if any(names(it, "".join(measure)) for it in _COUNTED)
        and not is_about_health(" ".join(rest))
    ]
    # The "New" of "Cases New York" is the place's.
    return min(found, key=lambda it: (it[0].casefold().endswith(" new"), -len(it[0])), default=None)


def is_about_health(title: str) -> bool:
    """Return whether a title says what it counts, and so is not the name of a place."""
    patterns = (_NOT_A_COUNT, _CLINICAL, *map(re.compile, _MEASURES.values()))
    is_named = any(names(measure, title) for measure in _MEASURES)
    return is_named or any(it.fullmatch(word) for word in _words(title) for it in patterns)


def speaks_of_deaths(text: str) -> bool:
    """Return whether a file's name or a caption has a word for deaths, and none for cases."""
    words = _words(text)
    return any(map(_DYING.fullmatch, words)) and not {"cases", "case", "casos"} & set(words)

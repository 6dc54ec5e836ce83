"""The series of JHU CSSE, from a local folder or downloaded once."""

import os
from http.client import HTTPException
from pathlib import Path
from urllib.request import urlopen

from platformdirs import user_cache_path

from abmsim.data.countries import place_key
from abmsim.errors import InputError, suggestion
from abmsim.files.output import atomic
from abmsim.files.tables import read_rows
from abmsim.files.text import read_bytes

MOST_BYTES = 100 * 2**20
LOOK_UP_TABLE = "UID_ISO_FIPS_LookUp_Table.csv"

_PUBLISHER = "https://raw.githubusercontent.com/CSSEGISandData/COVID-19/master/csse_covid_19_data"
_SERIES = {"cases": "confirmed", "deaths": "deaths", "recovered": "recovered"}
_TIMEOUT_SECONDS = 20


def _folder() -> Path:
    cache = Path(os.environ.get("ABMSIM_CACHE_DIR") or user_cache_path("abmsim"))
    return Path(os.environ.get("ABMSIM_JHU_DIR") or cache / "jhu")


def _file_name(measure: str) -> str:
    return f"time_series_covid19_{_SERIES[measure]}_global.csv"


def at_hand() -> bool:
    """Return whether cases, deaths and populations can be read with no download."""
    names = (_file_name("cases"), _file_name("deaths"), LOOK_UP_TABLE)
    return all((_folder() / name).is_file() for name in names)


def series_file(measure: str) -> Path:
    """Return the file of "cases", "deaths" or "recovered"."""
    return _fetched(f"csse_covid_19_time_series/{_file_name(measure)}", b"Province/State")


def _fetched(path: str, start: bytes) -> Path:
    file = _folder() / path.rpartition("/")[2]
    if file.is_file():
        return file
    if os.environ.get("ABMSIM_JHU_DIR"):
        raise InputError(f"{file}: no such file. Put it there, or unset ABMSIM_JHU_DIR.")
    url = f"{os.environ.get('ABMSIM_JHU_URL') or _PUBLISHER}/{path}"
    try:
        with urlopen(url, timeout=_TIMEOUT_SECONDS) as response:
            content = response.read(MOST_BYTES + 1)
            if response.length or start not in content[:50]:
                raise ValueError("the answer was cut short, or is not the table")
    except (OSError, HTTPException, ValueError) as error:
        raise InputError(
            f"Cannot download {url} ({error}). If you are offline, put JHU's files in a folder "
            "and name it in ABMSIM_JHU_DIR."
        ) from None
    file.parent.mkdir(parents=True, exist_ok=True)
    with atomic(file) as scratch:
        scratch.write_bytes(content)
    return file


def population(country: str, beside: Path | None = None) -> int:
    """Return a country's population from JHU's look-up table, tried first `beside` a file."""
    file = beside.with_name(LOOK_UP_TABLE) if beside is not None else None
    if file is None or not file.is_file():
        try:
            file = _fetched(LOOK_UP_TABLE, b"UID")
        except InputError as error:
            raise InputError(f"The population is unknown. Give --population. {error}") from None
    header, *rows = read_rows(read_bytes(file, MOST_BYTES), str(file)) or [[]]
    entries = (dict(zip(header, row, strict=False)) for row in rows)
    whole = {
        entry["Country_Region"]: int(entry["Population"])
        for entry in entries
        if entry.get("Population", "").isdecimal() and entry.get("Province_State") == ""
    }
    for name, people in whole.items():
        if place_key(name) == place_key(country):
            return people
    raise InputError(f"{file}: lacks '{country}'. Give --population. {suggestion(country, whole)}")

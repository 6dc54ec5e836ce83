"""Small scenarios that combine features. A name lists its parts in `features.toml`."""

import tomllib
from pathlib import Path

import tomli_w

FEATURES = tomllib.loads(Path(__file__).with_name("features.toml").read_text(encoding="utf-8"))

NAMES = (
    "grid-any_contact-doses-imports",
    "grid-torus-isolation-mobility",
    "grid-tests-space_tracing-beds",
    "grid-short_steps-masks-distancing",
    "grid-viral_load-superspreading-seasons",
    "grid-long_steps-under_way-beds",
    "room-masks-mobility-isolation",
    "room-any_contact-screening-space_tracing",
    "room-short_steps-viral_load-tests",
    "mixed-vaccination-beds-uncertain",
    "mixed-short_steps-isolation-seasons",
    "mixed-superspreading-distancing-imports",
    "building-rota-masks",
    "building-air-tests-space_tracing",
    "building-crowded-air-rota-isolation",
    "building-air-viral_load-superspreading",
    "hall-masks-superspreading",
    "listed-network-masks-isolation",
    "listed-timed_network-short_steps",
    "listed-network-timed_network-tests-network_tracing",
    "listed-network-grid-vaccination-distancing",
    "listed-network-room-viral_load-by_age",
    "town-by_age-beds",
    "town-tests-few_tests-tracing",
    "town-screening-tracing-class_closure",
    "town-vaccination-lockdown-imports",
    "town-isolation-isolation_at_home-masks",
    "town-short_steps-lockdown-beds",
    "town-short_steps-tests-class_closure",
    "town-long_steps-superspreading-seasons",
    "town-viral_load-doses-distancing",
    "town-grid-mobility-lockdown",
    "town-uncertain-under_way-by_age",
    "town-beds-tests-tracing-class_closure-vaccination-imports-masks",
    "town-births-seasons-imports",
    "town-births-vaccination-by_age-beds",
    "town-births-tests-tracing",
    "town-places-cordon-by_age",
    "town-places-radiation-local_lockdown",
    "town-places-tests-tracing-vaccination-beds",
    "town-places-short_steps-masks-distancing",
    "town-places-births-local_lockdown-cordon",
)

_IDS = range(1, 401)
_TABLES = {
    "towns.csv": [
        "name,latitude,longitude,population",
        *("Ash,50,8,200", "Birch,50.1,8.1,120", "Cedar,50.3,8,80"),
    ],
    "people.csv": ["id,household,age", *(f"{it},{it // 3},{it * 37 % 90}" for it in _IDS)],
    "edges.csv": [
        "source,target,weight",
        *(f"{it},{(it + gap) % 400 + 1},{1 + it % 2}" for it in _IDS for gap in (6, 90)),
    ],
    "meetings.csv": [
        "source,target,time",
        *(f"{it},{(it + 40 + it % 9) % 400 + 1},{it % 30}" for it in _IDS),
    ],
}


def _merged(under, over):
    """Return one table laid over another, at every depth."""
    if not (isinstance(under, dict) and isinstance(over, dict)):
        return over
    return under | {key: _merged(under.get(key), value) for key, value in over.items()}


def write_scenario(name, folder):
    """Write a combination and the tables that it names, and return its path."""
    document = FEATURES["disease"]
    for part in name.split("-"):
        document = _merged(document, FEATURES[part])
    text = tomli_w.dumps(document)
    for table, lines in _TABLES.items():
        if table in text:
            Path(folder, table).write_text("\n".join(lines) + "\n", newline="\n")
    file = Path(folder, f"{name}.toml")
    file.write_text(text, encoding="utf-8")
    return file

"""Reading the files that a scenario names into memory, so that it needs them no longer."""

from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import Any

from abmsim.errors import InputError
from abmsim.files.text import read_bytes
from abmsim.scenario import limits
from abmsim.scenario.attachments.objects import (
    graph_file,
    is_graph,
    is_table,
    matrix_file,
    series_file,
    table_file,
)
from abmsim.scenario.attachments.roster import lists_states
from abmsim.scenario.documents.layers import FALLBACK_INITIAL, Document, Layer, origin
from abmsim.scenario.schema import Attachment, Scenario
from abmsim.scenario.sections.base import KeyProblem
from abmsim.scenario.sections.extensions import function_section, section_with

Given = dict[str, Attachment]
"""The files in memory: by name, those that came with a scenario; by path, those read already."""
Graphs = dict[str, tuple[str, Any]]
"""Each graph with its key, by attachment name. It is read once the agents are known."""


def file_keys(document: Document) -> Iterator[tuple[Document, list[str], str]]:
    """Yield each key that may name a file: its table, its path, and the stem of its attachment."""
    places = [(["agents"], "agents"), (["posterior"], "particles"), (["space", "image"], "plan")]
    places += [(["population", key], key) for key in ("ages", "households")]
    places += [(["places", "file"], "place-list"), (["places", "outlines"], "outlines")]
    places += [(["places", "commuting", "flows"], "flows")]
    if isinstance(settings := document.get("settings"), dict):
        places += [
            (["settings", name, key], f"{key}-{number}")
            for number, name in enumerate(settings, 1)
            for key in ("edges", "matrix")
        ]
    if isinstance(data := document.get("data"), dict):
        places += [
            (["data", name, "file"], f"data-{number}") for number, name in enumerate(data, 1)
        ]
    for path, stem in places:
        table: Any = document
        for part in path[:-1]:
            table = table.get(part) if isinstance(table, dict) else None
        if isinstance(table, dict) and path[-1] in table:
            yield table, path, stem


def attach(
    document: Document, layers: list[Layer], given: Given
) -> tuple[dict[str, Attachment], Graphs]:
    """Read the files that `document` names, and point its keys at the attachments."""
    attachments, graphs = {}, Graphs()
    _look_up_country(document.get("places"))
    _expand_extensions(document)
    for table, path, stem in file_keys(document):
        value, key, name = table[path[-1]], ".".join(path), f"{stem}.csv"
        if isinstance(value, str):
            file = PurePosixPath(value.replace("\\", "/"))
            name = stem + (file.suffix if file.suffix[1:].isalnum() else "")
            attachments[name] = _read(file, key, origin(layers, path) or layers[-1], given)
        elif isinstance(value, Attachment):
            attachments[name] = value
        elif is_table(value):
            writer = {"matrix": matrix_file}.get(path[-1], table_file)
            content = series_file(value) if path[0] == "data" else writer(value)
            attachments[name] = Attachment(f"the table given as {key}", content)
        elif is_graph(value) and path[-1] == "edges":
            graphs[name] = key, value
        else:
            continue
        table[path[-1]] = name
    initial, people = (
        document.pop(FALLBACK_INITIAL, None),
        attachments.get(str(document.get("agents"))),
    )
    if initial and people and not lists_states(people.content, people.origin):
        document.setdefault("initial", initial)
    return attachments, graphs


def _expand_extensions(document: Document) -> None:
    """Put a table in place of each route, action or function that is given as an object."""
    as_table = {
        "settings": section_with,
        "interventions": section_with,
        "functions": function_section,
    }
    for section, expand in as_table.items():
        entries = document.get(section)
        for name, given in entries.items() if isinstance(entries, dict) else ():
            try:
                document[section][name] = expand(given)
            except ValueError as error:
                raise KeyProblem(f"{section}.{name}", str(error)) from None


def _look_up_country(places: object) -> None:
    """Replace a country's name by its towns, so that stored results need no gazetteer."""
    if isinstance(places, dict) and "file" not in places and isinstance(places.get("country"), str):
        from abmsim.scenario.places.gazetteer import country_table

        country = places.pop("country")
        places["file"] = Attachment(f"GeoNames' towns of {country}", country_table(country))


def attach_graphs(scenario: Scenario, graphs: Graphs) -> None:
    """Give a scenario its graphs as edge lists."""
    for name, (key, graph) in graphs.items():
        has_ids = scenario.roster is not None and scenario.roster.agents_by_id is not None
        content = graph_file(graph, key, scenario.population, has_ids)
        scenario.attachments[name] = Attachment(f"the graph given as {key}", content)


def _read(file: PurePosixPath, key: str, layer: Layer, given: Given) -> Attachment:
    if layer.folder is None:
        if file.name in layer.files:
            return Attachment(f"{layer.name}: {file.name}", layer.files[file.name])
        if file.name not in given:
            raise KeyProblem(key, f"'{file}' did not come with the scenario. Add it.")
        return given[file.name]
    path = layer.folder / file
    try:
        if (place := str(path.resolve())) not in given:
            content = read_bytes(path, limits.ATTACHMENT_BYTES)
            same = (known for known in given.values() if known.content == content)
            given[place] = next(same, Attachment(str(path), content))
    except (InputError, ValueError) as error:
        raise KeyProblem(key, str(error)) from None
    return given[place]

"""A loaded scenario as files that stand alone: nothing extended, and nothing named elsewhere."""

import hashlib
import io
import posixpath
import zipfile
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import tomli_w

from abmsim.scenario.documents.attaching import file_keys
from abmsim.scenario.documents.layers import Document
from abmsim.scenario.schema import Attachment, Scenario
from abmsim.scenario.sections.base import Section
from abmsim.scenario.sections.uncertainty import PAST_COLUMNS

SCENARIO_FILE = "scenario.toml"
_WORDS = ("name", "description", "about", "labels", "controls", "explained", "calibration")
_CHECKSUMS = (PAST_COLUMNS["states_checksum"], PAST_COLUMNS["series_checksum"])


def to_document(scenario: Section) -> Document:
    """Return a scenario as plain tables, defaults included."""
    document: Document = _plain(scenario)
    return document


def attachments_of(scenario: Section) -> dict[str, Attachment]:
    """Return the files that a scenario names."""
    return scenario.attachments if isinstance(scenario, Scenario) else {}


def scenario_files(scenario: Section) -> dict[str, bytes]:
    """Return `scenario.toml` and the files that it names, by file name."""
    return shared_files([("", scenario)])


def as_one_file(scenario: Section, stem: str = "scenario") -> tuple[str, bytes]:
    """Return a file's name and content: the scenario, or a zip of it with the files it names."""
    files = scenario_files(scenario)
    if len(files) == 1:
        return f"{stem}.toml", files[SCENARIO_FILE]
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return f"{stem}.zip", buffer.getvalue()


def shared_files(scenarios: Iterable[tuple[str, Section]]) -> dict[str, bytes]:
    """Return the files of scenarios that each have a folder. One that they share is there once."""
    files, places = {}, dict[bytes, str]()
    for folder, scenario in scenarios:
        document, attachments = to_document(scenario), attachments_of(scenario)
        for table, (*_, key), _ in file_keys(document):
            if isinstance(name := table[key], str):
                content = attachments[name].content
                place = places.setdefault(content, posixpath.join(folder, name))
                files[place], table[key] = content, posixpath.relpath(place, folder or ".")
        text = tomli_w.dumps(document, multiline_strings=True)
        files[posixpath.join(folder, SCENARIO_FILE)] = text.encode()
    return files


def values_digest(scenarios: Iterable[Section]) -> str:
    """Return a digest of all that decides the results of some scenarios.

    It leaves out the words that describe them, and every key that has its default. So it stays
    the same when a later version of abmsim adds a key.
    """
    digest = hashlib.sha256()
    for scenario in scenarios:
        document = without_defaults(scenario, order=str)
        values = {key: value for key, value in document.items() if key not in _WORDS}
        values.get("past", {}).pop("changed", None)  # only a refusal names those
        for part in (tomli_w.dumps(values).encode(), *_attached_values(scenario)):
            digest.update(hashlib.sha256(part).digest())
    return digest.hexdigest()


def _attached_values(scenario: Section) -> Iterator[bytes]:
    """Yield the files that a scenario names. A posterior's checksums decide no result."""
    for name, attachment in sorted(attachments_of(scenario).items()):
        if isinstance(scenario, Scenario) and name == scenario.posterior:
            columns = (it for it in scenario.particles.items() if it[0] not in _CHECKSUMS)
            yield from (title.encode() + it.astype("<f8").tobytes() for title, it in columns)
        else:
            yield attachment.content


def without_defaults(value: Any, order: Callable[[str], Any]) -> Any:
    """Return a section as plain tables with no defaults, and its keys sorted by `order`."""
    if isinstance(value, Section):
        given = {
            field.alias or name: without_defaults(inner, order)
            for name, field in type(value).model_fields.items()
            if (inner := getattr(value, name)) is not None
            and inner != field.get_default(call_default_factory=True)
        }
        return {key: given[key] for key in sorted(given, key=order)}
    if isinstance(value, dict):  # its order can matter, as that of transitions does
        return {key: without_defaults(inner, order) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [without_defaults(inner, order) for inner in value]
    return value


def _plain(value: Any) -> Any:
    if isinstance(value, Section):
        fields = type(value).model_fields
        return {
            fields[name].alias or name: _plain(inner)
            for name in fields
            if (inner := getattr(value, name)) is not None
            and (
                inner not in ({}, [], "")
                or fields[name].is_required()
                or fields[name].default is None
            )
            and not (fields[name].json_schema_extra and inner == fields[name].default)
        }
    if isinstance(value, dict):
        return {key: _plain(inner) for key, inner in value.items()}
    return [_plain(inner) for inner in value] if isinstance(value, list | tuple) else value

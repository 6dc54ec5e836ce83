"""Scenarios as plain tables: finding them, and merging each over the one it extends."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from abmsim.errors import InputError, suggestion
from abmsim.files.archives import unzip
from abmsim.files.text import decode, read_bytes
from abmsim.scenario import limits
from abmsim.scenario.documents.python_values import plain_value
from abmsim.scenario.schema import FORMAT_VERSION, Scenario

Document = dict[str, Any]

UNNAMED = "scenario"
"""The name of a mapping that gives none."""

_BUNDLED = Path(__file__).parents[1] / "bundled"
FALLBACK_INITIAL = "initial, unless the table has states"
_RIVALS = (("probability", "rate"), ("drawing", "image"), ("file", "country"))
_RIVAL_KEYS = {one: other for pair in _RIVALS for one, other in (pair, pair[::-1])}
_PEOPLE = ("agents", "population")


class Layer(NamedTuple):
    """One link of a chain of `extends`. It may name files in `folder`; with None, only `files`."""

    name: str
    folder: Path | None
    document: Document
    files: Mapping[str, bytes] = MappingProxyType({})


def bundled_names() -> list[str]:
    """Return the names of the scenarios that come with abmsim."""
    return sorted(path.stem for path in _BUNDLED.glob("*.toml"))


def locate(source: str | Path, folder: Path = Path()) -> Path:
    """Return the file that a bundled name, or a path from `folder`, stands for."""
    if isinstance(source, str) and source in bundled_names():
        return _BUNDLED / f"{source}.toml"
    path = folder / Path(source).expanduser()
    try:
        if path.exists():
            return path
        nearby = [file.name for file in path.parent.glob("*.toml")]
    except (OSError, ValueError):
        nearby = []
    hint = suggestion(path.name, [*bundled_names(), *nearby])
    if source in ("extends", *Scenario.file_keys()):
        hint = "It is a scenario's key: mesa.batch_run needs a mapping inside a list."
    raise InputError(f"{path}: no such file or bundled scenario. {hint}")


def read_text(path: Path) -> str:
    """Return the text of a scenario file."""
    return as_text(_read(path)[0], str(path))


def _read(path: Path) -> tuple[bytes, dict[str, bytes] | None]:
    """Return a scenario file; and if that is in an archive, the other files there."""
    if path.suffix.lower() != ".zip":
        return read_bytes(path, limits.SCENARIO_BYTES), None
    files = unzip(read_bytes(path, limits.ATTACHMENT_BYTES), str(path), limits.ATTACHMENT_BYTES)
    return files.pop(scenario_among(files, str(path))), files


def scenario_among(files: Mapping[str, bytes], where: str) -> str:
    """Return the name of the one scenario among some files."""
    names = [name for name in files if name.lower().endswith((".toml", ".toml.txt"))]
    if "checkpoint.json" in files:
        raise InputError(f"{where}: is a checkpoint. Continue it with abmsim.EpidemicModel.load.")
    if len(names) != 1:
        raise InputError(
            f"{where}: has {len(names)} scenarios. Give one .toml file, along with any files "
            "that it names."
        )
    if len(files[names[0]]) > limits.SCENARIO_BYTES:
        raise InputError(f"{names[0]}: larger than the limit of {limits.SCENARIO_BYTES >> 20} MB.")
    return names[0]


def as_text(content: bytes, name: str) -> str:
    """Decode a scenario. A legacy code page is refused, since a wrong guess would alter names."""
    try:
        if b"\0" not in content:  # or else it is UTF-16 or UTF-32
            content.decode()
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}: line {line}: is not UTF-8. Save the file as UTF-8.") from None
    return decode(content, name)


def read_layer(path: Path) -> Layer:
    """Read one scenario file."""
    name = path.stem if path.parent == _BUNDLED else str(path)
    content, files = _read(path)
    document = parse(as_text(content, str(path)), name)
    return Layer(name, path.parent if files is None else None, document, files or {})


def parse(text: str, name: str) -> Document:
    """Parse the text of one scenario file."""
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: is not valid TOML: {error}. Correct that line.") from None
    _check_version(document, name)
    return document


def _check_version(document: Document, name: str) -> None:
    version = document.get("format_version", FORMAT_VERSION)
    if type(version) is not int or version < 1:
        raise InputError(f"{name}: format_version: must be a whole number. Write {FORMAT_VERSION}.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name}: format_version: is {version!r}, and this abmsim reads version "
            f"{FORMAT_VERSION}. Upgrade abmsim."
        )


def layers_of(source: str | Path | Mapping[str, Any]) -> list[Layer]:
    """Return the layers of a bundled name, a path or a mapping, oldest first."""
    if not isinstance(source, Mapping):
        return with_ancestors(read_layer(locate(source)))
    name = source["name"] if isinstance(source.get("name"), str) else UNNAMED
    try:
        document = plain_value(source)
    except RecursionError:
        raise InputError(f"{name}: the mapping contains itself. Remove that entry.") from None
    _check_version(_without_none(document, name), name)
    layer, parent = Layer(name, Path(), document), document.get("extends")
    return [*layers_of(parent), layer] if isinstance(parent, dict) else with_ancestors(layer)


def _without_none(value: Any, name: str, path: str = "") -> Any:
    """Return a value without the keys that are None, refusing any key that is not text."""
    if isinstance(value, list):
        return [_without_none(inner, name, path) for inner in value]
    if not isinstance(value, dict):
        return value
    for key in (key for key in value if not isinstance(key, str)):
        raise InputError(f"{name}: {path}{key!r}: a key must be text. Put it in quotes.")
    return {
        key: _without_none(inner, name, f"{path}{key}.")
        for key, inner in value.items()
        if inner is not None
    }


def with_ancestors(layer: Layer) -> list[Layer]:
    """Return the chain of files that `layer` extends, oldest first and ending with itself."""
    chain, visited = [layer], []
    while (parent := layer.document.get("extends")) is not None:
        where = f"{layer.name}: extends"
        if not isinstance(parent, str):
            raise InputError(f"{where}: must be a bundled name or a path, in quotes.")
        if layer.folder is None and parent not in bundled_names():
            hint = suggestion(parent, bundled_names())
            raise InputError(
                f"{where}: in an upload or a zip, it can name only a bundled one. {hint}"
            )
        try:
            path = locate(parent, layer.folder or Path())
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        if path.resolve() in visited:
            names = " -> ".join(link.name for link in chain)
            raise InputError(f"{where}: forms a cycle ({names}). Remove one extends.")
        if len(chain) > limits.EXTENDS_DEPTH:
            raise InputError(f"{where}: the limit is {limits.EXTENDS_DEPTH} files in a chain.")
        visited.append(path.resolve())
        layer = read_layer(path)
        chain.append(layer)
    return chain[::-1]


def drop_other_people(document: Document, key: str) -> None:
    """If `key` gives the people, drop the keys that did. `attach` may restore [initial]."""
    if key in _PEOPLE:
        document.pop(_PEOPLE[key == "agents"], None)
    if key == "agents" and "initial" in document:
        document[FALLBACK_INITIAL] = document.pop("initial")


def merge(layers: list[Layer]) -> Document:
    """Return one document in which each layer overrides those before it."""
    merged: Document = {}
    for layer in layers:
        for key in _PEOPLE:
            if (people := layer.document.get(key)) is not None and people is not False:
                drop_other_people(merged, key)
        for key, value in plain_value(layer.document).items():
            if key != "extends":
                _override(merged, [key], value)
    document: Document = _without_none(merged, layers[-1].name)
    return document


def is_merged(path: list[str]) -> bool:
    """Return whether a layer overrides the table at `path` key by key, and not as a whole."""
    return len(path) <= 1 or (
        len(path) == 2 and (path[0] == "transitions" or path == ["population", "groups"])
    )


def assign(table: Document, key: str, value: object) -> None:
    """Set a key, dropping the key that cannot be combined with it. False removes what is there."""
    table.pop(_RIVAL_KEYS.get(key, ""), None)
    if value is False and key in table and not isinstance(table[key], bool):
        del table[key]
    else:
        table[key] = value


def _override(table: Document, path: list[str], value: object) -> None:
    old = table.get(key := path[-1])
    if value is None:
        table.pop(key, None)
    elif not (is_merged(path) and isinstance(old, dict) and isinstance(value, dict)):
        assign(table, key, value)
    elif key in ("space", "movement") and value.get("kind", old.get("kind")) != old.get("kind"):
        table[key] = value
    else:
        for inner_key, inner_value in value.items():
            _override(old, [*path, inner_key], inner_value)


def origin(layers: list[Layer], path: list[str]) -> Layer | None:
    """Return the last layer that gives the key at `path`."""
    for layer in reversed(layers):
        table: Any = layer.document
        for part in path:
            table = table.get(part) if isinstance(table, dict) else None
        if table is not None:
            return layer
    return None

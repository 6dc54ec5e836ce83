"""`abmsim.save_scenario`: a scenario as a short TOML file, for people to read and edit."""

import re
import tomllib
import warnings
from pathlib import Path

import tomli_w

from abmsim.errors import InputError
from abmsim.files.output import atomic
from abmsim.scenario import limits
from abmsim.scenario.documents.attaching import file_keys
from abmsim.scenario.documents.layers import UNNAMED, Document
from abmsim.scenario.loading import AnyScenario, Changes, Source, load_scenario
from abmsim.scenario.saving import attachments_of, without_defaults
from abmsim.scenario.schema import Scenario

_LIST = re.compile(r"(?m)^(.*)\[\n((?: +.*,\n)+?) *\]")
_LINE_LENGTH = 100


def save_scenario(
    scenario: Source, path: str | Path, *, changes: Changes = None, overwrite: bool = False
) -> Path:
    """Write a scenario as a TOML file that extends no other, and return its path.

    Keys that have their default are left out. Tables, graphs and images are written beside it, as
    STEM-agents.csv and so on. A route or an action is saved by name only, with a warning.

    Args:
        scenario: A mapping, a bundled name or a path.
        path: The file to write. Its name ends in .toml.
        changes: New values, by parameter name or dotted path.
        overwrite: Whether files that exist may be replaced.
    """
    if not isinstance(path, str | Path) or Path(path).suffix.lower() != ".toml":
        raise InputError(f"path: must name a .toml file, not {path!r:.60}.")
    path, loaded = Path(path).expanduser(), load_scenario(scenario, changes)
    document, files = _short_document(loaded), {}
    for table, (*_, key), _ in file_keys(document):
        if isinstance(name := table[key], str):
            table[key] = f"{path.stem}-{name}"
            files[path.with_name(table[key])] = attachments_of(loaded)[name].content
    notes = [
        f"{key} is written in Python, and {path.name} holds only its name. To run the file, give "
        f'the object: changes={{"{key}.code": ...}}.'
        for key in (loaded.named_code if isinstance(loaded, Scenario) else ())
    ]
    files[path] = ("".join(f"# {note}\n" for note in notes) + _toml(document)).encode()
    if len(files[path]) > limits.SCENARIO_BYTES:
        raise InputError(
            f"{path}: would be over the limit of {limits.SCENARIO_BYTES >> 20} MB for a scenario. "
            "Give its matrices as DataFrames, which are saved beside it."
        )
    _write(files, overwrite)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return path


def _short_document(scenario: AnyScenario) -> Document:
    """Return the keys that a person would have to write."""
    document: Document = without_defaults(scenario, order=_kind_first)
    if document["name"] == UNNAMED:  # it then takes the name of its file
        del document["name"]
    if document.get("settings") and document.get("contact_rule") == "each":
        del document["contact_rule"]
    for timer in document.get("timers", {}).values():
        if isinstance(ends := timer["length"], list) and ends[0] == ends[1]:
            timer["length"] = ends[0]
    return document


def _kind_first(key: str) -> bool:
    return key != "kind"


def _toml(document: Document) -> str:
    """Return a document's text with each short list on one line, which tomli-w never does."""
    text = tomli_w.dumps(document, multiline_strings=True)
    short = _LIST.sub(_on_one_line, _LIST.sub(_on_one_line, text))
    # A multi-line string could hold text that looks like a list.
    return short if tomllib.loads(short) == tomllib.loads(text) else text


def _on_one_line(found: re.Match[str]) -> str:
    items = " ".join(line.strip() for line in found[2].splitlines()).removesuffix(",")
    line = f"{found[1]}[{items}]"
    return line if len(line) < _LINE_LENGTH else found[0]


def _write(files: dict[Path, bytes], overwrite: bool) -> None:
    """Write the files in order, having checked that each may be written."""
    try:
        for file in reversed(files):
            if file.is_dir():
                raise InputError(f"{file}: is a folder. Choose another name.")
            if not overwrite and (file.exists() or file.is_symlink()):
                raise InputError(f"{file}: exists. Choose another name, or give overwrite=True.")
        for file, content in files.items():
            file.parent.mkdir(parents=True, exist_ok=True)
            with atomic(file) as scratch:
                scratch.write_bytes(content)
    except OSError as error:
        raise InputError(f"{file}: cannot be written: {error.strerror}.") from None

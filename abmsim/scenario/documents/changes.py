"""Changes to a scenario from outside its file: `--set KEY=VALUE`, or `changes={KEY: VALUE}`."""

import re
import tomllib
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from abmsim.errors import InputError, suggestion
from abmsim.scenario.documents.layers import Document, assign, drop_other_people
from abmsim.scenario.documents.python_values import plain_value
from abmsim.scenario.sections.base import KeyProblem

_EXAMPLES = {"--set": "space.width=200", "--limit": "peak=100"}
_PARTS = re.compile(r'"([^"]+)"|([^."]+)')


def parse_value(text: str, where: str) -> Any:
    """Read a TOML value. Plain words are taken as text, since shells strip their quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        if re.fullmatch(r"[^\[\]{}\"',=]+", text.strip()):
            return text.strip()
    raise InputError(f'{where}: the value is not TOML. Write it like 0.5, [0.2, 0.4] or "text".')


def parse_changes(assignments: Iterable[str] | None, flag: str = "--set") -> dict[str, Any]:
    """Read the KEY=VALUE texts of `--set`."""
    changes = {}
    for assignment in assignments or ():
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{flag} {assignment}: write KEY=VALUE, such as {_EXAMPLES[flag]}.")
        changes[key.strip()] = parse_value(text, f"{flag} {assignment}")
    return changes


def parse_ranges(assignments: Iterable[str] | None, flag: str) -> dict[str, tuple[float, float]]:
    """Read texts of the form KEY=LOW:HIGH."""
    ranges = {}
    for assignment in assignments or ():
        key, _, text = assignment.partition("=")
        try:
            low, high = map(float, text.split(":"))
        except ValueError:
            raise InputError(f"{flag} {assignment}: write KEY=LOW:HIGH, such as p=0:0.5.") from None
        ranges[key.strip()] = low, high
    return ranges


def parse_levers(assignments: Iterable[str] | None) -> dict[str, Any]:
    """Read the KEY=LOW:HIGH or KEY=A,B,C of `--vary`. The choices on and off are true and false."""
    levers: dict[str, Any] = {}
    for assignment in assignments or ():
        key, _, text = assignment.partition("=")
        if "," not in text:
            levers |= parse_ranges([assignment], "--vary")
            continue
        choices = (parse_value(part, f"--vary {assignment}") for part in text.split(","))
        levers[key.strip()] = [{"on": True, "off": False}.get(str(it), it) for it in choices]
    return levers


def parse_by(text: str | None) -> Any:
    """Read the COLUMN or COLUMN=ENDS of `--by`."""
    title, equals, ends = (text or "").partition("=")
    if not equals:
        return text
    return title.strip(), [parse_value(end, f"--by {text}") for end in ends.strip(" []").split(",")]


def parse_grid(assignments: Iterable[str]) -> dict[str, Iterable[Any]]:
    """Read the KEY=VALUES texts of `--vary`: a list such as 0.1,0.5, or FIRST:LAST:STEP."""
    grid: dict[str, Iterable[Any]] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        where = f"--vary {assignment}"
        if not (equals and key and text) or key in grid:
            raise InputError(f"{where}: write each key once, as KEY=0.1,0.5 or KEY=0.1:0.9:0.2.")
        if re.fullmatch(r"[-+\d.e ]+(:[-+\d.e ]+)+", text):
            grid[key] = _progression(text.split(":"), where)
        elif re.search(r"[\[{\"']", text):
            values = parse_value(f"[{text}]", where)
            grid[key] = values[0] if len(values) == 1 and isinstance(values[0], list) else values
        else:
            grid[key] = [parse_value(part, where) for part in text.split(",")]
    return grid


def _progression(parts: list[str], where: str) -> Iterable[float]:
    try:
        first, last, step = map(Decimal, parts)  # decimal, so that 0.1:0.9:0.2 ends at 0.9
        count = int((last - first) // step) + 1 if (last - first) * step >= 0 else 0
    except (ArithmeticError, ValueError):
        count = 0
    if not count:
        raise InputError(f"{where}: write FIRST:LAST:STEP, with a step that leads to the last.")
    kind = int if all(re.fullmatch(r"\s*[-+]?\d+\s*", part) for part in parts) else float
    return (kind(first + index * step) for index in range(count))


def apply_change(document: Document, key: str, value: object, sections: Iterable[str]) -> list[str]:
    """Change `document` in place, and return the path of the key. `sections` are its top keys."""
    value = plain_value(value)
    path = [quoted or bare for quoted, bare in _PARTS.findall(key)]
    if len(path) <= 1:
        path = _path_of_name(document, key, value, list(sections))
    table = document
    for depth, part in enumerate(path[:-1], 1):
        table = table.setdefault(part, {})
        if not isinstance(table, dict):
            raise KeyProblem(key, f"{'.'.join(path[:depth])} is not a table. Set it whole.")
    if len(path) == 1 and value is not False:
        drop_other_people(document, path[0])
    assign(table, path[-1], value)
    for spelling in (key, ".".join(path), *path[1:] * (path[0] in ("parameters", "traits"))):
        _table(document, "uncertain").pop(spelling, None)  # it is no longer uncertain
    return path


def with_dotted_keys(table: Document) -> Document:
    """Return [uncertain] with its dotted keys whole, which TOML reads as tables in tables."""
    found: Document = {}
    for key, value in table.items():
        is_path = isinstance(value, dict) and value and "distribution" not in value
        found |= (
            {f"{key}.{k}": v for k, v in with_dotted_keys(value).items()}
            if is_path
            else {key: value}
        )
    return found


def declared_value(document: Document, key: str) -> Any:
    """Return what a parameter, a trait or a dotted path is, or None if it is not there."""
    known = _table(document, "parameters") | _table(document, "traits")
    value: Any = document
    for quoted, bare in _PARTS.findall(key):
        value = value.get(quoted or bare) if isinstance(value, dict) else None
    return known.get(key, value)


def _path_of_name(document: Document, name: str, value: object, sections: list[str]) -> list[str]:
    parameters, traits = (_table(document, section) for section in ("parameters", "traits"))
    if name in parameters and "traits" in sections and isinstance(value, list | dict):
        del parameters[name]  # a range or a distribution makes a parameter personal
        return ["traits", name]
    if name in parameters or name in traits:
        return ["parameters" if name in parameters else "traits", name]
    if name in sections:
        return [name]
    if name in _table(document, "formulas"):
        return ["formulas", name]
    if "traits" not in sections and "parameters" in sections:
        return ["parameters", name]  # an equation model has defaults that its file may leave out
    paths = [
        f"{section}.{key}"
        for section in ("space", "movement", "initial", "timers", "population", "demography")
        for key in _table(document, section)
    ]
    exact = [path for path in paths if path.endswith(f".{name}")]
    hint = suggestion(name, [*parameters, *traits, *paths, *sections])
    raise KeyProblem(
        name, "unknown parameter. " + (f"Did you mean '{exact[0]}'?" if exact else hint)
    )


def _table(document: Document, section: str) -> Document:
    table = document.get(section)
    return table if isinstance(table, dict) else {}

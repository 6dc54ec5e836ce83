"""Writes the pages and the type hints that come from the code: python docs/reference.py"""

import inspect
import json
import re
import runpy
from pathlib import Path
from typing import Literal, get_args, get_origin, is_typeddict

import typer

import abmsim
from abmsim.cli import commands_app
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.base import Section
from abmsim.scenario.sections.equations import EQUATION_SCHEMAS

NOTICE = "<!-- docs/reference.py writes this page from the code. Do not edit it. -->"
KEY_TITLES = "Key", "Default", "Meaning"


def table(titles, rows):
    cells = [[str(it).replace("|", "&#124;") for it in row] for row in (titles, *rows)]
    cells.insert(1, ["---"] * len(titles))
    return "\n".join(f"| {' | '.join(row)} |" for row in cells)


def summary(thing):
    return " ".join((inspect.getdoc(thing) or "").split("\n\n")[0].split())


def sections_in(annotation, path):
    """Yield each table that a key may hold, with its dotted path."""
    if inspect.isclass(annotation) and issubclass(annotation, Section):
        yield annotation, path
    elif get_origin(annotation) is dict:
        yield from sections_in(get_args(annotation)[1], f"{path}.NAME")
    else:
        for part in get_args(annotation):
            yield from sections_in(part, path)


def choices_in(annotation):
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in choices_in(part)]


def key_rows(section):
    meanings = section.meanings()
    for name, field in section.model_fields.items():
        if (key := field.alias or name) == "kind":
            continue
        default, choices = field.default, choices_in(field.annotation)
        is_shown = isinstance(default, int | float | str | list) and default != ""
        shown = "required" if field.is_required() and key != "name" else ""
        values = ", ".join(f"`{json.dumps(it)}`" for it in choices)
        meaning = (meanings.get(key) or meanings[name]) + f" Values: {values}." * (len(choices) > 1)
        yield f"`{key}`", f"`{json.dumps(default)}`" if is_shown else shown, meaning


def key_tables(section, path, seen, level="##"):
    """Yield the tables below a section. `seen` has the paths of each that were given so far."""
    for key, field in zip(section.file_keys(), section.model_fields.values(), strict=True):
        found = dict(sections_in(field.annotation, f"{path}.{key}".lstrip(".")))
        new = {inner: dotted for inner, dotted in found.items() if inner not in seen}
        for inner, dotted in found.items():
            if dotted not in (paths := seen.setdefault(inner, [])):
                yield from (f"`{dotted}` has the same keys as `{first}`." for first in paths[:1])
                paths.append(dotted)
        yield from tables_of(new, level)
        for inner, dotted in new.items():
            yield from key_tables(inner, dotted, seen, "###")


def tables_of(paths, level):
    """Yield the forms that one key may take. What all its kinds share comes once."""
    rows = {it: list(key_rows(it)) for it in paths}
    kinds = [it for it in paths if "kind" in it.model_fields]
    shared = [row for it in kinds[:1] for row in rows[it] if all(row in rows[k] for k in kinds)]
    if shared:
        yield f"{level} `{paths[kinds[0]]}`, of any kind"
        yield table(KEY_TITLES, shared)
    for section, dotted in paths.items():
        kind = choices_in(section.model_fields["kind"].annotation) if section in kinds else ()
        yield f"{level} `{dotted}`" + "".join(f', with `kind = "{it}"`' for it in kind)
        yield summary(section)
        if own := [row for row in rows[section] if row not in shared]:
            yield table(KEY_TITLES, own)


def keys():
    yield "# Scenario keys"
    yield (
        "This page lists every key. [Scenarios](scenarios.md) explains how they work together. "
        "Any file may also have `extends`, which names a bundled scenario or a file to build on."
    )
    yield table(KEY_TITLES, key_rows(Scenario))
    yield from key_tables(Scenario, "", seen := {})
    for model, section in EQUATION_SCHEMAS.items():
        yield f'## Equations, with `model = "{model}"`'
        yield summary(section)
        yield table(KEY_TITLES, key_rows(section))
        yield from key_tables(section, "", seen, "###")


def _commands(group, path):
    for name, command in sorted(group.commands.items()):
        if hasattr(command, "commands"):
            yield from _commands(command, f"{path} {name}")
        else:
            yield f"{path} {name}", command


def option_row(option):
    is_flag = getattr(option, "is_flag", False)
    names = option.opts + option.secondary_opts if option.param_type_name == "option" else []
    value = "" if is_flag else option.metavar or ("VALUE" if names else option.name.upper())
    is_shown = option.default is not None and not is_flag and not option.required
    default = f"`{option.default}`" if is_shown else "required" * option.required
    spelled = f"{' / '.join(names)} {value}".strip().replace("|", "/")
    return f"`{spelled}`", default, option.help


def commands():
    yield "# Commands"
    yield "`abmsim COMMAND --help` prints the same. A mistake in the input gives exit status 2."
    for name, command in _commands(typer.main.get_command(commands_app()), "abmsim"):
        yield f"## {name}"
        yield command.help
        if command.params:
            yield table(("Argument", "Default", "Meaning"), map(option_row, command.params))


def call(name, function):
    """Return how a function is called, without its types."""
    parameters = [
        it.replace(annotation=it.empty)
        for it in inspect.signature(function).parameters.values()
        if it.name != "self"
    ]
    return name + re.sub(
        r"<function (\w+)[^>]*>|<class '.*?(\w+)'>", r"\1\2", str(inspect.Signature(parameters))
    )


def member_rows(kind):
    own = [vars(it) for it in reversed(kind.__mro__) if it.__module__.startswith("abmsim")]
    for name, member in sorted({k: v for it in own for k, v in it.items()}.items()):
        is_method = inspect.isfunction(member) or isinstance(member, classmethod)
        if not name.startswith("_") and (is_method or hasattr(member, "__get__")):
            shown = call(name, getattr(kind, name)) if is_method else name
            yield f"`{shown}`", summary(getattr(kind, name))


def names():
    yield "# Python names"
    yield "These are all the names in `abmsim`. See also [the public interface](python.md)."
    for name in sorted(abmsim.__all__, key=str.lower):
        thing = getattr(abmsim, name)
        yield f"## {name}"
        if is_typeddict(thing):
            yield f"{summary(thing)} See [Scenarios](scenarios.md#scenarios-in-python)."
            continue
        if thing not in (abmsim.InputError, abmsim.Result, abmsim.Person):  # abmsim makes those
            yield f"`abmsim.{call(name, thing)}`"
        text, *listed = re.split(
            r"(?m)^(?:Args|Attributes|Returns|Raises):\n", inspect.getdoc(thing)
        )
        yield text.strip()
        for part in listed:
            rows = re.findall(r"(?m)^    (\*{0,2}\w+): (.*(?:\n        .*)*)", part)
            rows = [(f"`{key}`", " ".join(words.split())) for key, words in rows]
            yield table(("Name", "Meaning"), rows) if rows else "Returns: " + " ".join(part.split())
        if inspect.isclass(thing) and (members := list(member_rows(thing))):
            yield table(("Member", "Meaning"), members)


def pages():
    return {
        Path(__file__).with_name(f"{it.__name__}.md"): "\n\n".join([*it(), NOTICE]) + "\n"
        for it in (keys, commands, names)
    }


if __name__ == "__main__":
    runpy.run_path(str(Path(__file__).with_name("typed_forms.py")), run_name="__main__")
    for file, text in pages().items():
        file.write_text(text, encoding="utf-8")

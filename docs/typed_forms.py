"""The source that editors and mypy read, written from the sections and the public names."""

import inspect
import keyword
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

import abmsim
from abmsim.scenario.documents.attaching import file_keys
from abmsim.scenario.documents.layers import is_merged
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.base import AlsoGivenAs, Section
from abmsim.scenario.sections.equations import EQUATION_SCHEMAS

PACKAGE = Path(__file__).parents[1] / "abmsim"
NOTICE = "`make docs` writes this file from the code. Do not edit it."
HEAD = f'''"""The keys of a scenario as TypedDicts, for editors and type checkers.

{NOTICE}
"""
# ruff: noqa: E501, E741
# fmt: off

from collections.abc import Mapping, Sequence
from datetime import date, time
from os import PathLike
from typing import Any, Literal, Required, TypedDict

from abmsim.scenario.attachments.objects import Array, Graph, Table
from abmsim.scenario.sections.extensions import Extension

Absent = Literal[False] | None
File = str | PathLike[str]
Texts = list[str] | tuple[str, ...]  # as a Sequence, one string would pass for several'''
TABLE = "Mapping[str, "
AGENTS = "A scenario with agents. It is a dict whose keys an editor completes and mypy checks."
EQUATIONS = "A scenario of an equation model, as a dict whose keys mypy checks."


def names_a_file(path):
    document = ""
    for part in reversed(path):
        document = {part: document}
    return any(found == path for _, found, _ in file_keys(document))


def union(choices):
    return " | ".join(sorted(dict.fromkeys(choices), key=lambda it: it in ("Absent", "None")))


class Forms:
    """The text of a TypedDict for each section, each after those that it names."""

    def __init__(self):
        self.texts = {}

    def choices(self, annotation, path):
        """Return the types that a user may give for an annotation."""
        origin, parts = get_origin(annotation), get_args(annotation)
        if origin is Annotated:
            others = [it.kind for it in parts[1:] if isinstance(it, AlsoGivenAs)]
            return [choice for it in (parts[0], *others) for choice in self.choices(it, path)]
        if origin in (Union, UnionType):
            return [choice for it in parts for choice in self.choices(it, path)]
        if origin is Literal:
            return [f"Literal{list(parts)}"]
        if origin is dict:
            entry = self.choices(parts[1], [*path, "NAME"])
            return [f"{TABLE}{union([*entry, 'Absent' if is_merged(path) else 'None'])}]"]
        if origin is list:
            item = union(self.choices(parts[0], [*path, "ITEM"]))
            return ["Texts" if item == "str" else f"Sequence[{item}]", "Array"]
        if issubclass(annotation, Section):
            name = annotation.__name__.lstrip("_") + "Dict"
            if name not in self.texts:
                self.add(name, inspect.getdoc(annotation), self.keys(annotation, path))
            return [name, "Extension"] if "code" in annotation.model_fields else [name]
        return [] if annotation is NoneType else [annotation.__name__]

    def keys(self, section, path):
        """Return the choices of each key of a section, and whether it is required."""
        found = {}
        for key, field in zip(section.file_keys(), section.model_fields.values(), strict=True):
            choices = self.choices(field.rebuild_annotation(), [*path, key])
            if names_a_file([*path, key]):
                choices = [it for it in choices if it != "str"] + ["File", "Table"]
                choices += ["Graph"] * (key == "edges")
            choices += ["Extension"] * (key == "code")
            comes_with_object = key == "kind" and "code" in section.model_fields
            if is_merged(path):  # the scenario that is extended may have it
                found[key] = [*choices, *["Absent"] * (key != "kind")], False
            elif field.is_required():
                found[key] = choices, not comes_with_object
            else:
                found[key] = [*choices, "None"], False
        return found

    def add(self, name, docstring, keys):
        types = {
            key: f"Required[{union(choices)}]" if is_required else union(choices)
            for key, (choices, is_required) in keys.items()
        }
        if any(map(keyword.iskeyword, types)):
            lines = [f'    "{key}": {kind},' for key, kind in types.items()]
            lines = [f'{name} = TypedDict("{name}", {{', *lines, "}, total=False)"]
        else:
            lines = [
                f"class {name}(TypedDict, total=False):",
                f'    """{" ".join(docstring.split(chr(10) * 2)[0].split())}"""\n',
                *(f"    {key}: {kind}" for key, kind in types.items()),
            ]
        self.texts[name] = "\n".join(lines)


def typed_dicts():
    forms, extends = Forms(), {"extends": (["File", "Mapping[str, Any]", "None"], False)}
    forms.add("ScenarioDict", AGENTS, extends | forms.keys(Scenario, []))
    of_any_model = {}
    for section in EQUATION_SCHEMAS.values():
        for key, (choices, _) in forms.keys(section, []).items():
            of_any_model[key] = [*of_any_model.get(key, [[]])[0], *choices], False
    for key, (choices, _) in of_any_model.items():  # mypy cannot choose between two Mappings
        if entries := [it[len(TABLE) : -1] for it in choices if it.startswith(TABLE)]:
            joined = union(" | ".join(entries).split(" | "))
            of_any_model[key] = [f"{TABLE}{joined}]", "Absent"], False
    of_any_model["model"] = [f"Literal{list(EQUATION_SCHEMAS)}"], False
    forms.add("EquationsDict", EQUATIONS, extends | of_any_model)
    return "\n\n\n".join([HEAD, *forms.texts.values()]) + "\n"


def stub():
    """Return the imports that `abmsim.__getattr__` makes on first use."""
    homes = sorted((home, name) for name, home in abmsim._HOMES.items())  # noqa: SLF001
    lines = [f"from abmsim.{home} import {name} as {name}" for home, name in homes]
    head = [f"# {NOTICE}", "# ruff: noqa: I001"]
    return "\n".join([*head, *lines, "", "__version__: str", ""])


def sources():
    return {PACKAGE / "scenario/typed.py": typed_dicts(), PACKAGE / "__init__.pyi": stub()}


if __name__ == "__main__":
    for file, text in sources().items():
        file.write_text(text, encoding="utf-8")

"""Pydantic's findings, reworded for someone who is editing a file."""

import re
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from abmsim.errors import suggestion
from abmsim.scenario.sections.base import KeyProblem

_WORDING = {
    "missing": "is missing. Add it.",
    "union_tag_not_found": "needs a kind. Add it.",
    "int_type": "must be a whole number, not {input!r}.",
    "float_type": "must be a number, not {input!r}.",
    "finite_number": "must be a finite number, not {input!r}.",
    "string_type": "must be text in quotes, not {input!r}.",
    "bool_type": "must be true or false, not {input!r}.",
    "date_type": "must be a date without quotes, such as 2020-03-21; in Python, a date.",
    "list_type": "must be a list in square brackets, not {input!r}.",
    "dict_type": "must be a table of keys and values, not {input!r}.",
    "model_type": "must be a table of keys and values, not {input!r}.",
    "model_attributes_type": "must be a table of keys and values, not {input!r}.",
    "greater_than_equal": "must be {ge:,} or more, not {input!r}.",
    "greater_than": "must be more than {gt:,}, not {input!r}.",
    "less_than_equal": "is {input!r}, and the limit is {le:,}. Lower it.",
    "too_long": "has {actual_length:,} entries, and the limit is {max_length:,}. Remove some.",
    "too_short": "needs at least {min_length} in its list. Add to it.",
}


def first_problem(error: ValidationError, document: Mapping[str, Any]) -> KeyProblem:
    """Return the first finding, at its key as the file spells it."""
    finding = error.errors()[0]
    context, kind = finding.get("ctx", {}), finding["type"]
    path = _file_path(finding["loc"], document)
    if isinstance(cause := context.get("error"), KeyProblem):
        path.append(cause.key)
    if cause is not None:
        message = str(cause)
    elif kind in ("literal_error", "union_tag_invalid"):
        given = str(context.get("tag", finding["input"]))
        known = re.findall(r"'([^']*)'", context.get("expected") or context["expected_tags"])
        path += ["kind"] if "tag" in context else []
        message = f"unknown value '{given}'. {suggestion(given, known)}"
    elif kind in _WORDING:
        if kind == "too_long":  # pydantic stops counting a table's entries at the limit
            context = context | {"actual_length": len(finding["input"])}
        message = _WORDING[kind].format(input=finding["input"], **context)
    else:
        message = f"{finding['msg']}."
    return KeyProblem(".".join(path), message if len(message) < 500 else f"{message[:500]}...")


def _file_path(location: tuple[int | str, ...], table: Any) -> list[str]:
    """Drop the parts that pydantic adds: list positions, and the kind of a section."""
    path, has_kind = [], False
    for part in location:
        is_table = isinstance(table, Mapping)
        if part == "[key]" or (is_table and not has_kind and table.get("kind") == part):
            has_kind = True
        elif isinstance(part, str):
            has_kind = False
            path.append(part)
            table = table.get(part) if is_table else None
    return path

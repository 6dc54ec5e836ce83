"""Finding every formula that a scenario's keys have."""

from collections.abc import Iterator
from typing import Any

from abmsim.scenario.sections.base import Section
from abmsim.scenario.sections.quantities import DurationText, FormulaText, split_unit

Path = tuple[str, ...]


def formulas_in(value: Any, path: Path = ()) -> Iterator[tuple[Path, str]]:
    """Yield the key and the text of each formula in a section. A time comes without its unit."""
    if isinstance(value, FormulaText):
        yield path, value
    elif isinstance(value, DurationText):
        yield path, str(split_unit(value)[0])
    elif isinstance(value, Section | dict):
        for key, inner in value.items() if isinstance(value, dict) else _keys_given(value):
            if inner and not isinstance(inner, int | float):
                yield from formulas_in(inner, (*path, key))
    elif isinstance(value, list):
        for inner in value:
            if not isinstance(inner, int | float):
                yield from formulas_in(inner, path)


def _keys_given(section: Section) -> Iterator[tuple[str, Any]]:
    return ((key, getattr(section, key)) for key in type(section).model_fields)

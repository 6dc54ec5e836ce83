"""The form of each kind of intervention, made from its section of the schema."""

import inspect
import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple, get_args, get_origin

from abmsim.errors import InputError
from abmsim.files.numbers import is_number
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections import quantities
from abmsim.scenario.sections.base import Section
from abmsim.scenario.sections.extensions import PythonAction
from abmsim.scenario.sections.interventions import Intervention
from abmsim.scenario.sections.outcomes import EVENT_SERIES
from abmsim.scenario.sections.rules import CONTACTS, SELF, Rule
from abmsim.scenario.sections.timing import Timed

from .sliders import label_of, settable
from .typed import number_in

_TIMES = ("start", "end", "delay")  # besides plain durations
_USUAL_TIMING = ("start", "end", "cost_per_day")
_YES_OR_NO = {"true": "Yes", "false": "No"}
_RARE = {*Timed.model_fields, "first", "queue", "once_per", "tests", "rings"} - {*_USUAL_TIMING}
_NAMED = {
    "states": ("states", "symptoms", "source", "to", "overflow", "first_dose", "second_dose"),
    "settings": ("settings", "chance"),
    "zones": ("off_in", "close", "capacity", "zone"),
    "groups": ("groups", "later"),
    "values": ("set", "scale"),
    "tests": ("tests",),
}

_NAMED_BY_KEY = {name for names in _NAMED.values() for name in names} | {"uses"}

Shape = Literal["amount", "whole", "time", "word", "one", "some", "pairs", "toml"]


class Box(NamedTuple):
    """One control. Its `path` leads to its key, and `options` are names with their labels."""

    path: tuple[str, ...]
    label: str
    help: str
    shape: Shape
    options: dict[str, str]
    initial: str
    is_needed: bool
    is_rare: bool

    @property
    def key(self) -> str:
        """The key under which the control's entry is stored."""
        return "/".join(self.path)


def kinds() -> dict[str, type[Timed]]:
    """Return each kind of intervention, by its title."""
    sections = [it for it in get_args(get_args(Intervention)[0]) if it is not PythonAction]
    return {it.meanings().get("kind", _kind(it).capitalize()).rstrip("."): it for it in sections}


def _kind(section: type[Section]) -> str:
    return str(get_args(section.model_fields["kind"].annotation)[0])


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for inner in get_args(annotation):
        yield from _parts(inner)


def _options(scenario: Scenario, name: str) -> dict[str, str]:
    is_plan = getattr(scenario.space, "kind", None) == "plan"
    known = {
        "states": {it: scenario.labels.get(it, it) for it in scenario.states},
        "settings": {it: it for it in scenario.all_settings},
        "zones": {it: it for it in (scenario.floor_plan.zones[1:] if is_plan else ())},
        "groups": {it: it for it in scenario.groups},
        "values": {it: label_of(scenario, it) for it in settable(scenario)},
        "tests": {
            name: name for name, it in scenario.interventions.items() if it.kind == "testing"
        },
    }
    return next((known[what] for what, names in _NAMED.items() if name in names), {})


def _options_of_a_rule(scenario: Scenario, name: str) -> dict[str, str]:
    columns = [*scenario.columns] if scenario.town is None else scenario.town.titles
    events = [it for it in scenario.series if it in (*EVENT_SERIES, *scenario.series_of_policies)]
    own = {
        "on": [*scenario.states, *scenario.totals, *events],
        "to": [SELF, CONTACTS, *columns],
        "uses": [*scenario.stocks],
        "set": [*scenario.traits],
    }
    if name in own:
        return {it: scenario.labels.get(it, it) for it in own[name]}
    return _options(scenario, {"enter": "states", "test": "tests"}.get(name, name))


def boxes(section: type[Section], scenario: Scenario, under: Box | None = None) -> list[Box]:
    """Return the controls of a section: its own keys, and then those of its timing."""
    found, meanings = list[Box](), section.meanings()
    names = sorted(section.model_fields.keys() - {"kind"}, key=list(section.model_fields).index)
    own = inspect.get_annotations(section)
    for name in sorted(names, key=lambda it: (it not in own, it in Timed.model_fields)):
        field = section.model_fields[name]
        label, _, help = meanings.get(name, name.replace("_", " ").capitalize()).partition(". ")
        example = re.search(r"Such as (\d.*)\.$", help)
        is_needed = under is None and field.is_required()
        initial = example[1] if example and is_needed else ""
        if isinstance(field.default, int | float) and field.default and under is None:
            initial = f"{field.default:g}"
        parts = [*_parts(field.annotation), *field.metadata]
        box = Box(
            (*(under.path if under else ()), field.alias or name),
            (f"{under.label}: " if under else "") + label.rstrip("."),
            help.removesuffix(example[0] if example else "").strip(),
            "amount",
            _options_of_a_rule(scenario, name) if section is Rule else _options(scenario, name),
            initial,
            is_needed,
            under is not None or name in _RARE,
        )
        found += _shaped(box, name, parts, scenario)
    return found


def _shaped(box: Box, name: str, parts: list[Any], scenario: Scenario) -> list[Box]:
    """Return the control that suits a key's type, or one for each of its inner keys."""
    origins = [get_origin(it) for it in parts]
    is_time = name in _TIMES or any(
        getattr(it, "func", None) is quantities.duration for it in parts
    )
    shape: Shape = "time" if is_time else "amount" if float in parts else "word"
    inner = next((it for it in parts if isinstance(it, type) and issubclass(it, Section)), None)
    if parts[0] is int:
        return [box._replace(shape="whole")]
    if parts[0] is bool:
        return [box._replace(shape="one", options=_YES_OR_NO, is_rare=True)]
    if Literal in origins and float not in parts:
        values = get_args(parts[origins.index(Literal)])
        return [box._replace(shape="one", options=dict(zip(values, values, strict=True)))]
    if origins[0] is dict and name in _NAMED_BY_KEY:
        states = box.options if shape == "word" else {}
        return [
            box._replace(
                path=(*box.path, key),
                label=f"{box.label}: {label}",
                help="",
                shape="one" if states else shape,
                options=states,
                is_needed=False,
            )
            for key, label in box.options.items()
        ]
    if origins[0] is dict:
        return [
            box._replace(shape="toml", help="Such as beta = [[0, 0.03], [60, 0.01]].", is_rare=True)
        ]
    if origins.count(list) > 1:
        return [box._replace(shape="pairs", help="Such as S > V, with commas between pairs.")]
    if list in origins and is_time:  # the form gives one time, and no range
        return [box._replace(shape=shape)]
    if list in origins:
        return [box._replace(shape="some")]
    if inner is not None:
        return boxes(inner, scenario, box)
    return [box._replace(shape="one" if box.options else shape)]


def _value(box: Box, entry: Any) -> Any:
    if box.shape == "some":
        return entry if isinstance(entry, list) else [it.strip() for it in entry.split(",")]
    text = str(entry).strip()
    if box.options == _YES_OR_NO:
        return text == "true"
    if box.shape == "whole" and text.isdecimal():
        return int(text)
    if box.shape == "pairs":
        return [[state.strip() for state in pair.split(">")] for pair in text.split(",")]
    if box.shape == "toml":
        try:
            return tomllib.loads(f"it = {{{text}}}")["it"]
        except tomllib.TOMLDecodeError:
            raise InputError(f"{box.label}: cannot be read. {box.help}") from None
    text = re.sub(r"(?i)^day\s*", "", text) if box.shape == "time" else text
    if box.shape not in ("amount", "time") or not is_number(text.removesuffix("%").strip()):
        return text
    number = number_in(text, box.label)
    return f"{number:.10g} days" if box.shape == "time" else number


def document(
    section: type[Section], controls: list[Box], entries: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the intervention that a filled form stands for. A bare time is in days."""
    found: dict[str, Any] = {"kind": _kind(section)}
    for box in controls:
        entry = entries.get(box.key, box.initial)
        if not (entry.strip() if isinstance(entry, str) else entry):
            if box.is_needed:
                raise InputError(f"{box.label}: is needed.")
            continue
        table = found
        for part in box.path[:-1]:
            table = table.setdefault(part, {})
        table[box.path[-1]] = _value(box, entry)
    return found

"""A call can be written as the docs show it."""

import inspect
import re
from pathlib import Path

import abmsim

OWNERS = (abmsim, abmsim.EpidemicModel, abmsim.Result, abmsim.Person)
OWNERS += (abmsim.Route, abmsim.Action, abmsim.ActionStep, abmsim.Analysis)


def positional(function):
    parameters = inspect.signature(function).parameters.values()
    return [it.name for it in parameters if it.name != "self" and it.kind != it.KEYWORD_ONLY]


def test_arguments_that_the_docs_show_by_position_can_be_given_so():
    pages = (Path(__file__).parents[1] / "docs").glob("*.md")
    text = "\n".join(page.read_text(encoding="utf-8") for page in pages)
    text = re.sub(r"`(count|in_state)\([A-Z]\)`", "", text)  # formulas, and no calls in Python
    checked = []
    for name, listed in re.findall(r"`(?:[\w.]+\.)?(\w+)\(([\w=, *]+)\)`", text):
        shown = [part.split("=")[0].strip() for part in listed.split("*")[0].split(",")]
        shown = list(filter(None, shown))
        functions = [getattr(it, name) for it in OWNERS if name in dir(it)]
        if real := [positional(it)[: len(shown)] for it in functions if callable(it)]:
            assert shown in real, name
            checked.append(name)
    assert {"mean_field", "branch", "animate", "set_array"} <= set(checked)

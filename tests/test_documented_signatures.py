"""A call can be written as the docs show it."""

import inspect
import re
from pathlib import Path

import abmsim

OWNERS = (abmsim, abmsim.EpidemicModel, abmsim.Result, abmsim.Person)


def test_arguments_that_the_docs_show_by_position_can_be_given_so():
    pages = (Path(__file__).parents[1] / "docs").glob("*.md")
    text = "\n".join(page.read_text(encoding="utf-8") for page in pages)
    checked = []
    for name, listed in re.findall(r"`(?:[\w.]+\.)?(\w+)\(([\w=, *]+)\)`", text):
        function = next((getattr(it, name) for it in OWNERS if name in dir(it)), None)
        if callable(function):
            real = [
                it for it in inspect.signature(function).parameters.values() if it.name != "self"
            ]
            parts = [part.strip() for part in listed.split("*")[0].split(",")]
            shown = [part.split("=")[0] for part in parts]
            shown = list(filter(None, shown))
            assert shown == [it.name for it in real if it.kind != it.KEYWORD_ONLY][: len(shown)]
            checked.append(name)
    assert {"mean_field", "branch", "animate", "set_array"} <= set(checked)

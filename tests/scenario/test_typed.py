"""Editors and mypy see the public names, and the keys of a scenario."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import abmsim
from abmsim.scenario.documents.layers import bundled_names, locate
from docs import typed_forms

HEAD = [
    "import datetime",
    "from pathlib import Path",
    "import numpy as np",
    "import abmsim",
    "water: abmsim.Route",
]
RIGHT = [
    '{"extends": Path("a.toml"), "agents": Path("a.csv"), "seed": None, "states": ("S", "I")}',
    '{"traits": {"a": {"by": "age", "bands": np.arange(2), "values": [0, 0.5]}, "b": (0, 1)}}',
    '{"extends": "seir", "space": {"width": 9}, "interventions": {"masks": False}}',
    '{"interventions": {"a": {"kind": "imports", "from": "S", "to": "I", "per_day": 1}}}',
    '{"settings": {"a": water, "b": {"code": water, "weight": 2}}}',
    "abmsim.ScenarioDict(steps=3, start_date=datetime.date(2021, 3, 1))",
]
WRONG = [
    '{"stepz": 3}',
    '{"steps": [3]}',
    '{"states": "SIR"}',
    '{"agents": 3}',
    '{"contact_rule": "all"}',
    '{"space": {"kind": "grid", "widht": 9}}',
    '{"space": {"kind": "grid", "contacts": 9}}',
    '{"space": {"kind": "grid", "width": "9"}}',
    '{"transitions": {"S": {"I": {"probabilty": 0.1}}}}',
    '{"settings": {"home": {"kind": "groups"}}}',
    '{"population": {"ages": {"bands": [0], "shares": [1], "oldest": "ninety"}}}',
    '{"interventions": {"a": {"kind": "mobility", "shar": 0.5}}}',
    '{"interventions": {"a": {"kind": "mobility", "when": {"count": 1, "above": 0.1}}}}',
]
WRONG_CALLS = ['abmsim.run("seir", runs="3")', "abmsim.rnu", 'abmsim.run("seir").save(3)']


def test_the_generated_source_is_current():
    for file, text in typed_forms.sources().items():
        assert file.read_text(encoding="utf-8") == text, f"{file.name} is stale: run `make docs`"


def test_importing_abmsim_imports_nothing_else():
    code = "import sys, abmsim; print([m for m in sys.modules if m.startswith('abmsim.')])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.slow
def test_mypy_flags_each_mistake_and_accepts_every_bundled_scenario(tmp_path):
    pytest.importorskip("mypy")
    lines = [*HEAD, *(f"abmsim.{name}" for name in abmsim.__all__)]
    for number, name in enumerate(bundled_names()):
        document = tomllib.loads(locate(name).read_text(encoding="utf-8"))
        is_of_agents = document.get("model", "agents") == "agents"
        form = "ScenarioDict" if is_of_agents else "EquationsDict"
        lines.append(f"bundled{number}: abmsim.{form} = {document!r}; abmsim.run(bundled{number})")
    lines.append('abmsim.compare({"extends": "seir"}, {"recovery": 0.5, "space.width": 9})')
    first_wrong = len(lines) + len(RIGHT) + 1
    lines += [f"given{n}: abmsim.ScenarioDict = {it}" for n, it in enumerate([*RIGHT, *WRONG])]
    lines += WRONG_CALLS
    (program := tmp_path / "program.py").write_text("\n".join(lines), encoding="utf-8")
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", str(program)]
    root = Path(abmsim.__file__).parents[1]
    said = subprocess.run(command, cwd=root, capture_output=True, text=True, check=False).stdout
    flagged = set(map(int, re.findall(r"program\.py:(\d+): error", said)))
    assert flagged == set(range(first_wrong, len(lines) + 1)), said

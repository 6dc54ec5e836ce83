"""A program written against a release keeps working, and a seed keeps its counts."""

import json
import runpy
from pathlib import Path

import pytest

from tests.release import surface

RELEASE = Path(__file__).parents[1] / "fixtures" / "release-0.1"
COUNTS, NAMES, COMMANDS = (
    json.loads((RELEASE / f"{stem}.json").read_text()) for stem in ("counts", "python", "commands")
)
CORRECTED = {
    "viral-load": {
        "counts": "81c15eeaf2050f318d9794485e875b12ff06a7e6e08328317a22885fb02e879d",
        "infections": "74dadb7df0a7bca6859579b5884d65b92336084cecc6c677cccf54d8980fcf77",
    }
}
"""The scenarios whose released counts were wrong, and the right ones: its two rates compete."""


@pytest.mark.parametrize("name", COUNTS)
def test_a_seed_keeps_its_counts(name):
    assert surface.digests(name) == CORRECTED.get(name, COUNTS[name])


def broken_calls(old, new):
    """Return what keeps a call that suited the `old` arguments from suiting the `new`."""
    positional = [[name for name, kind, _ in it if "POSITIONAL" in kind] for it in (old, new)]
    problems = ["the order"] * (positional[1][: len(positional[0])] != positional[0])
    defaults = [{name: default for name, _, default in it} for it in (old, new)]
    for name, default in defaults[0].items():
        if name not in defaults[1] or default not in ("required", defaults[1][name]):
            problems.append(name)
    return problems + [
        name
        for name, kind, default in new
        if name not in defaults[0] and default == "required" and not kind.startswith("VAR")
    ]


def test_the_comparison_of_arguments_can_fail():
    first, second = ["a", "POSITIONAL_OR_KEYWORD", "required"], ["b", "KEYWORD_ONLY", "1"]
    old = [first, second]
    assert not broken_calls(old, [first, ["b", "POSITIONAL_OR_KEYWORD", "1"]])
    assert broken_calls(old, [first]) == ["b"]
    assert broken_calls(old, [first, ["b", "KEYWORD_ONLY", "2"]]) == ["b"]
    assert broken_calls(old, [*old, ["c", "KEYWORD_ONLY", "required"]]) == ["c"]
    assert broken_calls(old, [["a", "KEYWORD_ONLY", "required"], second]) == ["the order"]


def test_every_public_name_and_argument_stays(tmp_path):
    now = surface.python_names(tmp_path)
    assert NAMES.keys() - now.keys() == set()
    broken = {name: broken_calls(old, now[name] or []) for name, old in NAMES.items() if old}
    assert {name: problems for name, problems in broken.items() if problems} == {}


def test_every_command_and_flag_stays():
    now = surface.commands()
    for command, old in COMMANDS.items():
        assert old.items() <= now[command].items()
        assert "required" not in [now[command][flag] for flag in now[command].keys() - old.keys()]


@pytest.mark.parametrize("script", ["fuzzy_sir", "markov", "sir_iran"])
def test_a_copied_script_still_runs(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ABMSIM_JHU_DIR", str(tmp_path))
    runpy.run_path(RELEASE / "scripts" / f"{script}.py", run_name="__main__")
    assert " agree, " in capsys.readouterr().out
    assert "data:image/png" in Path("results/reproduction/report.html").read_text(encoding="utf-8")


def test_the_copied_scripts_that_take_long_still_run_in_part():
    facility, svisa = (
        runpy.run_path(RELEASE / "scripts" / f"{script}.py") for script in ("facility", "svisa_ca")
    )
    changes = facility["EXPERIMENTS"]["Experiment 4"][0]
    figure = facility["plot_snapshots"]("facility-listing", changes, facility["snapshots"](changes))
    assert len(figure.axes) == 4
    assert svisa["percent"]("svisa-ca", 1, steps=0)["ill"][0][0] == pytest.approx(500 / 1006.1)

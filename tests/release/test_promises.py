"""A program or a scenario file that was written against a release keeps working."""

import runpy
from pathlib import Path

import pytest

from tests.release import surface
from tests.release.releases import FIXTURES, recorded, releases_with


def copies_of(*scripts):
    files = sorted(it for it in FIXTURES.glob("release-*/scripts/*.py") if it.stem in scripts)
    return [pytest.param(it, id=f"{it.parents[1].name}-{it.stem}") for it in files]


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


@pytest.fixture(scope="module")
def names(tmp_path_factory):
    return surface.python_names(tmp_path_factory.mktemp("fit"))


@pytest.mark.parametrize("release", releases_with("python"))
def test_every_public_name_and_argument_stays(release, names):
    released = recorded(release, "python")
    assert released.keys() - names.keys() == set()
    broken = {name: broken_calls(old, names[name] or []) for name, old in released.items() if old}
    assert {name: problems for name, problems in broken.items() if problems} == {}


@pytest.mark.parametrize("release", releases_with("commands"))
def test_every_command_and_flag_stays(release):
    now = surface.commands()
    for command, old in recorded(release, "commands").items():
        # Every call gave a required flag, so it may get a default and no call changes.
        required = {flag for flag, default in old.items() if default == "required"}
        assert required <= now[command].keys()
        assert {it for it in old.items() if it[0] not in required} <= now[command].items()
        assert "required" not in [now[command][flag] for flag in now[command].keys() - old.keys()]


@pytest.mark.parametrize("release", releases_with("keys"))
def test_every_scenario_key_stays_with_its_default(release):
    released, now = recorded(release, "keys"), surface.scenario_keys()
    assert released.keys() - now.keys() == set()
    assert [key for key, old in released.items() if {*old} - {"required", *now[key]}] == []
    old_tables = {key.rpartition(".")[0] for key in released if " = " not in key}
    required = [key for key in now if now[key] == ["required"] != released.get(key)]
    assert [key for key in required if key.rpartition(".")[0] in old_tables] == []


@pytest.mark.slow
@pytest.mark.parametrize("script", copies_of("fuzzy_sir", "markov", "sir_iran"))
def test_a_copied_script_still_runs(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ABMSIM_JHU_DIR", str(tmp_path))
    runpy.run_path(script, run_name="__main__")
    assert " agree, " in capsys.readouterr().out
    assert "data:image/png" in Path("results/reproduction/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("script", copies_of("facility"))
def test_the_copied_script_of_the_facility_still_runs_in_part(script):
    facility = runpy.run_path(script)
    changes = facility["EXPERIMENTS"]["Experiment 4"][0]
    figure = facility["plot_snapshots"]("facility-listing", changes, facility["snapshots"](changes))
    assert len(figure.axes) == 4


@pytest.mark.parametrize("script", copies_of("svisa_ca"))
def test_the_copied_script_of_the_automaton_still_runs_in_part(script):
    percent = runpy.run_path(script)["percent"]
    assert percent("svisa-ca", 1, steps=0)["ill"][0][0] == pytest.approx(500 / 1006.1)

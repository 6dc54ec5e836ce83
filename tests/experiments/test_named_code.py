"""Studies of scenarios whose routes or actions are written in Python."""

import pandas as pd
import pytest

import abmsim
from abmsim import InputError
from tests.extensions.test_route import cholera

VARY = {"infection": (0.01, 0.1)}
CASES = pd.DataFrame({"date": pd.date_range("2021-01-01", periods=4), "new_cases": [2, 3, 2, 4]})
FIT = {"particles": 20, "simulations": 200}
STUDIES = {
    "run": abmsim.run,
    "compare": lambda it, **given: abmsim.compare(it, {"infection": 0.1}, runs=2, **given),
    "sweep": lambda it, **given: abmsim.sweep(it, {"infection": [0.1]}, **given),
    "calibrate": lambda it, **given: abmsim.calibrate(it, CASES, VARY, **FIT, **given),
    "sensitivity": lambda it, **given: abmsim.sensitivity(it, VARY, samples=4, **given),
    "optimise": lambda it, **given: abmsim.optimise(it, VARY, candidates=2, runs=1, **given),
}


class Well(abmsim.Route):
    def __init__(self, level):
        self.level = level

    def exposure(self, step, sources):
        return self.level


def village(level=0.3):
    return cholera({"costs.infections": 1, "limits.peak": 99}, Well(level), people=200, steps=6)


@pytest.mark.parametrize("kind", STUDIES)
def test_a_name_without_its_object_is_refused_before_a_folder_is_made(kind, tmp_path):
    abmsim.run(village(), out=tmp_path / "first")
    with pytest.raises(InputError, match=r"settings\.water: is written in Python"):
        STUDIES[kind](tmp_path / "first/scenario.toml", out=tmp_path / "second")
    assert not (tmp_path / "second").exists()


@pytest.mark.parametrize("kind", ["run", "compare", "sensitivity"])
def test_resuming_needs_a_route_with_the_same_attributes(kind, tmp_path):
    first = STUDIES[kind](village(), out=tmp_path)
    assert repr(STUDIES[kind](village(), out=tmp_path, resume=True)) == repr(first)
    with pytest.raises(InputError, match="another route or action"):
        STUDIES[kind](village(0.4), out=tmp_path, resume=True)


def test_the_report_names_the_code_in_place_of_a_command(tmp_path):
    abmsim.run(village(), out=tmp_path)
    page = abmsim.report(tmp_path).read_text()
    assert "with the code for settings.water, which is Well" in page
    assert "abmsim run" not in page


def test_runs_go_on_from_a_calibrations_folder_as_from_the_calibration(tmp_path):
    fit = STUDIES["calibrate"](village(), seed=1, out=tmp_path)
    onward = {"changes": {"decay": 0.2}, "onward": True, "seed": 2}
    from_folder = abmsim.run(village(), posterior=tmp_path, **onward)
    assert from_folder.counts.equals(abmsim.run(village(), posterior=fit, **onward).counts)

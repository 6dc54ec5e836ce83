"""abmsim removes or replaces only the files that it wrote."""

import json
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import abmsim
from abmsim import InputError
from abmsim.files import tables
from abmsim.scenario.attachments import roster
from abmsim.scenario.saving import scenario_files
from tests.support import listed

STORED = Path(__file__).parents[1] / "fixtures/results-v1"
RUN = ("run", "facility", "--steps", 3, "--seed", 1)
MINE = (
    "parts/thesis.txt",
    "parts/counts/mine.parquet",
    "arms/trial.csv",
    "zones.csv",
    "dl/.video.part",
)
MINE += (".lock", ".notes.txt.7.part", "animation.gif")


def put(folder, *names):
    for name in names:
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_text("mine")


def contents(folder):
    files = (file for file in Path(folder).rglob("*") if file.is_file())
    return {
        file.relative_to(folder).as_posix(): file.read_bytes()
        for file in files
        if not file.name.startswith(".abmsim-")
    }


def cases():
    days = pd.date_range("2021-01-01", periods=70)
    pd.DataFrame({"date": days, "cases": range(100, 170)}).to_csv("cases.csv", index=False)
    return "cases.csv"


@pytest.mark.slow
@pytest.mark.parametrize("first", ["new", "run", "compare", "sweep"])
def test_overwriting_takes_all_earlier_results_and_nothing_else(cli, first):
    """The folders of 0.1.0 have no manifest."""
    if first == "new":
        cli("compare", "facility", "radius=2", "--steps", 3, "--runs", 2, "--out", "o")
    else:
        shutil.copytree(STORED / first, "o")
    put("o", *MINE)
    for command, results in (
        (
            RUN,
            {
                "counts.csv",
                "curves.png",
                "parts/counts/0000-0000000.parquet",
                "scenario.toml",
                "study.json",
            },
        ),
        (("forecast", cases()), {"forecast.csv", "forecast.png"}),
    ):
        assert cli(*command, "--out", "o", "--overwrite").status == 0
        found = contents("o")
        assert {name for name, content in found.items() if content == b"mine"} == {*MINE}
        assert found.keys() - {*MINE} == {*results, "summary.json"}


@pytest.mark.parametrize("flags", [(), ("--overwrite",), ("--resume",)])
@pytest.mark.parametrize(
    "name", ["counts.csv", "summary.json", "study.json", "parts", "animation.gif"]
)
def test_a_users_file_in_the_way_is_refused_before_any_run(cli, monkeypatch, name, flags):
    monkeypatch.delattr("abmsim.engine.run.simulation.Simulation.advance")
    put("o", name, ".lock")
    assert cli(*RUN, "--animate", "--out", "o", *flags).status == 2
    assert contents("o") == {name: b"mine", ".lock": b"mine"}


def test_an_input_is_never_written_over(cli):
    cli(*RUN, "--out", "a")
    Path("b.toml").write_text('extends = "a/scenario.toml"')
    before = contents("a")
    for source in ("a/scenario.toml", "b.toml"):
        status, _, err = cli("run", source, "--out", "a", "--overwrite")
        assert (status, "is an input of this command" in err) == (2, True)
    with pytest.raises(InputError, match="is an input"):
        abmsim.sweep("a/scenario.toml", {"radius": [1]}, out="a", overwrite=True)
    assert contents("a") == before
    assert cli("run", "a/scenario.toml", "--out", "a", "--resume").status == 0


def test_runs_that_a_calibration_of_the_release_wrote_over_are_not_resumed(cli):
    folder = shutil.copytree(STORED / "run", Path("o"))
    (folder / "summary.json").write_text(json.dumps({"format_version": 1, "kind": "calibration"}))
    status, _, err = cli(
        "run", "o/scenario.toml", "--runs", 2, "--record", "--out", "o", "--resume"
    )
    assert (status, "results of another command" in err) == (2, True)
    assert abmsim.load("o").summary["kind"] == "calibration"


def test_a_folder_of_the_release_is_resumed(cli):
    folder = shutil.copytree(STORED / "run", Path("o"))
    (folder / "parts/counts/0000-0000001.parquet").unlink()
    command = ("run", "o/scenario.toml", "--runs", 2, "--record", "--baseline")
    assert cli(*command, "--out", "o", "--resume").status == 0
    assert (folder / "counts.csv").read_bytes() == (STORED / "run/counts.csv").read_bytes()


def test_runs_that_the_release_got_wrong_are_not_mixed_with_right_ones(cli):
    command = ("run", "viral-load", "--steps", 2, "--seed", 1, "--out", "o")
    cli(*command)
    record = Path("o/study.json")
    record.write_text(record.read_text().replace(abmsim.__version__, "0.1.0"))
    part = next(Path("o/parts/counts").glob("*.parquet"))
    right = pd.read_parquet(part)
    right.assign(new_infections=right.new_infections + 1).to_parquet(part)
    status, _, err = cli(*command, "--resume")
    assert (status, "was started with abmsim = 0.1.0" in err) == (2, True)


def test_a_sweep_stores_and_reads_its_agents_once(tmp_path, monkeypatch):
    declared, reads = listed("state\n" + "S\n" * 50 + "I\n", steps=2), []
    vary = {"infection": [0.1, 0.2, 0.3, 0.4]}
    first = abmsim.sweep(declared, vary, seed=1, out=tmp_path)
    assert [file.parent for file in tmp_path.rglob("agents.csv")] == [tmp_path]
    monkeypatch.setattr(roster, "iter_rows", lambda *it: reads.append(it) or tables.iter_rows(*it))
    abmsim.sweep(declared, vary, out=tmp_path, resume=True)
    assert not reads
    assert abmsim.load(tmp_path).counts.equals(first.counts)
    assert len(reads) == 1
    assert abmsim.run(tmp_path / "arms/2/scenario.toml").counts.S[0] == 50


def test_the_hint_to_resume_can_be_pasted(cli, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("abmsim.engine.run.simulation.Simulation.advance", interrupt)
    assert "--out 'my results' --resume" in cli(*RUN, "--out", "my results").err


def test_a_zip_of_a_scenario_and_its_files_runs(cli):
    declared = listed("state\n" + "S\n" * 50 + "I\n")
    with zipfile.ZipFile("scenario.zip", "w") as archive:
        for name, content in (scenario_files(declared) | {"._scenario.toml": b"\0"}).items():
            archive.writestr(f"zipped again/{name}", content)
    assert cli("run", "scenario.zip", "--seed", 1, "--out", "o").status == 0
    assert abmsim.load("o").counts.equals(abmsim.run(declared, seed=1).counts)
    abmsim.EpidemicModel(declared).save("model.zip")
    assert "is a checkpoint" in cli("run", "model.zip").err


def test_load_takes_the_decimal_mark_that_it_asks_for(tmp_path):
    (tmp_path / "summary.json").write_text('{"format_version": 1, "kind": "sir-fit"}')
    (tmp_path / "fitted.csv").write_text('day,n\n1,"1,500"\n2,2500\n')
    with pytest.raises(InputError, match=r'load\(folder, decimal="."\)'):
        abmsim.load(tmp_path)
    found = [abmsim.load(tmp_path, decimal=mark).tables["fitted"].n[0] for mark in ".,"]
    assert found == [1500, 1.5]

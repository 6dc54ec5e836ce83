"""Each release's results folders open whole, and its unfinished ones can be finished."""

import json
import shutil
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import pytest

import abmsim
from abmsim.experiments import corrections
from abmsim.scenario.loading import load_scenario
from tests.release import folders
from tests.release.combinations import write_scenario
from tests.release.counts import digest
from tests.release.releases import assert_as_released, cases, folder_of, recorded


def is_slow(name):
    """Writing a folder draws its figures, which takes a second or more."""
    return name not in ("sweep", "onward")


def unpack(release, name, kind="folders"):
    shutil.unpack_archive(folder_of(release) / kind / f"{name}.zip", name)


def assert_same_tables(release, name):
    """Tables may gain columns."""
    tables, columns = folders.tables(name), recorded(release, "columns")[name]
    digests = {key: digest(tables[key][columns[key]]) for key in columns.keys() & tables.keys()}
    assert_as_released(release, "folders", name, digests)


def skip_if_another_library_searched(name):
    for record in Path(name).glob("*.json"):
        for library, used in json.loads(record.read_bytes()).items():
            if library in ("numpy", "scipy", "pyabc", "SALib", "optuna") and used != version(
                library
            ):
                pytest.skip(f"a search goes on only with the {library} that began it, {used}")


@pytest.mark.parametrize(("release", "name"), cases("folders"))
def test_a_folder_opens_whole(cli, release, name):
    unpack(release, name)
    assert_same_tables(release, name)
    assert abmsim.load(name).summary == json.loads(Path(name, "summary.json").read_bytes())
    assert cli("report", name).status == 0
    assert "<table" in Path(name, "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("release", "name"), cases("folders", is_slow, folders.UNFINISHED))
def test_repeating_the_first_command_finishes_a_folder(cli, release, name):
    folders.write_inputs()
    unpack(release, name, "unfinished")
    if name == "onward":
        unpack(release, "calibrate")
    skip_if_another_library_searched(name)
    with pytest.raises(abmsim.InputError, match="--resume"):
        abmsim.load(name)
    kept = {
        part: part.stat().st_mtime_ns
        for table in ("counts", "trials")
        for part in Path(name, "parts", table).glob("*.parquet")
    }
    outcome = cli(*folders.arguments(name), "--resume")
    assert outcome.status == 0, outcome.err
    assert kept
    assert kept == {part: part.stat().st_mtime_ns for part in kept}
    assert_same_tables(release, name)


@pytest.mark.parametrize(("release", "name"), cases("folders", is_slow, ["posterior", "onward"]))
def test_runs_draw_from_a_stored_calibration(cli, release, name):
    unpack(release, "calibrate")
    assert cli(*folders.arguments(name)).status == 0
    assert_same_tables(release, name)


@pytest.mark.parametrize(
    ("release", "name"), cases("folders", is_slow, ["sweep", "sensitivity", "calibrate"])
)
def test_other_values_are_refused_and_other_words_are_not(cli, release, name):
    folders.write_inputs()
    unpack(release, name, "unfinished")
    skip_if_another_library_searched(name)
    command, before = (*folders.arguments(name), "--resume"), contents(name)
    outcome = cli(*command, "--set", "initial.I=30")
    assert (outcome.status, "a different scenario" in outcome.err) == (2, True)
    assert before.items() <= contents(name).items()
    assert cli(*command, "--set", 'about="Other words."').status == 0
    assert_same_tables(release, name)
    assert "a different scenario" in cli(*command, "--set", "initial.I=30").err


def contents(folder):
    return {file: file.read_bytes() for file in Path(folder).rglob("[!.]*.*")}


def test_a_later_version_resumes_only_the_runs_that_it_would_repeat(cli, monkeypatch):
    monkeypatch.setattr(corrections, "__version__", "9.0.0")
    unpack("0.2", "sweep", "unfinished")
    assert cli(*folders.arguments("sweep"), "--resume").status == 0
    for name, is_same in {"town-tests-screening": False, "town-screening": True}.items():
        scenario = load_scenario(write_scenario(name, "."))
        assert corrections.has_same_counts("0.2.0", scenario) == is_same
        assert not corrections.has_same_counts("10.0.0", scenario)


@pytest.mark.slow
def test_a_stored_run_that_a_correction_changes_is_not_resumed(cli):
    folders.write_inputs()
    unpack("0.2", "air", "unfinished")
    part = next(Path("air", "parts", "counts").glob("*.parquet"))
    counts = pd.read_parquet(part)
    counts.loc[counts.index[-1], "reported"] += 1
    counts.to_parquet(part)
    before = contents("air")
    outcome = cli(*folders.arguments("air"), "--resume")
    assert (outcome.status, "was started with abmsim = 0.2.0" in outcome.err) == (2, True)
    assert before == contents("air")

"""A results folder of each kind: the command that writes it, and the tables that it gives."""

import errno
import os
import zipfile
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import pandas as pd

import abmsim
from abmsim.cli import main
from tests.release.combinations import write_scenario

_SCHOOL = "boarding-school --seed 1"
_COSTS = "--set costs.infections=1 --limit peak=250"
COMMANDS = {
    "run": "run facility --seed 1 --runs 3 --steps 30 --set radius=8 --record --baseline",
    "compare": "compare facility facility-masks radius=9 --seed 1 --runs 2 --steps 20",
    "sweep": f"sweep {_SCHOOL} --vary recovery=0.3,0.6 --runs 2 --steps 30",
    "building": "run office --seed 1 --runs 2 --steps 90 --set transmission=20",
    "equations": "run fuzzy-sir --seed 1 --steps 20",
    "air": "run building-air-tests-space_tracing.toml --seed 1 --runs 2 --steps 40",
    "places": "run town-places-tests-tracing-vaccination-beds.toml --seed 1 --runs 2 --record",
    "by": "compare town-by_age-beds.toml beta=0.03 --seed 1 --runs 2 --steps 10 --by age=0,40",
    "uncertainty": f"compare {_SCHOOL} recovery=1 --uncertain transmission=1:3 --runs 3 {_COSTS}",
    "calibrate": f"calibrate {_SCHOOL} ill.csv --observe I --vary recovery=0.2:1 --particles 20 "
    "--simulations 200",
    "posterior": f"run {_SCHOOL} --posterior calibrate --runs 2",
    "onward": f"run {_SCHOOL} --posterior calibrate --onward --runs 2",
    "sensitivity": f"sensitivity {_SCHOOL} --vary recovery=0.2:1 --vary transmission=1:3 "
    "--samples 8 --outcome peak",
    "optimise": f"optimise {_SCHOOL} --vary recovery=0.2:1 --candidates 4 --runs 4 {_COSTS}",
    "fit-sir": "fit sir cases.csv --population 100000 --periods 1",
    "fit-markov": "fit markov cases.csv --population 100000",
    "forecast": "forecast cases.csv --hub-location 06 --hub-target cases --hub-model team-model",
    "backtest": "forecast cases.csv --backtest --from 2021-03-07 --to 2021-03-14",
    "rt": "rt cases.csv --serial-interval 5,2",
    "check": "check town-places-tests-tracing-vaccination-beds.toml",
}
"""`r0` writes no folder."""

UNFINISHED = (
    *("run", "compare", "sweep", "building", "air", "places", "by", "uncertainty", "onward"),
    *("calibrate", "sensitivity", "optimise"),
)


def write_inputs():
    """Write the files that the commands name, in the current folder."""
    for name in {word for it in COMMANDS.values() for word in it.split() if ".toml" in word}:
        write_scenario(name.removesuffix(".toml"), ".")
    wave = [1 + 160_000 // (1_600 + (day - 60) ** 2 * 4) for day in range(100)]
    dates = pd.date_range("2021-01-01", periods=len(wave))
    cases = pd.DataFrame({"date": dates, "cases": wave, "deaths": [it // 9 for it in wave]})
    cases.to_csv("cases.csv", index=False)
    pd.DataFrame({"date": dates[:6], "cases": [3, 9, 30, 90, 190, 260]}).to_csv(
        "ill.csv", index=False
    )


def arguments(name):
    return [*COMMANDS[name].split(), "--out", name]


def write_folder(name):
    try:
        main(arguments(name))
    except SystemExit as stop:
        if stop.code:
            raise


def leave_unfinished(name):
    """Run a command on a disk that is full once one batch of runs is on it."""

    def fill_up(_):
        if any(it.parent.name in ("counts", "trials") for it in Path(name).rglob("*.parquet")):
            raise OSError(errno.ENOSPC, "No space left on device")

    with patch.object(os, "fsync", fill_up), suppress(SystemExit):
        main(arguments(name))
    assert not Path(name, "summary.json").exists(), name


def pack(folder, file):
    """Store a folder as a zip, without its figures."""
    with zipfile.ZipFile(file, "w") as archive:
        for it in sorted(Path(folder).rglob("*")):
            if it.is_file() and it.suffix != ".png":
                member = zipfile.ZipInfo(it.relative_to(folder).as_posix())
                archive.writestr(member, it.read_bytes(), zipfile.ZIP_DEFLATED)


def tables(folder):
    """Return every table that `abmsim.load` gives, by the way to it."""
    loaded = abmsim.load(folder)
    if not isinstance(loaded, abmsim.Result):
        return loaded.tables
    is_stored = Path(folder, "baseline.csv").exists()  # otherwise it would be solved anew
    found = _members(loaded, without=[] if is_stored else ["baseline"])
    for name in found.keys() & {"transmission", "building"}:
        found |= {f"{name}.{inner}": it for inner, it in _members(found[name]).items()}
    return {name: it for name, it in sorted(found.items()) if isinstance(it, pd.DataFrame)}


def _members(thing, without=()):
    found = {}
    for name in (it for it in dir(thing) if not it.startswith("_") and it not in without):
        with suppress(abmsim.InputError):  # it is for another kind of study
            found[name] = getattr(thing, name)
    return found

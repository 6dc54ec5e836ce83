import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from abmsim.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

REFERENCE = Path(os.environ.get("ABMSIM_REFERENCE", Path(__file__).parents[2] / "shared"))


def _reference_folder(name):
    if not (REFERENCE / name).is_dir():
        pytest.skip(f"needs third-party files: set ABMSIM_REFERENCE to a folder holding {name}/")
    return REFERENCE / name


@pytest.fixture(scope="session")
def real_data():
    """Published surveillance files, which the project may not redistribute."""
    return _reference_folder("data")


@pytest.fixture(scope="session")
def expected_ensembles():
    """Means and deviations from a separate implementation of the models."""
    return _reference_folder("expected") / "ensembles.csv"


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run `abmsim ARGUMENTS...` in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run

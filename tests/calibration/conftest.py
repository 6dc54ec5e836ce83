"""A small outbreak with few beds, calibrated once as if each agent were 1,000 people."""

import pandas as pd
import pytest

import abmsim
from abmsim.scenario.loading import load_agent_scenario
from abmsim.scenario.saving import scenario_files
from tests.calibration.ward import DAYS, QUICK, SCALE, ward


@pytest.fixture(scope="session")
def ward_fit():
    counts = abmsim.run(ward(), seed=9).counts
    cases = pd.DataFrame(
        {
            "date": pd.date_range("2024-01-01", periods=DAYS),
            "new_cases": SCALE * counts["new_infections"][1 : DAYS + 1].to_numpy(),
        }
    )
    return abmsim.calibrate(ward(), cases, {"beta": (0.2, 0.6)}, population=1000 * SCALE, **QUICK)


@pytest.fixture(scope="session")
def released_folder(ward_fit, tmp_path_factory):
    """The same as release 0.2 stored it: no checksums, and no scale or verdict in its scenario."""
    folder = ward_fit.save(tmp_path_factory.mktemp("fit"))
    ward_fit.fitting_runs[["run", "infections"]].to_csv(folder / "fitting_runs.csv", index=False)
    plain = load_agent_scenario(
        ward_fit.scenario, {"calibration": False, "people_per_agent": False}
    )
    (folder / "scenario.toml").write_bytes(scenario_files(plain)["scenario.toml"])
    return folder

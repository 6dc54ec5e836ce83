import numpy as np
import pandas as pd
import pytest

import abmsim
from benchmarks.calibration_coverage import PRIORS, SCHOOL, simulated, study
from tests.support import assert_share, scenario

QUICK = {"particles": 20, "simulations": 200, "seed": 1}


def test_known_values_are_recovered_with_about_the_stated_coverage():
    found = pd.concat(study(number, 40, 600) for number in range(4))
    assert_share(found.covered.sum(), len(found), 0.9)
    assert found.width.mean() < 0.45  # the prior alone would give 0.9


def test_weekly_incidence_with_reporting_and_scale():
    declared = scenario(
        steps=42, initial={"S": 2000}, transitions={"S": {"I": {"probability": "infection"}}}
    )
    weeks = 1e6 * 0.25 * -np.diff(0.95 ** np.arange(0, 43, 7))
    cases = pd.DataFrame(
        {"date": pd.date_range("2021-01-07", periods=6, freq="7D"), "new_cases": weeks.round()}
    )
    vary = {"infection": (0, 0.2), "reporting": (0, 1)}
    found = abmsim.calibrate(
        declared, cases, vary, population=1e6, particles=50, simulations=1500, seed=1
    )
    assert (found.parameters.low < [0.05, 0.25]).all()
    assert (found.parameters.high > [0.05, 0.25]).all()
    assert found.parameters["median"].tolist() == pytest.approx([0.05, 0.25], rel=0.15)
    assert "Step 0 is 2020-12-31." in found.notes


def test_the_boarding_school(cli, real_data):
    file = real_data / "outbreaks/influenza_england_1978_school.csv"
    vary = ("--vary", "transmission=0.5:4", "--vary", "recovery=0.1:1")
    options = (
        "--observe",
        "I",
        "--particles",
        60,
        "--simulations",
        1800,
        "--seed",
        1,
        "--out",
        "o",
    )
    assert (
        cli(
            "calibrate", "boarding-school", file, "--cases-column", "in_bed", *vary, *options
        ).status
        == 0
    )
    folder = abmsim.load("o")
    assert folder.summary["share_inside_band"] > 0.7
    # Rates mean a little less in 3-hour steps than in the equations, so compare what they give.
    infecting, recovering = 1 - np.exp(-folder.tables["parameters"]["median"] / 8)
    assert 8 * np.log(1 + infecting - recovering) == pytest.approx(1.669 - 0.443, rel=0.25)
    assert 8 * recovering == pytest.approx(0.443, rel=0.25)
    assert abmsim.run("o/scenario.toml", seed=1, runs=20).outcomes.peak.max() > 250


def test_the_result_is_the_same_anywhere():
    distributed = pytest.importorskip("distributed")
    cases, vary = simulated({}, 1), PRIORS | {"initial.I": (1, 20)}

    def posterior(**where):
        return abmsim.calibrate(
            "boarding-school", cases, vary, observe="I", changes=SCHOOL, **QUICK, **where
        ).posterior

    alone = posterior(threads=1)
    assert (alone["initial.I"] % 1 == 0).all()
    assert posterior(threads=2).equals(alone)
    with distributed.Client(
        processes=False, dashboard_address="127.0.0.1:0", set_as_default=False
    ) as client:
        assert posterior(scheduler=client).equals(alone)


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (("--vary", "transmision=1:2"), "Did you mean 'transmission'"),
        (("--vary", "recovery=2:1"), "LOW:HIGH"),
        (("--vary", "recovery=1"), "LOW:HIGH"),
        (("--vary", "recovery=-0.2:1"), "0 or more"),
        (("--vary", "recovery=0:1", "--observe", "i"), "Did you mean 'I'"),
    ],
)
def test_mistakes(cli, extra, message):
    simulated({}, 1).to_csv("cases.csv", index=False)
    status, _, err = cli("calibrate", "boarding-school", "cases.csv", *extra)
    assert (status, message in err) == (2, True), err

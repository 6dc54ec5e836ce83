from threading import get_ident

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import abmsim
from abmsim.engine.run.simulation import Simulation
from benchmarks.calibration_coverage import PRIORS, SCHOOL, simulated
from tests.support import scenario

QUICK = {"particles": 20, "simulations": 200, "seed": 1}


@pytest.mark.slow
def test_intervals_cover_as_often_as_they_claim():
    """Of 40 intervals, 90% would hold fewer than 31 once in 200 times, and 60% more once in 60."""
    transitions = {
        "S": {"I": {"probability": "infection"}},
        "I": {"R": {"probability": "recovery"}},
    }
    declared = scenario(steps=8, initial={"S": 200}, movement=None, transitions=transitions)
    priors, covered, widths = {"infection": (0.05, 0.6), "recovery": (0.05, 0.6)}, 0, []
    for number in range(20):
        truth = np.random.default_rng(number).uniform(0.05, 0.6, 2)
        ill = abmsim.run(declared, changes=dict(zip(priors, truth, strict=True)), seed=99 + number)
        dates = pd.date_range("2021-01-01", periods=8)
        cases = pd.DataFrame({"date": dates, "new_cases": ill.counts.I[1:].to_numpy()})
        options = {"particles": 30, "simulations": 300, "seed": number, "threads": 1}
        found = abmsim.calibrate(declared, cases, priors, observe="I", **options).parameters
        covered += ((found.low <= truth) & (truth <= found.high)).sum()
        widths.extend((found.high - found.low) / 0.55)
    assert stats.binom.cdf(covered, 40, 0.9) > 0.01, covered
    assert np.mean(widths) < 0.45  # the prior alone would give 0.9


def interrupted(after):
    def progress(done, total):
        if done >= after:
            raise KeyboardInterrupt

    return progress


@pytest.mark.slow
def test_a_calibration_is_locked_heeds_an_interrupt_and_resumes(tmp_path, monkeypatch):
    cases, started, advance = simulated({}, 1), [], Simulation.advance
    monkeypatch.setattr(Simulation, "advance", lambda *it: started.append(1) or advance(*it))

    def calibrate(**options):
        started.clear()
        job = {"observe": "I", "changes": SCHOOL, "threads": 1, **QUICK, **options}
        return abmsim.calibrate("boarding-school", cases, PRIORS, **job)

    def rival(*_):
        with pytest.raises(abmsim.InputError, match="another process"):
            abmsim.run("seir", out=tmp_path, overwrite=True)
        raise KeyboardInterrupt

    whole, needed = calibrate(), len(started)
    with pytest.raises(KeyboardInterrupt):
        calibrate(out=tmp_path, progress=rival)
    assert len(started) == 1
    with pytest.raises(KeyboardInterrupt):
        calibrate(out=tmp_path, resume=True, progress=interrupted(73))
    with pytest.raises(abmsim.InputError, match="not finished"):
        abmsim.load(tmp_path)
    with pytest.raises(abmsim.InputError, match="particles = 20, not 21"):
        calibrate(out=tmp_path, resume=True, particles=21, simulations=210)
    with pytest.raises(abmsim.InputError, match="results of another command"):
        abmsim.run("seir", out=tmp_path, resume=True)
    resumed = calibrate(out=tmp_path, resume=True, seed=None)
    assert len(started) == needed - 70
    assert resumed.posterior.equals(whole.posterior)
    assert (
        abmsim.load(tmp_path).tables["predictive"]["median"].tolist()
        == whole.predictive["median"].tolist()
    )


def test_no_more_runs_start_at_once_than_fit(monkeypatch):
    threads, advance = set(), Simulation.advance
    monkeypatch.setattr(Simulation, "advance", lambda *it: threads.add(get_ident()) or advance(*it))
    monkeypatch.setattr("abmsim.experiments.executors.available_bytes", lambda: 50_000)
    monkeypatch.setattr("abmsim.engine.run.scheduler.MOST_THREADS", 1)  # within a run this small
    abmsim.calibrate("boarding-school", simulated({}, 1), PRIORS, observe="I", threads=4, **QUICK)
    assert threads == {get_ident()}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"observe": ["I", "R"]}, "no column for 'I'"),
        ({"observe": {"I": ["new_cases", "other"]}}, "takes the name of one column"),
        ({"observe": [["I"]]}, "takes a series, or a mapping"),
        ({"vary": {"recovery": [0.1, [0.5, 1]]}}, "must be two numbers"),
        ({"vary": {("recovery", "transmission"): (0.1, 1)}}, "not the name of one key"),
        ({"reporting": [0.5]}, "Give a number"),
        ({"out": ["a"]}, "path of one folder"),
    ],
)
def test_an_argument_of_the_wrong_shape_is_refused(given, message):
    with pytest.raises(abmsim.InputError, match=message):
        abmsim.calibrate("boarding-school", simulated({}, 1), **{"vary": PRIORS, **given})


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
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

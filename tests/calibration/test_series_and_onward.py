import numpy as np
import pandas as pd
import pytest

import abmsim
from abmsim import InputError
from abmsim.inference.calibration.reporting import KEYS, Observed, noise_in
from abmsim.inference.reports import by_date, reports
from tests.support import scenario

DAYS = 28
WEEKDAYS = np.array([1.5, 1.3, 1.1, 1.1, 1.0, 0.6, 0.4])
QUICK = {"particles": 30, "simulations": 450, "seed": 1}
LOCKDOWN = {"interventions.lockdown": {"kind": "change", "scale": {"infection": 0}}}


def town(**changes):
    return scenario(
        changes,
        steps=DAYS,
        states=["S", "I", "R", "D"],
        dead=["D"],
        initial={"S": 4900, "I": 100},
        space=None,
        movement=None,
        settings={"all": {"kind": "matrix", "contacts": 1}},
        parameters={"infection": 0.3, "dying": 0.02},
        transitions={
            "S": {"I": {"rate": "infection", "contact": True}},
            "I": {"D": {"probability": "dying"}, "R": {"probability": 0.15}},
        },
    )


@pytest.fixture(scope="module")
def cases():
    counts = abmsim.run(town(), seed=9).counts
    return pd.DataFrame(
        {
            "date": pd.date_range("2024-01-01", periods=DAYS),
            "new_cases": (counts["new_infections"][1:] * np.resize(WEEKDAYS, DAYS)).round(),
            "new_deaths": counts["D"].diff()[1:],
        }
    )


@pytest.fixture(scope="module")
def fitted(cases):
    observe = {"new_infections": "new_cases", "new_deaths": "new_deaths"}
    vary = {"infection": (0.1, 0.6), "dying": (0, 0.1)}
    return abmsim.calibrate(town(), cases, vary, observe=observe, **QUICK)


@pytest.mark.slow
def test_deaths_beside_cases_pin_down_the_chance_of_dying(fitted):
    found = fitted.parameters.set_index("parameter")
    assert found.low["dying"] < 0.02 < found.high["dying"] < 0.04
    assert 0.25 < found.low["infection"] < 0.3 < found.high["infection"] < 0.37
    assert len(fitted.plot().axes) == 4


def test_the_band_allows_for_a_weekday_cycle(cases, fitted):
    assert noise_in(reports(by_date(cases), "cases")) == pytest.approx(
        WEEKDAYS.std(ddof=1), abs=0.08
    )
    band = fitted.predictive.query("series == 'new_infections'")
    assert band["observed"].between(band["low"], band["high"]).mean() >= 0.8


def test_a_delay_keeps_the_number_of_reports_and_moves_their_mean_by_itself():
    course, steps = np.zeros(80), np.arange(80)
    course[10] = 10**6
    how = dict(zip(KEYS, (1, 6, 0), strict=True))
    late = Observed("x", True, steps[:-1], steps[1:], how).reports(
        course, 1, 1, np.random.default_rng(1)
    )
    assert late.sum() == pytest.approx(10**6, abs=20)
    assert late @ steps[1:] / 10**6 == pytest.approx(16, abs=0.01)


def test_runs_go_on_from_those_that_fit_and_policies_start_after_the_counts(fitted, tmp_path):
    fitted.save(tmp_path)
    result = abmsim.compare(
        town(), LOCKDOWN, posterior=tmp_path, onward=True, steps=DAYS + 10, runs=40, seed=3
    )
    base, policy = (rows for _, rows in result.counts.groupby("scenario", sort=False))
    past = base.query(f"step <= {DAYS}").groupby("run")["new_infections"].sum()
    assert set(past) <= set(fitted.fitting_runs["infections"])
    assert (policy.groupby("run")["new_infections"].sum() == past).all()
    future = base.query(f"step > {DAYS}").groupby("run")["new_infections"].sum()
    assert future.groupby(result.draws["infection"]).nunique().max() > 1  # each has its own draws


def test_going_on_in_another_scenario_than_the_fitted_one_is_refused(fitted):
    with pytest.raises(InputError, match="does not repeat the runs that fit"):
        abmsim.run(town(**{"initial.I": 10}), posterior=fitted, onward=True, steps=40, seed=1)
    with pytest.raises(InputError, match="more --steps"):
        abmsim.run(town(), posterior=fitted, onward=True)

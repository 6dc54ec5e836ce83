"""A fit that cannot be trusted says so, wherever it is used."""

import numpy as np
import pandas as pd
import pytest

import abmsim
from abmsim.experiments.fit_quality import fit_warnings
from tests.calibration.ward import QUICK, ward

DATES = pd.date_range("2024-01-01", periods=28)


def warnings_of(observed, median, weights=(1,) * 50, **summary):
    band = {"low": 0, "median": median, "high": 10**6}
    tables = {
        "predictive": pd.DataFrame({"date": DATES, "observed": observed, **band}),
        "posterior": pd.DataFrame({"weight": weights}),
    }
    return " ".join(fit_warnings(ward(), summary, tables))


def test_noise_around_the_median_is_no_error():
    rng, wave = np.random.default_rng(1), 500 * np.hanning(28)
    assert not warnings_of(rng.poisson(wave * np.resize([1.4, 0.6], 28)), wave)
    assert not warnings_of(rng.poisson(0.6, 28), 0)


def test_a_wide_band_hides_no_missed_wave():
    observed = np.r_[np.full(26, 100), 1000, 900]
    assert "On 2024-01-27 it gives 100, and 1,000 were reported" in warnings_of(observed, 100)


def test_few_effective_particles_and_few_agents():
    assert "only 1.6 effective particles of 50" in warnings_of(9, 9, [3, 1, *[0] * 48])
    assert "only 28 agents" in warnings_of(500, 500, scale=1000, reporting=0.5)
    assert not warnings_of(5000, 5000, scale=1000, reporting=0.5)


@pytest.fixture(scope="module")
def late_wave():
    """Deaths that come when the scenario's outbreak is over, and cases that never come."""
    deaths = np.r_[np.zeros(26), 900, 900]
    cases = pd.DataFrame({"date": DATES, "new_cases": 0, "new_deaths": deaths})
    vary = {"beta": (0, 1), "transitions.W.D.rate": (0.1, 0.2)}
    return abmsim.calibrate(ward(), cases, vary, observe=["new_infections", "new_deaths"], **QUICK)


@pytest.mark.slow
def test_the_warning_goes_with_the_posterior(late_wave, tmp_path, capsys):
    warning = "The fit to new_deaths is poor"
    folder = late_wave.save(tmp_path / "fit")
    page = abmsim.report(folder).read_text(encoding="utf-8")
    assert warning in page.partition("class=answer")[2].partition("</p>")[0]
    assert warning in " ".join(late_wave.notes)
    result = abmsim.run(ward(), posterior=folder, seed=1, out=tmp_path / "run")
    assert warning in capsys.readouterr().err
    assert warning in repr(result)
    assert warning in abmsim.report(tmp_path / "run").read_text(encoding="utf-8")
    search = abmsim.sensitivity(folder / "scenario.toml", {"beds": (0, 9)}, samples=4, seed=1)
    assert warning in repr(search)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "ends", "daily", "is_advised"),
    [
        ("beta", (0, 5), 0, False),
        ("beta", (0.2, 5), 0, True),
        ("reporting", (0, 1), 500, False),
    ],
)
def test_a_wider_range_is_advised_only_where_there_is_one(key, ends, daily, is_advised):
    cases = pd.DataFrame({"date": DATES[:5], "new_cases": daily})
    found = abmsim.calibrate(ward(), cases, {key: ends}, **QUICK | {"simulations": 500})
    assert np.abs(found.parameters["median"][0] - np.array(ends)).min() < 0.1 * np.ptp(ends)
    assert ("Try a wider one" in " ".join(found.notes)) == is_advised


def test_deaths_are_fitted_to_the_column_of_deaths():
    cases = pd.DataFrame({"date": DATES[:5], "new_cases": 30, "new_deaths": 1})
    found = abmsim.calibrate(ward(), cases, {"beta": (0.2, 0.6)}, observe="new_deaths", **QUICK)
    assert (found.predictive["observed"] == 1).all()

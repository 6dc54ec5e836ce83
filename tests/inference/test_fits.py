import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import abmsim

IRAN = {"start": "2020-02-19", "end": "2020-12-21", "method": "paper"}


def jhu(real_data, country):
    columns = {}
    for kind, name in (("cases", "confirmed"), ("deaths", "deaths"), ("recovered", "recovered")):
        rows = pd.read_csv(real_data / "jhu" / f"time_series_covid19_{name}_global.csv")
        main = rows[(rows["Country/Region"] == country) & rows["Province/State"].isna()]
        columns[f"total_{kind}"] = main.iloc[0, 4:].astype(float)
    table = pd.DataFrame(columns)
    return table.assign(date=pd.to_datetime(table.index, format="%m/%d/%y"))


def outbreak(seed, over=1e-9):
    """Beta falls from 0.25 to 0.11 around 2021-02-10, `over` some days, in a million people."""

    def slope(day, state):
        new = np.exp(np.interp(day, [40 - over / 2, 40 + over / 2], np.log([0.25, 0.11])))
        new *= state[0] * state[1] / 1e6
        return -new, new - state[1] / 7

    solved = solve_ivp(slope, (0, 84), (1e6, 200), t_eval=range(85), rtol=1e-9, max_step=0.5)
    counts = np.random.default_rng(seed).negative_binomial(50, 50 / (50 - np.diff(solved.y[0])))
    return pd.DataFrame({"date": pd.date_range("2021-01-01", periods=84), "new_cases": counts})


def named(fit, name):
    return fit.parameters[fit.parameters.parameter == name]


@pytest.mark.slow
def test_intervals_cover_the_true_rates():
    fits = [abmsim.fit_sir(outbreak(s), population=1e6, periods=["2021-02-10"]) for s in range(15)]
    betas = pd.concat(named(fit, "beta").assign(true=[0.25, 0.11]) for fit in fits)
    assert betas.true.between(betas.low, betas.high).sum() >= 25  # 28.5 less three deviations
    assert (betas.high - betas.low).max() < 0.02


@pytest.mark.parametrize(("over", "is_gradual"), [(1e-9, False), (15, True)])
def test_a_gradual_change_is_told_from_a_sudden_one(over, is_gradual):
    fit = abmsim.fit_sir(outbreak(2, over), population=1e6, periods=["2021-02-10"])
    assert any("gradually" in note for note in fit.notes) == is_gradual
    assert list(named(fit, "beta").estimate) == pytest.approx([0.25, 0.11], abs=0.01)


def test_the_change_is_found_unaided():
    betas = named(abmsim.fit_sir(outbreak(0), population=1e6), "beta")
    assert list(betas.estimate) == pytest.approx([0.25, 0.11], abs=0.01)


def test_weekly_rows_give_daily_rates():
    weekly = outbreak(1).resample("W-THU", on="date").sum().reset_index()
    fit = abmsim.fit_sir(weekly.iloc[:5], population=1e6, periods=1)
    assert named(fit, "beta").estimate.item() == pytest.approx(0.25, abs=0.015)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "population"),
        ({"population": 100}, "cannot give"),
        ({"periods": 50}, "from 1 to 12"),
        ({"periods": ["2022-01-01"]}, "rows or more"),
        ({"start": "2022-01-01"}, "No data"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(abmsim.InputError, match=message):
        abmsim.fit_sir(outbreak(0), **options)


def test_iran_in_the_papers_form(real_data, tmp_path):
    iran = jhu(real_data, "Iran")
    dates = ["2020-04-30", "2020-06-10", "2020-08-31", "2020-11-28"]
    assert round(abmsim.fit_sir(iran, periods=dates, **IRAN).rmse) == 674
    saved = pd.read_csv(abmsim.fit_sir(iran, periods=5, **IRAN).save(tmp_path) / "fitted.csv")
    assert len(saved) == 307
    assert np.sqrt(((saved.observed - saved.fitted) ** 2).mean()) <= 674


def test_boarding_school(real_data):
    school = pd.read_csv(real_data / "outbreaks" / "influenza_england_1978_school.csv")
    fit = abmsim.fit_sir(school.assign(new_cases=school.in_bed), population=763, prevalence=True)
    assert list(fit.parameters.estimate[:2]) == pytest.approx([1.669, 0.443], abs=0.001)


def test_french_chain(real_data):
    places = pd.read_csv(real_data / "jhu" / "UID_ISO_FIPS_LookUp_Table.csv")
    population = places.set_index("Combined_Key").Population["France"]
    fit = abmsim.fit_markov(jhu(real_data, "France"), population=population, end="2021-12-31")
    expected = [0.0008, 0.0030, 0.0089, 0.0401, 0.0706, 0.0874, 0.1048, 0.1496]
    assert list(fit.transitions.p10[:8]) == pytest.approx(expected, abs=1e-4)
    assert set(fit.transitions.recoveries) == {"assumed"}


def test_reported_recoveries_are_used_until_they_collapse(real_data):
    fit = abmsim.fit_markov(jhu(real_data, "Iran"), population=84e6, end="2021-12-31")
    assert list(fit.transitions.recoveries[-8:]) == ["reported"] * 6 + ["assumed"] * 2
    assert round(fit.transitions.p10.iloc[-1], 3) == 0.007


def test_chain_counted_by_hand(tmp_path):
    days = pd.date_range("2021-01-01", periods=20)
    rows = pd.DataFrame({"date": days, "new_cases": 10, "new_deaths": 1})
    fit = abmsim.fit_markov(rows, population=1000, window=10, illness_days=5)
    last = fit.transitions.iloc[-1]
    expected = [50 / 150, 90 / 150, 10 / 150, 100 / 940, np.sqrt(2 / 9 / 150)]
    assert list(last[["p00", "p01", "p02", "p10", "se_p00"]]) == pytest.approx(expected)
    assert (fit.save(tmp_path) / "transitions.csv").exists()


def test_empty_weekends_do_not_hide_the_waves():
    days = pd.date_range("2021-01-01", periods=168)
    waves = 1000 * np.exp(0.04 * np.abs(np.arange(168) % 84 - 42))
    rows = pd.DataFrame({"date": days, "new_cases": np.round(waves) * (days.day_of_week < 5)})
    rt = named(abmsim.fit_sir(rows, population=1e9), "rt").estimate
    assert np.count_nonzero(np.diff(rt > 1)) == 3

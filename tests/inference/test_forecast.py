import numpy as np
import pandas as pd
import pytest

import abmsim
from abmsim.inference.forecasts.scoring import LEVELS, carry_forward, weighted_interval_score

DAYS = pd.date_range("2020-11-01", periods=182)  # Sunday to Saturday
AS_OF = "2021-03-07"


def table(cases=1000.0, deaths=20.0):
    return pd.DataFrame({"date": DAYS, "new_cases": cases, "new_deaths": deaths})


def medians(rows, target="cases", as_of=AS_OF):
    made = abmsim.forecast(rows, as_of=as_of)
    return made.value[(made.target == target) & (made["quantile"] == 0.5)].to_numpy()


@pytest.mark.parametrize(
    ("as_of", "first"),
    [("2021-03-06", "2021-03-13"), (AS_OF, "2021-03-13"), ("2021-03-05", "2021-03-06")],
)
def test_a_level_series_stays_level_from_the_next_saturday(as_of, first):
    made = abmsim.forecast(table(), as_of=as_of)
    assert list(made) == ["target", "horizon", "week_ending", "quantile", "value"]
    assert len(made) == 2 * 4 * 23
    assert made.week_ending.iloc[0] == pd.Timestamp(first)
    assert (np.diff(made.value.to_numpy().reshape(8, 23)) >= 0).all()
    assert medians(table(), as_of=as_of) == pytest.approx(7000, rel=0.001)
    assert medians(table(), "deaths", as_of) == pytest.approx(140, abs=1)


@pytest.mark.parametrize("method", ["combined", "paper-sir", "paper-markov"])
def test_later_rows_change_nothing(method):
    rows = table(np.random.default_rng(1).poisson(900, len(DAYS)))
    known = rows[rows.date <= AS_OF]
    rows.loc[rows.date > AS_OF, ["new_cases", "new_deaths"]] = -(10**7)
    pd.testing.assert_frame_equal(
        abmsim.forecast(rows, as_of=AS_OF, method=method), abmsim.forecast(known, method=method)
    )


def test_text_dates_reversed_rows_and_totals_give_the_same_forecast():
    rows = table(np.random.default_rng(2).poisson(900, len(DAYS)))
    totals = rows[["new_cases", "new_deaths"]].cumsum()
    totals.columns = ["total_cases", "total_deaths"]
    other = totals.assign(date=DAYS.strftime("%Y-%m-%d")).iloc[::-1]
    pd.testing.assert_frame_equal(abmsim.forecast(other), abmsim.forecast(rows))


def test_weekly_rows_are_not_taken_for_days():
    assert medians(table(7000, 140).iloc[6::7]) == pytest.approx(7000, rel=0.001)


@pytest.mark.parametrize("count", [-50_000, 50_000, 0, np.nan])
def test_one_bad_day_leaves_the_trend_alone(count):
    rows = table()
    rows.loc[rows.date == "2021-03-04", "new_cases"] = count
    assert medians(rows)[0] == pytest.approx(7000, rel=0.2 if count == 0 else 0.01)


def test_deaths_follow_earlier_cases():
    rising = table(np.where(DAYS > "2021-02-28", 2000, 1000))
    assert medians(rising, "deaths")[1] > 1.2 * 140


def test_zeros_and_missing_deaths():
    assert (medians(table(0, 0), "deaths") == 0).all()
    assert set(abmsim.forecast(table(deaths=np.nan)).target) == {"cases"}


@pytest.mark.parametrize(
    ("rows", "as_of", "message"),
    [
        (table(), "2020-11-05", "needs 14"),
        (table(), "2022-01-01", "over 21 days"),
        (table(), "2019-01-01", "later date"),
        (pd.concat([table(), table()]), AS_OF, "several rows"),
        (table("many"), AS_OF, "Give a count"),
    ],
)
def test_mistakes_are_named(rows, as_of, message):
    with pytest.raises(abmsim.InputError, match=message):
        abmsim.forecast(rows, as_of=as_of)


@pytest.mark.parametrize("observed", [-5.0, 40.0, 300.0])
def test_score_equals_its_definition_by_intervals(observed):
    q = np.sort(np.random.default_rng(3).uniform(0, 100, 23))
    total = abs(observed - q[11]) / 2
    for level, low, high in zip(LEVELS[:11], q, q[::-1], strict=False):
        total += level * (high - low) + max(low - observed, 0) + max(observed - high, 0)
    assert weighted_interval_score(q, np.array(observed)) == pytest.approx(total / 11.5)


def test_baseline_spreads_as_a_random_walk():
    weekly = 1e4 + np.random.default_rng(4).normal(0, 10, 5000).cumsum()
    upper = carry_forward(weekly)[:, list(LEVELS).index(0.9)] - weekly[-1]
    assert upper == pytest.approx(12.816 * np.sqrt([1, 2, 3, 4]), rel=0.05)


def test_backtest_scores_what_forecast_gave(tmp_path):
    rows = table(np.round(9000 * 0.98 ** np.arange(len(DAYS))))
    result = abmsim.backtest(rows, start=AS_OF, end=AS_OF)
    cases = result.scores[result.scores.target == "cases"]
    assert list(cases["median"]) == list(medians(rows))
    assert cases.observed.iloc[0] == rows.set_index("date").new_cases[AS_OF:"2021-03-13"].sum()
    assert cases.wis.sum() < cases.baseline_wis.sum()
    assert (result.save(tmp_path / "out") / "backtest.png").exists()

"""Backlogs that are later withdrawn, and what a forecast learns from its own record."""

import numpy as np
import pandas as pd
import pytest

import abmsim
from abmsim.inference.forecasts.cleaning import clean
from abmsim.inference.forecasts.record import Hindcasts
from abmsim.inference.reports import by_date, case_reports
from benchmarks import forecast_outbreaks


def every(days, counts):
    dates = pd.date_range("2019-01-05", periods=len(counts), freq=f"{days}D")
    return pd.DataFrame({"date": dates, "new_cases": np.round(counts)})


def quantiles(cases, **options):
    table = abmsim.forecast(cases, recent_weeks=0, **options)
    return table.query("target == 'cases'").pivot(
        index="horizon", columns="quantile", values="value"
    )


def noisy(seed, weeks, deviation):
    return 1000 * np.random.default_rng(seed).lognormal(0, deviation, weeks)


@pytest.mark.parametrize("days", [1, 3, 7])
@pytest.mark.parametrize("rows_between", [0, 1])
def test_a_backlog_that_is_withdrawn_leaves_the_trend_alone(days, rows_between):
    counts = np.full(126 // days + 1, 100.0 * days)
    counts[-2 - rows_between] += 3000
    counts[-1] -= 3000
    table = abmsim.forecast(every(days, counts), recent_weeks=0)
    assert table.query("quantile == 0.5")["value"].to_numpy() == pytest.approx(700, rel=0.02)
    assert "corrections or backlogs" in " ".join(table.attrs["notes"])


def test_a_correction_takes_back_no_more_than_it_withdrew():
    course = clean(np.array([*[100.0] * 76, *[500] * 4, *[-50] * 4]))
    assert course.counts[-8:-4] == pytest.approx(500 - 150)


def test_a_correction_with_no_backlog_leaves_the_other_days_alone():
    counts = np.tile([10.0, 300, 100, 100, 100, 80, 10], 12)
    assert clean(np.append(counts, -5000)).counts[-8:-1] == pytest.approx(counts[-7:])


def test_a_past_forecast_sees_no_share_of_a_later_report():
    def record(last_count):
        found = case_reports(by_date(every(10, [*noisy(0, 20, 0.1), last_count])))
        return Hindcasts().records({"cases": found.daily()}, {"cases": found}, False)["cases"]

    usual, high = record(1000), record(9000)
    assert (usual.expected == high.expected).all()
    assert high.observed[0, 0] == pytest.approx(9 * usual.observed[0, 0])


def test_a_backtest_gives_each_day_the_forecast_of_that_day_alone():
    rng = np.random.default_rng(1)
    dates = pd.Timestamp("2019-01-05") + pd.to_timedelta(rng.integers(1, 6, 90).cumsum(), "D")
    cases, deaths = rng.poisson([[300], [30]], (2, 90)).astype(float)
    deaths[rng.random(90) < 0.3] = np.nan
    rows = pd.DataFrame({"date": dates, "new_cases": cases, "new_deaths": deaths})
    scores = abmsim.backtest(rows, start=dates[50], end=dates[70]).scores
    last = scores[scores["as_of"] == scores["as_of"].max()]
    alone = abmsim.forecast(rows, as_of=last["as_of"].iloc[0], recent_weeks=0)
    both = last.merge(alone.query("quantile == 0.95"), on=["target", "horizon"])
    assert set(both["target"]) == {"cases", "deaths"}
    assert list(both["high_90"]) == list(both["value"])


def test_intervals_follow_the_errors_before_the_last_twelve_weeks():
    def width(deviation):
        # Under a year, so that no season is used; the default spread sees only the last 12 weeks.
        made = quantiles(every(7, [*noisy(2, 38, deviation), *noisy(3, 12, 0.05)]))
        return (made[0.75] - made[0.25]).sum()

    assert width(0.01) < width(0.1)


@pytest.mark.parametrize("mean", [20, 2000])
def test_intervals_hold_their_share_of_poisson_counts(mean):
    inside = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        made = quantiles(every(7, rng.poisson(mean, 120)))
        future = rng.poisson(mean, (500, 4))
        inside.append(
            ((future >= made[0.25].to_numpy()) & (future <= made[0.75].to_numpy())).mean()
        )
    # The aim is ten points.
    assert abs(np.mean(inside) - 0.5) < 0.1 + 3 * np.std(inside, ddof=1) / np.sqrt(len(inside))


def test_an_exact_record_leaves_the_spread_of_poisson_counts():
    made = quantiles(every(7, np.full(150, 10_000)))
    assert (made[0.75] - made[0.25]).to_numpy() == pytest.approx(2 * 0.6745 * 100, abs=1)


def test_a_jump_is_not_continued_where_jumps_have_been_noise():
    counts = [*noisy(4, 45, 0.3), 1000, 1000, 1800]
    table = abmsim.forecast(every(7, counts), recent_weeks=0)
    assert table.query("quantile == 0.5")["value"].max() < 1800
    assert "did not hold" in " ".join(table.attrs["notes"])


def test_a_trend_that_has_held_is_continued():
    counts = 1e5 * 0.9 ** np.arange(40)
    assert (np.diff([counts[-1], *quantiles(every(7, counts))[0.5]]) < 0).all()


def missed(*values, reason):
    return pytest.param(*values, marks=pytest.mark.xfail(reason=reason, strict=True))


@pytest.fixture(scope="module")
def summaries(real_data):
    return {it: forecast_outbreaks.summaries(real_data, it) for it in forecast_outbreaks.SERIES}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "target"),
    [
        missed("Ebola, Guinea", "cases", reason="it is level with the baseline, at 1.002"),
        *((name, "cases") for name in forecast_outbreaks.SERIES if name != "Ebola, Guinea"),
        ("Ebola, Sierra Leone", "deaths"),
        ("Ebola, Guinea", "deaths"),
    ],
)
def test_other_diseases_beat_the_baseline(summaries, name, target):
    assert summaries[name][target]["relative_wis"] < 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "target"),
    [
        missed("Ebola, Guinea", "cases", reason="the 50% interval is too wide"),
        ("Ebola, Guinea", "deaths"),
        ("Ebola, Sierra Leone", "cases"),
        missed("Ebola, Sierra Leone", "deaths", reason="the 90% interval is too narrow"),
        ("Dengue, San Juan", "cases"),
        ("Measles, London", "cases"),
    ],
)
def test_other_diseases_have_intervals_within_ten_points(summaries, name, target):
    found = summaries[name][target]
    assert (found["coverage_50"], found["coverage_90"]) == pytest.approx((0.5, 0.9), abs=0.1)

"""Stocks are accurate, never negative in silence, and series like any other."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import abmsim
from abmsim import InputError
from tests.formulas.support import sir, survival
from tests.formulas.test_theory import water
from tests.places.support import country
from tests.support import counts


def levels(stocks, step="1 day", days=28, **sections):
    found = counts(
        survival(0, 10, stocks=stocks, step_length=step, steps=f"{days} days", **sections)
    )
    return found.assign(day=np.linspace(0, days, len(found)))


@pytest.mark.parametrize("step", ["3 hours", "1 day", "2 weeks"])
@pytest.mark.parametrize("decay", [0.05, 3, 1e6])
def test_filling_and_decay_at_any_step_and_speed(step, decay):
    found = levels({"w": {"start": 7, "change": f"count(S) - {decay} * w"}}, step)
    expected = 10 / decay + (7 - 10 / decay) * np.exp(-decay * found["day"])
    np.testing.assert_allclose(found["w"], expected, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("step", ["1 day", "1 week"])
def test_stocks_follow_each_other_and_the_time_within_a_step(step):
    stocks = {
        "first": {"start": 1e9, "change": "-0.3 * first"},
        "second": {"change": "0.3 * first - 0.1 * second"},
        "tiny": {"change": "1e-12 * (1 + cos(2 * day))"},
    }
    found = levels(stocks, step)
    chain = [expm(np.array([[-0.3, 0], [0.3, -0.1]]) * day) @ [1e9, 0] for day in found["day"]]
    np.testing.assert_allclose(found[["first", "second"]], chain, rtol=1e-5)
    expected = 1e-12 * (found["day"] + np.sin(2 * found["day"]) / 2)
    np.testing.assert_allclose(found["tiny"], expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("stock", "message"),
    [
        (
            {"start": 5, "change": -2},
            r"stocks.w.change: in step 3 it takes w below 0, to -1.*may_run_out",
        ),
        ({"start": 0.1, "change": "-sin(2 * pi * day)"}, r"in step 1 it takes w below 0"),
        ({"start": 1, "change": "w * w"}, r"in step [12] .*(too abruptly|above)"),
        ({"start": 1, "change": "20 * w"}, r"above 1e\+100"),
        ({"change": "1 / w"}, r"in step 1 it divides by zero"),
    ],
)
def test_a_stock_that_goes_wrong_stops_the_run(stock, message):
    with pytest.raises(InputError, match=message):
        levels({"w": stock})


def test_a_stock_that_may_run_out_stays_at_zero_until_it_is_refilled():
    found = levels(
        {"w": {"start": 5, "change": "3 if day > 10 else -2", "may_run_out": True}}, days=12
    )
    np.testing.assert_allclose(found["w"], [5, 3, 1, *[0] * 8, 3, 6], atol=1e-4)


def test_triggers_outcomes_and_recent_name_a_stock():
    stocks = {"w": {"change": "2 - drain"}, "seen": {"change": "recent(w, 2)"}}
    when = {"count": "w", "above": 5, "until_below": 2.5}
    declared = survival(
        0,
        10,
        steps=8,
        parameters={"drain": 0},
        stocks=stocks,
        interventions={"pump": {"kind": "change", "set": {"drain": 4}, "when": when}},
        outcomes={"top": {"peak": "w"}, "sum": {"total": "w"}, "high": {"days": "w", "above": 5}},
    )
    result = abmsim.run(declared, seed=1)
    assert result.counts["w"].tolist() == pytest.approx([0, 2, 4, 6, 4, 2, 4, 6, 4])
    assert result.counts["seen"].diff()[1:5].tolist() == pytest.approx([0, 2, 6, 10])
    assert result.outcomes[["top", "sum", "high"]].iloc[0].tolist() == pytest.approx([6, 32, 2])
    assert result.counts["S"].dtype == np.int64


def villages():
    states = ["I"] * 20 + ["S"] * 580
    return sir(
        initial=None,
        agents=pd.DataFrame({"village": np.repeat(["a", "b", "c"], 200), "state": states}),
        stocks={
            "well": {"each": "village", "change": "count(I) - well / 2"},
            "river": {"change": "well - river"},
        },
        transitions={"S": {"I": {"rate": "well / 500"}}, "I": {"R": {"rate": 0.2}}},
    )


def test_each_village_drinks_from_its_own_well():
    result = abmsim.run(villages(), seed=1, by="village")
    infections = result.counts_by.groupby("village", observed=True)["new_infections"].sum()
    assert infections["a"] > 150
    assert infections["b"] == infections["c"] == 0
    assert result.counts["well"][1] == pytest.approx(20 * 2 * -np.expm1(-0.5))
    assert result.counts["river"].max() > 50


def test_chlorine_in_one_place_cleans_only_its_well():
    changes = {
        "parameters.dirt": 1,
        "stocks.well": {"each": "place", "start": 10, "change": "dirt - well * (1 + chlorine)"},
        "parameters.chlorine": 0,
    }
    dose = {"kind": "change", "set": {"chlorine": 3}, "places": ["B"]}
    found = counts(country(50, 60, 70, policies={"dose": dose}, changes=changes))
    assert found["well"][0] == 30
    assert found["well"].iloc[-1] == pytest.approx(1 + 0.25 + 1, rel=1e-4)


def test_a_folder_holds_the_stocks_and_their_figure(tmp_path):
    result = abmsim.run(
        water(500, steps=20),
        seed=1,
        runs=3,
        threads=1,
        baseline=True,
        record=True,
        out=tmp_path / "out",
    )
    loaded = abmsim.load(tmp_path / "out")
    assert (tmp_path / "out" / "stocks.png").stat().st_size
    pd.testing.assert_frame_equal(loaded.counts, result.counts)
    assert set(loaded.infections["origin"]) == {"initial", "water"}
    np.testing.assert_allclose(loaded.baseline["water"], result.baseline["water"], rtol=1e-5)
    line = result.plot_stocks().axes[0].lines[0].get_ydata()
    np.testing.assert_allclose(line, result.counts.groupby("step")["water"].median())


def test_r0_refuses_a_stock_by_name():
    with pytest.raises(
        InputError, match=r"transitions.S.I: infects people through the stock water"
    ):
        abmsim.r0(water(500))


@pytest.mark.slow
def test_calibrate_finds_the_shedding_from_measurements_of_the_water():
    declared = water(3_000, steps=25, start_date=pd.Timestamp("2024-01-01"))
    small = {"shedding": 0.002, "drinking": 0.1 / 3}
    truth = abmsim.run(declared, changes=small, seed=9).counts[1:]
    dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(truth["step"], "D")
    cases = pd.DataFrame({"date": dates, "water": truth["water"]})
    assert cases["water"].max() < 5  # so rounding to whole people would lose it
    fit = abmsim.calibrate(
        declared, cases, observe={"water": "water"}, vary={"shedding": (0.0005, 0.006)},
        changes=small, particles=40, simulations=400, seed=1, threads=1,
    )  # fmt: skip
    low, high = np.quantile(fit.posterior["shedding"], [0.05, 0.95])
    assert 0.0015 < low < 0.002 < high < 0.0026


def test_stiff_stocks_of_many_villages():
    agents = pd.DataFrame({"village": np.arange(20_000), "state": "S"})
    stocks = {
        "well": {"each": "village", "change": "1e4 * (count(S) - well)"},
        "river": {"change": "well - river"},
    }
    found = counts(sir(initial=None, agents=agents, stocks=stocks, steps=1)).iloc[-1]
    assert found["well"] == pytest.approx(20_000)
    assert found["river"] == pytest.approx(20_000 * -np.expm1(-1), rel=1e-3)

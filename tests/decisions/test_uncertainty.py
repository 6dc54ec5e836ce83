import numpy as np
import pandas as pd
import pytest
from scipy import stats

import abmsim
from abmsim import InputError
from abmsim.scenario.drawing import draws_of
from tests.decisions.support import PEOPLE, lottery, priced
from tests.support import assert_share, scenario

HALVED = {"interventions.halved": {"kind": "change", "scale": {"b": 0.5}}}


def test_a_value_is_drawn_once_for_each_run_and_follows_its_distribution():
    gamma = {"distribution": "gamma", "mean": 0.2, "sd": 0.05}
    draws = draws_of(lottery(uncertain={"a": [0.2, 0.6], "b": gamma}), 1, range(2000))
    assert stats.kstest(draws["a"], stats.uniform(0.2, 0.4).cdf).pvalue > 1e-4
    assert stats.kstest(draws["b"], stats.gamma(16, scale=0.0125).cdf).pvalue > 1e-4
    assert abs(np.corrcoef(draws["a"], draws["b"])[0, 1]) < 4 / np.sqrt(2000)


def test_a_run_is_the_run_of_its_draws_on_either_engine_and_as_a_model():
    uncertain = scenario(uncertain={"infection": [0.1, 0.9], "initial.I": [5, 40]}, steps=10)
    result = abmsim.run(uncertain, runs=3, seed=4)
    _, infection, first = result.draws.iloc[2]
    known = scenario({"infection": infection, "initial.I": round(first)}, steps=10)
    expected = abmsim.run(known, runs=3, seed=4).counts.query("run == 2")
    pd.testing.assert_frame_equal(result.counts.query("run == 2"), expected)
    model = abmsim.EpidemicModel(uncertain, rng=4, run=2, engine="mesa")
    model.run_model()
    assert model.count("R") == expected["R"].iloc[-1]


def test_chance_and_uncertainty_are_told_apart_as_the_law_of_total_variance_has_them():
    result = abmsim.run(lottery(), uncertain={"a": (0.4, 0.6)}, runs=600, seed=1)
    row = result.uncertainty.set_index("outcome").loc["deaths"]
    variance_of_p = 0.1**2 / 12
    chance, uncertainty = PEOPLE * (0.25 * 0.75 - variance_of_p), PEOPLE**2 * variance_of_p
    error = chance * np.sqrt(2 / 150)
    assert row.sd_chance**2 == pytest.approx(chance, abs=4 * error)
    assert row.sd_doubt == row.sd_uncertainty
    assert row.sd_uncertainty**2 == pytest.approx(
        uncertainty, abs=4 * np.hypot(error, 208 * np.sqrt(2 / 600))
    )


def test_every_arm_gets_the_same_draw_and_a_limit_is_passed_as_often_as_theory_says():
    result = abmsim.compare(
        lottery(uncertain={"a": [0, 1]}),
        HALVED,
        {"idle": 0.1},
        limits={"deaths": 60},
        runs=200,
        seed=1,
    )
    base, halved, same = (
        rows["deaths"].to_numpy() for _, rows in result.outcomes.groupby("scenario", sort=False)
    )
    assert (base == same).all()
    assert np.corrcoef(base, halved)[0, 1] > 0.95
    grid = np.linspace(0, 1, 1001)
    for chance, b in zip(result.exceedance["chance"], (0.5, 0.25, 0.5), strict=True):
        assert_share(chance * 200, 200, stats.binom.sf(60, PEOPLE, grid * b).mean())
    best = result.best.query("outcome == 'deaths'")["chance"]
    assert best.sum() == pytest.approx(1)
    assert best.iloc[1] == pytest.approx((halved < base).mean() + (halved == base).mean() / 3)
    assert "90% of runs" in repr(result)
    assert "taken as known" not in repr(result)


def test_a_comparison_with_nothing_uncertain_says_so():
    assert repr(abmsim.compare(lottery(), HALVED, runs=2, seed=1)).count("taken as known") == 1


def test_a_posterior_keeps_its_weights_and_its_pairs():
    table = b"a;b;weight\n0,1;0,9;3\n0,9;0,1;1\n0,5;0,5;0\n"
    draws = draws_of(lottery(posterior="p.csv", files={"p.csv": table}), 1, range(2000))
    assert set(zip(draws["a"], draws["b"], strict=True)) == {(0.1, 0.9), (0.9, 0.1)}
    assert_share((draws["a"] == 0.1).sum(), 2000, 0.75)


def test_costs_add_up_by_day_and_by_outcome_and_give_a_price_for_each_death_averted():
    base = lottery(costs={"deaths": 2}, steps=3)
    policy = {"kind": "change", "scale": {"b": 0.5}, "start": 2, "cost_per_day": 1000}
    result = abmsim.compare(base, {"interventions.late": policy}, runs=30, seed=1)
    without, with_it = (rows for _, rows in result.outcomes.groupby("scenario", sort=False))
    assert (without["cost"] == 2 * without["deaths"]).all()
    assert (with_it["cost"] == 2 * with_it["deaths"] + 2000).all()
    row = result.cost_effectiveness.set_index("outcome").loc["deaths"]
    averted = without["deaths"].mean() - with_it["deaths"].mean()
    assert row.cost_each == pytest.approx(2000 / averted - 2)
    assert row.low < row.cost_each < row.high


def test_an_uncertain_price_is_that_of_each_run():
    result = abmsim.run(priced(), uncertain={"x": (0, 1)}, runs=5, seed=1)
    np.testing.assert_allclose(result.outcomes["cost"], 100 * result.draws["x"] ** 2 + 50)


def test_an_uncertain_sweep_is_stored_and_opens_again(cli, tmp_path):
    flags = "--uncertain", "recovery=0.1:0.5", "--limit", "peak=30", "--runs", 6, "--steps", 8
    said = cli("sweep", "boarding-school", "--vary", "transmission=1,3", *flags, "--out", "s")
    assert said.status == 0, said.err
    assert "Making 24 runs" in said.err
    stored = abmsim.load(tmp_path / "s")
    for name in ("draws", "uncertainty", "best", "exceedance"):
        pd.testing.assert_frame_equal(
            pd.read_csv(f"s/{name}.csv"), getattr(stored, name), check_dtype=False
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"uncertain": {"aa": (0, 1)}}, "unknown parameter 'aa'"),
        ({"uncertain": {"a": 0.5}}, "must be a range"),
        ({"uncertain": {"a": (0, 9)}}, "one of its uncertain values"),
        ({"uncertain": {"steps": (1, 9)}}, "same time"),
        ({"uncertain": {"a": (0, 1)}, "changes": {"b": 3}}, "probability"),
        ({"limits": {"death": 3}}, "Did you mean 'deaths'"),
        ({"posterior": "nowhere"}, "no such folder"),
        ({"onward": True}, "--posterior"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(InputError, match=message):
        abmsim.run(lottery(), runs=20, seed=1, **options)


def test_a_policy_may_not_set_what_is_uncertain():
    with pytest.raises(InputError, match="changes a, which is uncertain"):
        abmsim.compare(lottery(), {"a": 0.1}, uncertain={"a": (0, 1)}, runs=2)


def test_a_policy_may_not_set_what_the_scenario_has_as_uncertain():
    with pytest.raises(InputError, match="changes a, which is uncertain"):
        abmsim.compare(lottery(uncertain={"a": [0, 1]}), {"a": 0.1}, runs=2)

"""Timers with a distribution, and runs that start part-way through them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import abmsim
from abmsim import EpidemicModel, InputError
from tests.support import assert_share, counts, scenario

N = 40_000
GAMMA = {"distribution": "gamma", "mean": "5 days", "sd": "2 days"}


def timed(length, changes=None, step="1 day", **timer):
    return scenario(
        changes,
        step_length=step,
        steps="90 days",
        initial={"I": N},
        movement=None,
        parameters={"stay": 5},
        timers={"ill": {"states": ["I"], "length": length, **timer}},
        transitions={"I": {"R": {"probability": 1, "after": "ill"}}},
    )


def stays(declared):
    recovered = np.diff(counts(declared).R)
    assert recovered.sum() == N
    return np.repeat(np.arange(1, recovered.size + 1), recovered) * declared.step_days


@pytest.mark.parametrize(
    ("length", "law"),
    [
        (GAMMA, stats.gamma(6.25, scale=0.8)),
        (GAMMA | {"distribution": "lognormal"}, stats.lognorm(0.38525, scale=4.64238)),
        (GAMMA | {"distribution": "weibull"}, stats.weibull_min(2.69562, scale=5.62283)),
        ({"distribution": "exponential", "mean": "stay days"}, stats.expon(scale=5)),
    ],
)
def test_stays_have_the_declared_mean_spread_and_shape(length, law):
    assert (law.mean(), law.std()) in [pytest.approx((5, sd), rel=1e-4) for sd in (2, 5)]
    days = stays(timed(length, step="3 hours"))
    assert abs(days.mean() - 5) < 4 * law.std() / N**0.5
    assert abs(days.var() - law.var()) < 4 * stats.sem((days - 5) ** 2)
    for day in (2, 5, 9):
        assert_share((days <= day).sum(), N, law.cdf(day + 1 / 16))


@pytest.mark.parametrize(
    ("length", "mean"),
    [
        ({"distribution": "exponential", "mean": "1.5 days"}, 1.5),  # half are under a step
        (GAMMA | {"mean": "2.3 days", "sd": "1 minute"}, 2.3),
        ({"distribution": "choice", "values": ["1.5 days", 7], "weights": [3, 1]}, 2.875),
    ],
)
def test_rounding_to_whole_steps_keeps_the_mean(length, mean):
    declared = timed(length)
    days = stays(declared)
    assert abs(days.mean() - mean) < 4 * stats.sem(days)
    assert abmsim.mean_field(declared).counts.I.sum() / N == pytest.approx(mean, rel=1e-4)


def test_those_under_way_leave_as_in_a_steady_epidemic():
    declared = timed([5, 7], under_way=True)
    shares = (
        np.array([3, 3, 3, 3, 3, 2, 1]) / 18
    )  # of the stays 5, 6 and 7, those that last so long
    for left, share in zip(np.diff(counts(declared).R), shares, strict=False):
        assert_share(left, N, share)
    assert np.diff(abmsim.mean_field(declared).counts.R)[:7] / N == pytest.approx(shares, abs=1e-4)


def test_the_table_says_how_long_each_has_left():
    people = pd.DataFrame({"state": [*"IIIIS"], "left": [0.5, 2, 30, None, 0]})
    declared = timed("3 days", {"agents": people, "timers.ill.days_left": "left"}, "12 hours")
    for table in (counts(declared), abmsim.mean_field(declared).counts):
        assert np.flatnonzero(np.diff(table.R).round(9)).tolist() == [0, 3, 5, 59]


def test_a_change_of_the_mean_reaches_the_mean_field_too():
    longer = {"it": {"kind": "change", "start": 1, "set": {"stay": 20}}}
    changes = {"initial": {"S": N}, "transitions.S": {"I": {"probability": 1}}}
    declared = timed(GAMMA | {"mean": "stay days"}, changes | {"interventions": longer})
    assert counts(declared).I.sum() / N == pytest.approx(20, abs=4 * 2.1 / N**0.5)
    assert abmsim.mean_field(declared).counts.I.sum() / N == pytest.approx(20, rel=1e-4)


def test_engines_and_checkpoints_agree(tmp_path):
    timer = {"states": ["E"], "length": GAMMA, "under_way": True}
    changes = {"timers.latency": timer, "initial": {"S": 150, "E": 50}, "steps": 20}
    options = {"changes": changes | {"space.width": 15, "space.height": 15}, "rng": 1}
    fast, plain = (EpidemicModel("seir", engine=it, **options) for it in ("numba", "mesa"))
    fast.step()
    fast.save(tmp_path / "it.ckpt")
    fast = EpidemicModel.load(tmp_path / "it.ckpt")
    for model in (fast, plain):
        model.run_model()
    assert fast.counts.equals(plain.counts)
    assert fast.counts.I[1] > 0


def test_check_gives_the_mean_and_warns_of_one_under_a_step(cli):
    length = "timers.latency.length={{distribution='exponential', mean='{} days'}}".format
    assert "E (Exposed): 4.5 days" in cli("check", "seir", "--set", length(4.5)).out
    assert "E is 1 day, where they say 0.4" in cli("check", "seir", "--set", length(0.4)).err


@pytest.mark.parametrize(
    ("length", "left", "message"),
    [
        (GAMMA | {"sd": "11 days"}, None, "length.sd: may be at most 2 times the mean"),
        ({"distribution": "gamma", "mean": 5}, None, "length.sd: is missing"),
        (GAMMA | {"distribution": "gama"}, None, "Did you mean 'gamma'"),
        (GAMMA | {"mean": 60_000, "sd": 600}, None, "66,000 steps, and the limit is 65,000"),
        ({"distribution": "choice", "values": [1, 2], "weights": [1]}, None, "for each a weight"),
        (3, [-1, None], "line 2: left '-1' must be from 0"),
        (3, [1, 2], "line 3: left '2' is of somebody in S"),
    ],
)
def test_mistakes(length, left, message):
    people = {"agents": pd.DataFrame({"state": [*"IS"], "left": left})}
    with pytest.raises(InputError, match=message):
        abmsim.run(timed(length), changes=people | {"timers.ill.days_left": "left"})

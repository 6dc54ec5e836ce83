import numpy as np
import pandas as pd
import pytest

import abmsim
from abmsim import InputError
from abmsim.decisions import indices
from tests.decisions.support import lottery

RANGES = {"a": (0, 1), "b": (0.5, 1), "idle": (0, 1)}


def assert_inside(row, kind, expected):
    """Within twice the 95% interval, which is four standard errors; and that says something."""
    half = row[f"{kind}_high"] - row[kind]
    assert row[kind] == pytest.approx(expected, abs=2 * half + 1e-9), (row.name, kind)
    return half


@pytest.mark.slow
def test_sobol_indices_of_a_binomial_count_match_their_closed_form():
    people, var_a, var_b = 12, 1 / 12, 1 / 48
    parts = people**2 * np.array([var_a * 0.75**2, var_b * 0.5**2, var_a * var_b])
    chance = people * (0.375 - (var_a + 0.25) * (var_b + 0.75**2))
    (a, b, both), noise = parts / (parts.sum() + chance), chance / (parts.sum() + chance)
    found = abmsim.sensitivity(
        lottery(initial={"S": people}), RANGES, outcomes="deaths", samples=128, seed=1
    )
    table = found.table.set_index("parameter")
    expected = {"a": (a, a + both), "b": (b, b + both), "idle": (0, 0), "chance": (noise, noise)}
    for name, (first, total) in expected.items():
        assert assert_inside(table.loc[name], "first", first) < 0.25
        assert assert_inside(table.loc[name], "total", total) < 0.2


def test_the_estimator_finds_ishigami_s_indices_under_noise_that_depends_on_the_point():
    ranks = indices.design("sobol", list("xyz"), 8192, 1)
    x, y, z = np.moveaxis(2 * np.pi * ranks - np.pi, 2, 0)
    noise = np.random.default_rng(1).normal(0, 2, (2, *x.shape))
    values = np.sin(x) * (1 + 0.1 * z**4) + 7 * np.sin(y) ** 2 + noise
    table = pd.DataFrame(indices.sobol_rows(list("xyz"), values)).set_index("parameter")
    expected = {"x": (4.346, 7.720), "y": (6.125, 6.125), "z": (0, 3.374), "chance": (4, 4)}
    for name, (first, total) in expected.items():
        assert assert_inside(table.loc[name], "first", first / 17.845) < 0.04
        assert assert_inside(table.loc[name], "total", total / 17.845) < 0.04


def test_morris_gives_the_change_over_each_whole_range():
    found = abmsim.sensitivity(lottery(), RANGES, outcomes=["deaths"], method="morris", seed=1)
    table = found.table.set_index("parameter")
    for name, change in {"a": 400 * 0.75, "b": 400 * 0.25, "idle": 0}.items():
        assert assert_inside(table.loc[name], "effect", change) < 40


def test_the_command_takes_the_uncertain_keys_and_gives_one_answer_on_any_threads(cli, tmp_path):
    uncertainty = 'uncertain={recovery=[0.2,0.8],transmission={distribution="gamma",mean=2,sd=0.3}}'
    flags = "boarding-school", "--set", uncertainty, "--samples", 4, "--steps", 30, "--seed", 2
    for threads in (1, 2):
        said = cli("sensitivity", *flags, "--threads", threads, "--out", threads)
        assert said.status == 0, said.err
        assert "Making 32 runs" in said.err
    first, second = (abmsim.load(tmp_path / it).tables["sensitivity"] for it in "12")
    pd.testing.assert_frame_equal(first, second)
    assert set(first["parameter"]) == {"recovery", "transmission", "chance"}
    assert (tmp_path / "1/sensitivity.png").is_file()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": None}, "--vary"),
        ({"samples": 100}, "power of 2, such as 128"),
        ({"samples": 2**21}, "the limit is"),
        ({"method": "sobel"}, "Did you mean 'sobol'"),
        ({"outcomes": ["death"]}, "Did you mean 'deaths'"),
        ({"outcomes": ["infections"], "samples": 4}, "No outcome varies"),
        ({"limits": {"deaths": 3}}, "limits"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(InputError, match=message):
        abmsim.sensitivity(lottery(), **{"vary": RANGES, "seed": 1} | options)

"""What a range over runs holds, and how an effect is judged."""

import numpy as np
import pytest

import abmsim
from abmsim.experiments.summaries import coverage
from abmsim.reports.answers import best_policy
from tests.support import scenario


@pytest.mark.parametrize("runs", [2, 5, 20, 100])
def test_the_stated_coverage_is_that_of_uniform_draws(runs):
    draws = np.random.default_rng(runs).random((4000, runs))
    covered = np.subtract(*np.quantile(draws, [0.95, 0.05], axis=1))
    assert abs(covered.mean() - coverage(runs)) < 4 * covered.std() / np.sqrt(covered.size)


def test_few_runs_get_a_caution_in_print_and_in_the_figure():
    few, many = (abmsim.run(scenario(steps=5), runs=it, seed=1) for it in (5, 100))
    for text in (repr(few), few.plot().axes[0].get_title("left")):
        assert "about 60% of further runs" in text
    assert "further runs" not in repr(many)


def test_a_clear_mean_effect_is_not_called_none_because_single_runs_differ():
    options = {"uncertain": {"recovery": (0.08, 0.12)}, "runs": 60, "seed": 1}
    result = abmsim.compare(scenario(), {"infection": 0.295}, **options)
    assert result.averted_spread["q05"][0] <= 0 < result.table["low"][0]
    assert "no effect" not in best_policy(result)
    assert "no effect" in best_policy(abmsim.compare(scenario(), {"infection": 0.3}, **options))

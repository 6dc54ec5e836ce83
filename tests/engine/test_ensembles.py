import pandas as pd
import pytest

from benchmarks.ensembles import agreement, cases, limit


@pytest.mark.slow
@pytest.mark.parametrize("case", range(11))
def test_ensembles_agree_with_a_separate_implementation(expected_ensembles, case):
    expected = pd.read_csv(expected_ensembles)
    name, changes, rows = cases(expected)[case]
    runs, last_step = (150, 500) if name.startswith("facility") else (12, 120)
    scores = agreement(name, changes, rows[rows["step"] <= last_step], runs)
    assert scores.abs().max() < limit(len(expected))


def test_the_comparison_sees_a_small_error(expected_ensembles):
    expected = pd.read_csv(expected_ensembles)
    name, changes, rows = cases(expected)[1]
    scores = agreement(name, changes | {"carriage": 0.082}, rows[rows["step"] <= 10], 12)
    assert scores.abs().max() > limit(len(expected))

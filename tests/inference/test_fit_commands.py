from pathlib import Path

import pandas as pd
import pytest


@pytest.fixture
def counts(tmp_path):
    days = pd.date_range("2021-01-03", periods=70)
    rows = pd.DataFrame({"date": days, "new_cases": range(100, 170), "new_deaths": 2})
    rows.to_csv(tmp_path / "counts.csv", index=False)
    return tmp_path / "counts.csv"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "options", "table", "rows"),
    [
        ("fit sir", "--population 1e6 --periods 2021-02-01", "fitted", 70),
        ("fit sir", "--method paper --periods 2", "fitted", 70),
        ("fit markov", "--population 1e6 --window month", "transitions", 6),
        ("forecast", "--as-of 2021-03-07", "forecast", 184),
        ("forecast", "--backtest --from 2021-02-28", "scores", 6),
    ],
)
def test_results_are_saved_once(cli, counts, command, options, table, rows):
    arguments = (*command.split(), counts, *options.split(), "--out", "out")
    assert cli(*arguments).status == 0
    assert len(pd.read_csv(Path("out", f"{table}.csv"))) == rows
    assert "--overwrite" in cli(*arguments).err

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import abmsim

STORED = Path(__file__).parents[1] / "fixtures/results-v1/run"
BASELINE = pd.read_csv(STORED / "baseline.csv")
SAVED_AGAIN = {
    "semicolons": BASELINE.to_csv(index=False, sep=";", decimal=",").encode("utf-8-sig"),
    "unicode text": BASELINE.to_csv(index=False, sep="\t").encode("utf-16"),
    "title": b"Mean field\r\n\r\n" + BASELINE.to_csv(index=False).encode(),
    "sorted and moved": BASELINE.iloc[::-1, ::-1].to_csv(index=False).encode(),
    "trailing commas": BASELINE.to_csv(index=False, lineterminator=",\n").encode(),
}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED, tmp_path / "run")


@pytest.mark.parametrize("form", SAVED_AGAIN)
def test_tables_saved_again_by_a_spreadsheet_read_the_same(folder, form):
    (folder / "baseline.csv").write_bytes(SAVED_AGAIN[form])
    pd.testing.assert_frame_equal(abmsim.load(folder).baseline, BASELINE)
    (folder / "study.json").unlink()  # now it is read as the folder of a fit is
    table = abmsim.load(folder).tables["baseline"].sort_values("step", ignore_index=True)
    pd.testing.assert_frame_equal(table, BASELINE, check_like=True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('date,n\n2020-11-27,"14,051"\n2020-11-28,950\n', [14_051, 950]),
        ('date,n\n2020-11-27,"14,051.5"\n2020-11-28,inf\n', [14_051.5, float("inf")]),
        ("date;n;fitted\n27.11.2020;14.051;0,5\n28.11.2020;950;1,5\n", [14_051, 950]),
        (
            "date;n\n27.11.2020;1,669\n28.11.2020;0,443\n29.11.2020;1,5E-120\n",
            [1.669, 0.443, 1.5e-120],
        ),
        ("date,n\n2020-11-27,1.669\n2020-11-28,2\n", [1.669, 2]),
    ],
)
def test_thousands_are_told_from_decimals(folder, text, expected):
    (folder / "study.json").unlink()
    (folder / "fitted.csv").write_text(text)
    table = abmsim.load(folder).tables["fitted"]
    assert table.n.tolist() == pytest.approx(expected, rel=1e-12, abs=0)
    assert table.date[0] in ("2020-11-27", "27.11.2020")


@pytest.mark.parametrize(
    ("table", "column"),
    [
        (BASELINE.drop(columns="S"), "S"),
        (BASELINE.assign(S="#REF!"), "S"),
        (BASELINE.iloc[:-1], "step"),
    ],
)
def test_a_baseline_with_gaps_is_refused_until_it_is_deleted(folder, table, column):
    table.to_csv(folder / "baseline.csv", index=False)
    with pytest.raises(abmsim.InputError, match=f"baseline.csv: column '{column}' lacks"):
        abmsim.load(folder)
    (folder / "baseline.csv").unlink()
    assert len(abmsim.load(folder).baseline) == len(BASELINE)


@pytest.mark.parametrize("edit", [{"kind": "RUN"}, {"runs": 2.0}, {"batch_runs": 0}, {"arms": []}])
def test_a_damaged_study_is_named(folder, edit):
    file = folder / "study.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | edit))
    with pytest.raises(abmsim.InputError, match=r"study\.json: is damaged"):
        abmsim.load(folder)

"""Data come from tables as people save them."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pytest

import abmsim
from abmsim import InputError
from abmsim.diagnosis.assumptions import assumptions
from abmsim.diagnosis.warnings import warnings_of_all
from tests.formulas.support import sir, survival
from tests.places.support import country
from tests.support import assert_share, counts

START = date(2020, 3, 12)
EXPECTED = [1, 1, 0.5, 0.75, 1, 1.25, 1.25]  # on days -1 to 5


def read(text, tmp_path, **keys):
    (file := tmp_path / "table.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return survival("x / 9", 9, start_date=START, steps=4, data={"x": {"file": str(file), **keys}})


TABLES = {
    "clean": ("date,x\n2020-03-12,1\n2020-03-13,0.5\n2020-03-16,1.25\n", {}),
    "by day": ("Day,x\n0,1\n1,0.5\n2,\n3,NA\n4,1.25\n", {}),
    "units": ("day,x\n,mm\n0,1\n1,0.5\n4,1.25\nTotal,2.75\n", {}),
    "own title": ("since start\tx\n4\t1.25\n0\t1\n1\t0.5\n", {"time": "since start"}),
    "German": ("\ufeffDatum;Wert\r\n12.03.2020;1\r\n13.03.2020;0,5\r\n16.03.2020;1,25\r\n", {}),
    "percent": ("date,x\n3/12/20,100%\n3/13/20,50 %\n3/16/20,125%\n", {}),
    "titled": (
        "Mobility\n\ndate,x\n2020-03-16,1.25\n2020-03-13,.5\n2020-03-12,1\nSource: us,\n",
        {},
    ),
    "UTF-16": ("date,x\n2020-03-12,1\n2020-03-13,0.5\n2020-03-16,1.25\n".encode("utf-16"), {}),
    "wide": (
        "kind,2020-03-12,2020-03-13,2020-03-16\ncar,1,0.5,1.25\nfoot,7,7,7\n",
        {"rows": {"kind": "Car"}},
    ),
    "long": (
        '"",land,date,x,y\n1,AT,2020-03-12,9,9\n2,FR,2020-03-12,1,9\n3,FR,2020-03-13,0.5,9\n'
        "4,FR,2020-03-13,0.5,9\n5,FR,2020-03-16,1.25,9\n",
        {"rows": {"land": "FR"}, "column": "x"},
    ),
    "hours": (
        "time,x\n2020-03-12 00:00,1\n2020-03-12 12:00,0.75\n"
        "2020-03-13 00:00,0.5\n2020-03-16 00:00,1.25\n",
        {},
    ),
}


@pytest.mark.parametrize(("text", "keys"), TABLES.values(), ids=TABLES)
def test_a_table_as_people_save_it(text, keys, tmp_path):
    series = read(text, tmp_path, **keys).time_series("x")
    assert [series.at(day).item() for day in range(-1, 6)] == pytest.approx(EXPECTED)


@pytest.mark.parametrize("form", ["column", "index", "unnamed index", "days"])
def test_a_dataframe(form):
    frame = pd.DataFrame({"date": pd.to_datetime(["2020-03-12", "2020-03-13", "2020-03-16"])})
    frame["x"] = [1, 0.5, 1.25]
    frame = frame if form == "column" else frame.set_index("date")
    frame = {
        "unnamed index": frame.rename_axis(None),
        "days": frame.set_axis(pd.Index([0, 1, 4], name="day")),
    }.get(form, frame)
    series = survival("x", 9, start_date=START, data={"x": {"file": frame}}).time_series("x")
    assert [series.at(day).item() for day in range(-1, 6)] == pytest.approx(EXPECTED)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("date,x,y\n2020-03-12,1,2\n", {}, r"data.x.column: is needed.*x, y"),
        ("date,x\n2020-03-12,1\n", {"column": "z"}, r"no column 'z'"),
        (
            "land,date,x\nAT,2020-03-12,1\nFR,2020-03-12,2\n",
            {},
            r'lines 2 and 3.*rows = \{ land = "AT" \}',
        ),
        ("land,date,x\nAT,2020-03-12,1\n", {"rows": {"land": "FR"}}, r"no row .* has 'FR'"),
        ("date,x\n01/02/2020,1\n02/03/2020,1\n", {}, r"day first or month first.*date_order"),
        (
            "date,x\n2020-03-12,1\n2020-03-13,1\n2020-03-14,much\n",
            {},
            r"line 4: 'much' is not a number",
        ),
        ("day,x\n0,1\n,2\n3,1\n", {}, r"line 3: has no day"),
        ('day,x\n0,12\n1,"1,250"\n', {}, r"'1,250' could have thousands.*data.x.decimal"),
        ("day,x\n0,1\n7,2\n1.000,3\n", {}, r"'1.000' may have thousands"),
        ("x\n1\n2\n", {}, r"no column of dates"),
        ("date,x\n2020-03-12,\n", {"column": "x"}, r"has no number"),
    ],
)
def test_a_table_that_is_unclear_is_refused(text, keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(text, tmp_path, **keys)


def test_dates_need_a_start_date():
    with pytest.raises(InputError, match="Add start_date"):
        survival("x", data={"x": {"file": pd.DataFrame({"date": ["2020-03-12"], "x": [1]})}})


def test_a_run_says_what_it_assumed_of_the_data(capsys):
    frame = pd.DataFrame({"day": [3, 4, 5, 9], "x": 0.1})
    declared = survival("x", 10, data={"x": {"file": frame}, "idle": {"file": frame}})
    abmsim.run(declared, seed=1)
    said = capsys.readouterr().err
    assert re.search(r"data.x: the data start on day 3.*first value is assumed", said)
    assert re.search(r"data.x: the data end on day 9, and the run on day 30.*last value", said)
    assert "data.idle: no key reads them" in said
    assert "data.x: straight lines bridge 1 gap of up to 4 days." in assumptions(declared)
    covered = survival("x", 10, data={"x": {"file": frame.assign(day=[1, 2, 3, 4])}}, steps=4)
    assert not [it for it in warnings_of_all([("", covered)]) if it.startswith("data")]


def test_a_change_follows_data_as_it_follows_its_own_table():
    points = [[0, 0.9], [8, 0.1], [20, 0.7]]
    data = {"x": {"file": pd.DataFrame(points, columns=["day", "x"])}}
    by_points, by_data = (
        counts(
            sir(
                data=data,
                interventions={"it": {"kind": "change", "start": 3, "table": {"beta": it}}},
            )
        )
        for it in (points, "x")
    )
    assert by_data.equals(by_points)
    assert not by_data.equals(counts(sir()))


LONG = pd.DataFrame({"town": [*"abcABC"], "day": [0] * 3 + [10] * 3, "x": [0, 1, 3] * 2})


@pytest.mark.parametrize("table", [LONG, pd.DataFrame({"day": [0, 10], "C": 3, "B": 1, "A": 0})])
@pytest.mark.parametrize("by_change", [False, True])
def test_each_place_has_its_own_data(table, by_change):
    changes = {
        "data.x": {"file": table, "each": "place"},
        "parameters.rate": 0,
        "transitions": False,
        "transitions.S.R": {"rate": "rate / 50" if by_change else "x / 50"},
        "steps": 10,
    }
    policies = {"it": {"kind": "change", "table": {"rate": "x"}}} if by_change else {}
    result = abmsim.run(
        country(3000, 3000, 3000, policies=policies, changes=changes), seed=1, by="place"
    )
    susceptible = result.counts_by.groupby("place", observed=True)["S"]
    for start, end, rate in zip(
        susceptible.first(), susceptible.last(), (0, 0.2, 0.6), strict=True
    ):
        assert_share(end, start, np.exp(-rate))


def test_a_place_without_data_is_named():
    with pytest.raises(InputError, match=r"nothing for 1 of the 4 values of place, such as 'D'"):
        country(9, 9, 9, 9, changes={"data.x": {"file": LONG, "each": "place"}})


def test_a_saved_scenario_holds_its_data(tmp_path):
    declared = read(TABLES["German"][0], tmp_path)
    first = abmsim.run(declared, seed=1, out=tmp_path / "out")
    (tmp_path / "table.csv").unlink()
    assert abmsim.run(tmp_path / "out" / "scenario.toml", seed=1).counts.equals(first.counts)

"""A place is found or refused; and weeks, months, totals and containers are what they seem."""

import gzip
import io
import zipfile
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import pytest

from abmsim import InputError, forecast, read_cases
from tests.data.test_layouts import DAYS, NEW, TOTAL, across, notes, read, table  # noqa: F401

# ruff: noqa: F811
FOUND = {
    "a column of areas": table("Area name,date,Daily cases", "Elm,{d},{n}", "Ash,{d},1"),
    "a column of any title": table("Gemeinde,date,cases", "Ash,{d},1", "elm,{d},{n}"),
    "beside the nation": table("date,Ash,Elm,New-Case,New-Death", "{d},1,{n},999,5"),
    "after the measure": table("date,Cases_Ash,Cases_Elm,Deaths_Ash", "{d},1,{n},5"),
    "before the measure": table("date,Elm new cases,Ash new cases,deaths", "{d},{n},1,5"),
    "under a date header": across("Datum", str, ("Ash", [1] * 14), ("Elm", NEW)),
    "among provinces": table("date,state,cases", "{d},Elm,{n}", "{d},Ash,1"),
}


@pytest.mark.parametrize("name", FOUND)
def test_a_place_is_found_or_refused_and_never_gets_the_deaths_of_another(read, name):
    cases = read(FOUND[name], country="Elm")
    assert (cases.new_cases.tolist(), cases.attrs["place"]) == (NEW, "Elm")
    assert "new_deaths" not in cases
    with pytest.raises(InputError, match=r"no country or place 'Oak'.*Ash"):
        read(FOUND[name], country="Oak")


def test_a_named_column_of_one_place_brings_only_its_own_deaths(read):
    assert "new_deaths" not in read(FOUND["beside the nation"], cases_column="Elm")
    assert "new_deaths" not in read(FOUND["after the measure"], cases_column="Cases_Elm")
    own = read(FOUND["after the measure"], cases_column="Cases_Ash", counts="daily")
    assert own.new_deaths.tolist() == [5] * 14
    with pytest.raises(InputError, match="is not a column of Ash"):
        read(FOUND["beside the nation"], country="Ash", cases_column="Elm")


def test_states_are_summed_for_their_own_country_alone(read):
    text = table("date,state,new_cases", "{d},CA,{less}", "{d},TX,1")
    assert read(text, country="United States").new_cases.tolist() == NEW
    for other in ("Canada", "Germany", "Texs"):
        with pytest.raises(InputError, match="CA, TX"):
            read(text, country=other)


def test_a_place_may_be_a_number_but_a_count_is_no_place(read):
    text = table("zone,date,new_cases", "01,{d},{n}", "95,{d},1")
    assert read(text, country="1").new_cases.tolist() == NEW
    assert read(text, country="01", place_column="zone").new_cases.tolist() == NEW
    with pytest.raises(InputError, match="no country or place '120'"):
        read(text, country="120")
    with pytest.raises(InputError, match="covers 2 places"):
        read(text, place_column="zone")


def test_the_last_of_two_places_is_never_taken(read):
    text = table("Ort,date,new_cases", "Elm,{d},{n}") + f"Ash,{DAYS[3]},1\n"
    with pytest.raises(InputError, match=r"split by Ort.*--place-column"):
        read(text)


def test_deaths_from_another_place_s_file_are_refused(read, tmp_path):
    (tmp_path / "d.csv").write_text(table("country,date,new_deaths", "Togo,{d},1"))
    with pytest.raises(InputError, match="Togo's deaths, but the cases are Chad's"):
        read(table("country,date,new_cases", "Chad,{d},{n}"), deaths=tmp_path / "d.csv")


def test_notes_count_the_rows_and_dates_of_the_place(read):
    text = table("country,date,id", "Chad,{d},{i}") + "Chad,,50\n" + "Togo,,60\n" * 3
    assert "Left out 1 rows" in notes(read(text, country="Chad", counts="people"))
    twice = "".join(f"{DAYS[0]},{name},9\n" for name in "AB")
    text = table("date,region,new_cases", "{d},A,{n}", "{d},B,1") + twice
    assert "conflict on 1 dates" in notes(read(text))
    with pytest.raises(InputError, match="takes no --cases-column"):
        read(text, counts="people", cases_column="new_cases")


@pytest.mark.parametrize(
    ("header", "first", "options", "last_day"),
    [
        ("REGION TYPE,YEAR,WEEK", "National,2026,1", {}, "2026-01-10"),
        ("Season,MMWR Year,MMWR Week", "2023-24,2024,1", {}, "2024-01-06"),
        ("year,week", "2025,53", {}, "2026-01-03"),  # only the CDC has that week
        ("year,weekofyear", "2026,1", {}, "2026-01-04"),
        ("year,week", "2026,1", {"weeks": "cdc"}, "2026-01-10"),
        ("year,week", "2026.0,2.0", {}, "2026-01-11"),
        ("epiweek", "202601", {}, "2026-01-10"),
        ("week_start", "2024-01-07", {}, "2024-01-13"),
        ("Week commencing", "2024-01-08", {"week_date": "end"}, "2024-01-08"),
        ("week", "2024-01-08", {"week_date": "start"}, "2024-01-14"),
        ("year,month", "2024,2", {}, "2024-02-29"),
        ("Jahr,Monat", "2023,December", {}, "2023-12-31"),
        ("month", "2022-03", {}, "2022-03-31"),
        ("سال,ماه", "1399,12", {}, "2021-03-20"),
    ],
)
def test_a_week_or_a_month_is_dated_by_its_last_day(read, header, first, options, last_day):
    assert read(f"{header},new_cases\n{first},5\n", **options).date[0] == pd.Timestamp(last_day)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("year,week,new_cases\n2025,53,1\n", {"weeks": "iso"}, "not among the ISO weeks"),
        (table("date,new_cases", "{d},{n}"), {"weeks": "cdc"}, "Remove --weeks"),
        (table("date,new_cases", "{d},{n}"), {"week_date": "start"}, "not weekly"),
        ("year,week,n\n2024,x,1\n2024,2,1\n2024,3,1\n", {}, "line 2: '2024-Wx' is not a date"),
        ("<!DOCTYPE html>\n<html><body>date,cases", {}, "saved web page"),
    ],
)
def test_options_that_do_not_fit_the_file_and_bad_files_are_refused(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_published_totals_are_kept_and_an_opening_total_is_not_new(read):
    rows = (f"{day},{new},{500 + total}" for day, new, total in zip(DAYS, NEW, TOTAL, strict=True))
    assert read("\n".join(["Date,New-Case,Sum-Case", *rows])).total_cases[0] == 507
    opening = read(table("date,total_cases", "{d},{n}", values=[9] * 10 + [10, 12, 15, 19]))
    assert opening.new_cases.isna().tolist() == [True] + [False] * 13


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("mortality_per_day.csv", table("date,value", "{d},{n}")),
        ("a.csv", "Weekly deaths in care homes\n" + table("date,count", "{d},{n}")),
        ("a.csv", table("date,metric,value", "{d},died,{n}")),
    ],
)
def test_deaths_are_not_read_as_cases_without_a_note(read, name, text):
    assert "seem to be deaths" in notes(read(text, name))


def test_where_reporting_stopped_it_is_said_and_no_zero_is_forecast(read):
    def weekly(after):
        rows = (
            f"{date(2023, 1, 1) + timedelta(7 * week)},{900 if week < 20 else after},"
            f"{900 * min(week + 1, 20)}"
            for week in range(30)
        )
        return read("\n".join(["date,new_cases,total_cases", *rows]))

    blank, zeros = weekly(""), weekly(0)
    assert blank.new_cases[20:].isna().all()
    assert "stopped after 2023-05-14" in notes(blank)
    assert "stopped after 2023-05-14" in notes(zeros)
    with pytest.raises(InputError, match=r"2023-05-14.*reporting"):
        forecast(blank)
    assert "stopped after 2023-05-14" in notes(forecast(zeros))


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def ods(repeated=1):
    cell = '<table:table-cell office:value-type="{}" office:{}="{}"/>'.format
    rows = [cell("string", "string-value", "date") + cell("string", "string-value", "new_cases")]
    rows += [
        cell("date", "date-value", d) + cell("float", "value", n)
        for d, n in zip(DAYS, NEW, strict=True)
    ]
    row = f'<table:table-row table:number-rows-repeated="{repeated}">{{}}</table:table-row>'.format
    body = f'<table:table table:name="a">{"".join(map(row, rows))}</table:table>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(
        {"mimetype": kind, "META-INF/manifest.xml": "<a/>", "content.xml": f"<a>{body}</a>"}
    )


CSV = table("date,new_cases", "{d},{n}")
CONTAINERS = {
    "a.xls": (Path(__file__).parents[1] / "fixtures/counts.xls").read_bytes(),
    "a.ods": ods(),
    "a.csv.gz": gzip.compress(CSV.encode()),
    "a.zip": zipped({"data/a.csv": CSV, "README.txt": "About it", "__MACOSX/._a.csv": "x"}),
    "ods.zip": zipped({"a.ods": ods()}),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_every_container_gives_the_same_table(tmp_path, name):
    (tmp_path / name).write_bytes(CONTAINERS[name])
    cases = read_cases(tmp_path / name)
    assert (cases.date.dt.date.tolist(), cases.new_cases.tolist()) == (DAYS, NEW)


def test_containers_keep_to_the_limits_and_name_their_tables(tmp_path, monkeypatch):
    file = tmp_path / "a"
    file.write_bytes(zipped({"a.csv": CSV, "b.csv": "x"}))
    with pytest.raises(InputError, match=r"--sheet: a\.csv, b\.csv"):
        read_cases(file)
    assert read_cases(file, sheet="a.csv").new_cases.tolist() == NEW
    file.write_bytes(ods(10**6))
    with pytest.raises(InputError, match="over 5,000,000 cells"):
        read_cases(file)
    monkeypatch.setattr("abmsim.data.jhu.MOST_BYTES", 2**20)
    for content in (gzip.compress(b"1" * 2**21), zipped({"a.csv": "1" * 2**21})):
        file.write_bytes(content)
        with pytest.raises(InputError, match="over the limit of 1 MB"):
            read_cases(file)

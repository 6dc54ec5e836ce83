"""Layouts of other publishers, and those that invite a silent misreading."""

from datetime import date, timedelta
from itertools import accumulate

import pytest

from abmsim import InputError, read_cases

DAYS = [date(2021, 3, 5) + timedelta(days) for days in range(14)]
NEW = [7, 95, 120, 110, 234, 199, 310, 280, 534, 400, 390, 450, 410, 500]
TOTAL = list(accumulate(NEW))


def table(header, *forms, values=NEW):
    rows = (
        form.format(d=day, n=n, less=n - 1, i=index)
        for index, (day, n) in enumerate(zip(DAYS, values, strict=True))
        for form in forms
    )
    return "\n".join([header, *rows]) + "\n"


def across(header, title, *rows):
    lines = (",".join([name, *map(str, values)]) for name, values in rows)
    return "\n".join([",".join([header, *map(title, DAYS)]), *lines])


@pytest.fixture
def read(tmp_path):
    def read(text, name="counts.csv", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_cases(tmp_path / name, **options)

    return read


def notes(cases):
    return " ".join(cases.attrs["notes"])


SAME = {
    "a country called New": table("date,New Zealand,Chad", "{d},{n},1", values=TOTAL),
    "numbered rows": table("id,date,count", "{i},{d},{n}"),
    "an untitled index": table(",date,value", "{i},{d},{n}"),
    "an untitled date": table(",NZL,TCD", "{d},{n},1"),
    "a row of units": table("date,new_cases\n-,(people)", "{d},{n}"),
    "spaces": table("date   new_cases", "{d}  {n}"),
    "year, month and day": table("year,month,day,new_cases", "{d.year},{d.month},{d.day},{n}"),
    "a row a measure": table("date,type,cases", "{d},confirmed,{n}", "{d},death,1"),
    "regions": table("date,country,region,new_cases", "{d},NZ,North,{less}", "{d},NZ,South,1"),
    "a continent": table("date,country,region,new_cases", "{d},NZ,Oceania,{n}"),
    "weekdays": table("date,new_cases", '"{d:%A, %B %d, %Y}",{n}'),
    "long titles": table("Date,Daily new confirmed cases,Tests", "{d},{n},9"),
    "camel case": table("date,newCasesByPublishDate,newTests", "{d},{n},9"),
    "saved by R": across("Country", "X{0.month}.{0.day}.{0:%y}".format, ("NZ", TOTAL)),
    "day numbers across": across(
        "Country", lambda day: str((day - date(1899, 12, 30)).days), ("NZ", TOTAL)
    ),
    "a measure a row, across": across("Measure", str, ("New cases", NEW), ("New deaths", [1] * 14)),
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_table(read, name):
    cases = read(SAME[name], country="New Zealand")
    assert (cases.date.dt.date.tolist(), cases.new_cases.tolist()) == (DAYS, NEW)
    assert cases.total_cases.tolist() == TOTAL
    if "measure" in name:
        assert cases.new_deaths.tolist() == [1] * 14


def test_dates_that_a_spreadsheet_half_converted_are_refused(read):
    def resaved(day):
        return f"{day:%Y-%d-%m}" if day.day <= 12 else f"{day:%m/%d/%y}"

    with pytest.raises(InputError, match="swapped"):
        read(across("Country", resaved, ("NZ", TOTAL)))


def test_millions_elsewhere_settle_the_thousands_mark(read):
    text = "date;new_cases;population\n2021-03-05;7.820;82.913.893\n2021-03-06;8.100;82.913.893"
    assert read(text).new_cases.tolist() == [7820, 8100]


def test_weeks_by_number(read):
    cases = read("year_week,weekly_cases\n2020-52,4\n2020-53,9\n2021-01,2\n")
    assert cases.date.astype(str).tolist() == ["2020-12-27", "2021-01-03", "2021-01-10"]
    assert cases.attrs["interval_days"] == 7


def test_weekly_counts_on_daily_rows_are_reported(read):
    rows = (f"{DAYS[0] + timedelta(n)},{70 * (n % 7 == 0)}\n" for n in range(70))
    assert "once a week" in notes(read("date,new_cases\n" + "".join(rows)))


def test_daily_rows_that_turn_weekly_are_reported(read):
    later = "".join(f"{DAYS[-1] + timedelta(7 * n)},3000\n" for n in range(1, 5))
    assert "weekly from 2021-03-25" in notes(read(table("date,new_cases", "{d},{n}") + later))


def test_a_level_comes_through_unchanged(read):
    cases = read(table("date,total_ill", "{d},{n}", values=TOTAL), counts="level")
    assert cases.new_cases.tolist() == TOTAL


def test_the_flag_overrules_a_title(read):
    cases = read(table("date,daily_cases", "{d},{n}", values=TOTAL), counts="cumulative")
    assert cases.new_cases.tolist() == NEW


def test_a_line_list_with_measurements(read):
    text = "date,weight\n2021-03-05,60\n2021-03-05,71\n2021-03-07,80\n"
    assert read(text, counts="people").new_cases.tolist() == [2, 0, 1]


def test_a_province_is_preferred_to_a_city(read):
    rows = ["1,2021-03-05,Lagos,Lagos", "2,2021-03-05,Ikeja,Lagos", "3,2021-03-05,Kano,Kano"]
    text = "case_id,date,city,state,country\n" + "".join(f"{row},Nigeria\n" for row in rows)
    assert read(text, country="Lagos").new_cases.tolist() == [2]


def test_a_province_named_as_its_country_is_one_of_the_parts(read):
    forms = "{d},Mexico,México,1", "{d},Mexico,Jalisco,{less}"
    cases = read(table("date,country,state,new_cases", *forms), country="MX")
    assert cases.new_cases.tolist() == NEW


def test_a_missing_province_is_reported(read):
    text = table("date,province,new_cases", "{d},North,{less}", "{d},South,1")
    assert "lack a province" in notes(read(text.replace("2021-03-07,South,1\n", "")))


def test_rows_split_by_another_column_name_it(read):
    with pytest.raises(InputError, match="split by age_group"):
        read(table("date,age_group,new_cases", "{d},young,{n}", "{d},old,1"))


def test_groups_that_often_agree_are_not_taken_for_repeats(read):
    text = table("date,sex,new_cases", "{d},f,{n}", "{d},m,1", values=[1, 2] * 7)
    with pytest.raises(InputError, match="split by sex"):
        read(text)


def test_what_cannot_be_checked_is_said(read):
    cases = read(table("date,value", "{d},{n}"), "deaths.csv", country="Chad")
    assert "names no country" in notes(cases)
    assert "--deaths" in notes(cases)


def test_a_jump_is_reported(read):
    values = [*NEW[:7], 90_000, *NEW[8:]]
    assert "jump" in notes(read(table("date,new_cases", "{d},{n}", values=values)))

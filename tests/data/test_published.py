"""The publishers' own files."""

import pandas as pd
import pytest

from abmsim import InputError, read_cases

JHU = "jhu/time_series_covid19_{}_global.csv"


@pytest.mark.parametrize(
    ("file", "options", "day", "expected"),
    [
        (JHU.format("confirmed"), {"country": "irn"}, "2020-11-27", (14_051, 922_397)),
        ("who/who_daily_2023-06.csv", {"country": "Iran"}, "2020-11-28", (14_051, 922_397)),
        (
            "formats/datasets_countries-aggregated.csv",
            {"country": "IR"},
            "2020-11-27",
            (14_051, 922_397),
        ),
        (
            "formats/ecdc_2020-11.csv",
            {"country": "Iran (Islamic Republic of)"},
            "2020-04-05",
            (5275,),
        ),
        ("formats/owid_2020-05.csv", {"country": "IRAN"}, "2020-04-05", (5275,)),
        ("formats/ecdc_2020-04.xlsx", {"country": "Afghanistan"}, "2020-04-01", (25,)),
        ("formats/iran_mohme_jalali.csv", {}, "2021-03-21", (7260, 1_801_065)),
        (
            "formats/iran_mohme_jalali.csv",
            {"date_column": "Persian_Date"},
            "2021-03-21",
            (7260, 1_801_065),
        ),
        ("who/who_daily_2020-06_timestamps.csv", {"country": "NA"}, "2020-06-25", (4, 76)),
        ("who/who_weekly_2024-08_semicolon.csv", {"country": "Germany"}, "2020-01-12", (0, 1)),
        ("formats/dpc-covid19-ita-andamento-nazionale.csv", {}, "2020-02-25", (93, 322)),
        (
            "formats/rki_nowcasting_2021-03.csv",
            {"cases_column": "Schätzer_Neuerkrankungen"},
            "2020-03-03",
            (321, 625),
        ),
        ("formats/linelist_nigeria.csv", {}, "2020-03-09", (1, 2)),
        (
            "outbreaks/influenza_england_1978_school.csv",
            {"cases_column": "in_bed"},
            "1978-01-23",
            (8,),
        ),
    ],
)
def test_known_values(real_data, file, options, day, expected):
    cases = read_cases(real_data / file, **options)
    assert cases.date.is_monotonic_increasing
    assert tuple(cases.set_index("date").loc[day])[: len(expected)] == expected
    assert cases.attrs["interval_days"] == (7 if "weekly" in file else 1)


def test_main_rows_and_provinces(real_data):
    file = real_data / JHU.format("confirmed")
    raw = pd.read_csv(file).set_index("Country/Region")
    china, france = (read_cases(file, country) for country in ("China", "France"))
    assert china.total_cases.tolist() == raw.loc["China"].iloc[:, 3:].sum().tolist()
    assert france.set_index("date").new_cases["2021-05-20"] == -349_116
    assert "summed its 34 provinces" in " ".join(china.attrs["notes"])
    assert all(said in " ".join(france.attrs["notes"]) for said in ("main row", "negative"))


def test_jhu_from_a_local_folder(real_data, monkeypatch, cli):
    monkeypatch.setenv("ABMSIM_JHU_DIR", str(real_data / "jhu"))
    status, out, _ = cli(
        "data", "jhu", "--country", "Iran", "--from", "1399/09/07", "--to", "۹۹/۰۹/۰۷"
    )
    assert (status, out.splitlines()[1]) == (0, "2020-11-27,14051,922397,406,47095")
    assert (
        "collapses on 2021-08-05" in read_cases("jhu", "Iran", recovered="jhu").attrs["notes"][-1]
    )


def test_an_unknown_layout_lists_the_candidates(real_data):
    with pytest.raises(InputError, match="--cases-column: Schätzer_Neuerkrankungen, UG_PI"):
        read_cases(real_data / "formats/rki_nowcasting_2021-03.csv")

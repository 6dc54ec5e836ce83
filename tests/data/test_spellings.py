"""One small series, written in many ways."""

import threading
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import accumulate

import jdatetime
import openpyxl
import pytest

from abmsim import InputError, read_cases
from abmsim.data import jhu
from abmsim.data.countries import place_key

DAYS = [date(2021, 3, 10) + timedelta(days) for days in range(14)]
NEW = [7, 950, 1200, 1100, 2345, 1999, 3100, 2800, 12_345, 4000, 3900, 4500, 4100, 5000]
TOTAL = list(accumulate(NEW))
PERSIAN = str.maketrans("0123456789", "۰۱۲۳۴۵۶۷۸۹")


def long(day="{:%Y-%m-%d}".format, number=str, sep=",", header=("date", "new_cases"), values=NEW):
    rows = [header, *zip(map(day, DAYS), map(number, values), strict=True)]
    return "".join(sep.join(row) + "\n" for row in rows)


def jalali(form):
    return lambda day: jdatetime.date.fromgregorian(date=day).strftime(form)


def wide(*rows):
    header = "Province/State,Country/Region," + ",".join(f"{d.month}/{d.day}/{d:%y}" for d in DAYS)
    return "\n".join([header, *(f"{name},{','.join(map(str, values))}" for name, values in rows)])


def read(tmp_path, content, **options):
    (tmp_path / "cases.csv").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return read_cases(tmp_path / "cases.csv", **options)


SAME = {
    "day first": long("{:%d/%m/%Y}".format),
    "month first": long("{:%m/%d/%y}".format),
    "dotted": long("{:%d.%m.%y}".format, lambda n: f"{n:,}".replace(",", "."), ";"),
    "month names": long("{:%d-%b-%y}".format, sep="\t"),
    "timestamps": long("{}T23:00:00Z".format, lambda n: f'"{n:,}"'),
    "day numbers of a spreadsheet": long(lambda day: str((day - date(1899, 12, 30)).days)),
    "decimal commas": long(number=lambda n: f"{n:,},0".replace(",", "\u00a0", n >= 1000), sep=";"),
    "jalali": long(jalali("%Y/%m/%d")),
    "short jalali": long(jalali("%y/%m/%d"), header=("Persian_Date", "New_Cases")),
    "persian digits": long(jalali("%y/%m/%d"), header=("تاریخ", "موارد")).translate(PERSIAN),
    "cumulative": long(header=("Day", "cases"), values=TOTAL),
    "titles and footers": "Cases, daily\nSource,Ministry\n\n"
    + long().replace("\n", "\n\n")
    + f"Total,{TOTAL[-1]}\nProvisional\n",
    "newest first": "\n".join(["date,new_cases", *long().splitlines()[:0:-1]]),
    "utf-16": long(sep="\t").replace("\n", "\r\n").encode("utf-16"),
    "a code page": ("sep=;\n" + long(sep=";", header=("date", "décès et cas"))).encode("cp1252"),
    "a column a country": long(number="{},5".format, header=("date", "Côte d’Ivoire", "Chad")),
    "wide": wide((",Chad", NEW), (",Cote d'Ivoire", TOTAL), ("Isle,Cote d'Ivoire", NEW)),
    "provinces": wide(
        ("North,Ivory Coast", [n - 1 for n in TOTAL]), ("South,Ivory Coast", [1] * 14)
    ),
    "a line list": "id,age,date\n"
    + "".join(f"1,30,{day}\n" * n for day, n in zip(DAYS, NEW, strict=True)),
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_table(tmp_path, name):
    cases = read(tmp_path, SAME[name], country="civ")
    assert list(cases) == ["date", "new_cases", "total_cases"]
    assert (cases.date.dt.date.tolist(), cases.new_cases.tolist()) == (DAYS, NEW)
    assert cases.total_cases.tolist() == TOTAL


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for title, scale in (("whole", 1), ("thousands", 1e-3)):
        page = book.create_sheet(title)
        for row in [("Date", "New cases"), *zip(DAYS, (n * scale for n in NEW), strict=True)]:
            page.append(row)
    book.save(tmp_path / "cases.xlsx")
    with pytest.raises(InputError, match="--sheet: whole, thousands"):
        read_cases(tmp_path / "cases.xlsx")
    assert read_cases(tmp_path / "cases.xlsx", sheet="whole").new_cases.tolist() == NEW
    assert read_cases(tmp_path / "cases.xlsx", sheet="thousands").new_cases[4] == pytest.approx(
        2.345
    )


@pytest.mark.parametrize(
    ("text", "flag", "answer", "second_row"),
    [
        (
            "date,new_cases\n01/02/2021,1\n02/02/2021,4\n03/02/2021,2",
            "--date-order",
            {"date_order": "mdy"},
            ("2021-02-02", 4),
        ),
        (
            "date,cases\n2021-01-01,1\n2021-01-02,4\n2021-01-03,9",
            "--counts",
            {"counts": "cumulative"},
            ("2021-01-02", 3),
        ),
        (
            "date,new_cases\n2021-01-01,1.125\n2021-01-02,4.500",
            "--decimal",
            {"decimal": "."},
            ("2021-01-02", 4.5),
        ),
        (
            "date,new_cases\n99/01/01,1\n99/01/02,4",
            "--calendar",
            {"calendar": "jalali"},
            ("2020-03-21", 4),
        ),
        (
            "onset,tested,new_cases\n2021-01-01,2021-01-03,1\n2021-01-02,2021-01-04,4",
            "--date-column: onset, tested",
            {"date_column": "tested"},
            ("2021-01-04", 4),
        ),
    ],
)
def test_what_is_unclear_names_its_flag(tmp_path, text, flag, answer, second_row):
    with pytest.raises(InputError, match=flag):
        read(tmp_path, text)
    row = read(tmp_path, text, **answer).iloc[1]
    assert (f"{row.date:%Y-%m-%d}", row.new_cases) == second_row


def test_oddities_are_reported_and_kept(tmp_path):
    rows = ["01,5", "02,-2", "03,4", "03,6", "04,1", "07,3"]
    cases = read(tmp_path, "date,new_cases\n" + "".join(f"2021-01-{row}\n" for row in rows))
    assert cases.new_cases.tolist() == [5, -2, 6, 1, 3]
    assert all(said in " ".join(cases.attrs["notes"]) for said in ("negative", "(4, 6)", "gap"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no table"),
        (long().replace("2021-03-12", "2021-03-32"), "line 4: '2021-03-32' is not a date"),
        (long().replace("1200", "12OO"), "'12OO' is not a number"),
        (long().replace("1200", "1,200"), "line 4: has more cells"),
        (wide((",Chad", TOTAL), (",Mali", TOTAL)), "--country: Chad, Mali"),
    ],
)
def test_a_bad_file(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_file_past_the_limit(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(jhu.MOST_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_cases(tmp_path / "huge.csv")


def test_names_of_countries():
    for code, *names in (
        ("KOR", "Korea, South", "Republic of Korea", "South_Korea"),
        ("PRK", "Korea, North"),
        ("GBR", "The United Kingdom", "uk", "GB"),
        ("USA", "US", "United_States_of_America"),
        ("IRN", "ایران", "Iran (Islamic Republic of)"),
        ("COD", "Congo (Kinshasa)", "Democratic Republic of the Congo"),
        ("COG", "Congo"),
        ("NER", "Niger"),
        ("CIV", "Cote_dIvoire", "Côte d’Ivoire"),
        ("XKX", "Kosovo[1]", "xk"),
        ("TWN", "Taiwan*"),
    ):
        assert set(map(place_key, names)) == {code}


def test_jhu_is_downloaded_once(tmp_path, monkeypatch):
    asked = []

    class Publisher(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(wide((",Chad", TOTAL)).encode())

    monkeypatch.delenv("ABMSIM_JHU_DIR", raising=False)
    monkeypatch.setenv("ABMSIM_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(jhu, "_TIMEOUT_SECONDS", 0.3)
    with HTTPServer(("127.0.0.1", 0), Publisher) as server:
        monkeypatch.setenv("ABMSIM_JHU_URL", f"http://127.0.0.1:{server.server_port}")
        with pytest.raises(InputError, match=r"timed out.*offline.*ABMSIM_JHU_DIR"):
            read_cases("jhu", "Chad")
    monkeypatch.setattr(jhu, "_TIMEOUT_SECONDS", 30)
    with HTTPServer(("127.0.0.1", 0), Publisher) as server:
        monkeypatch.setenv("ABMSIM_JHU_URL", f"http://127.0.0.1:{server.server_port}")
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            tables = [read_cases("jhu", "Chad") for _ in range(2)]
            with pytest.raises(InputError, match=r"--population.*not the table"):
                jhu.population("Chad")
        finally:
            server.shutdown()
    assert [table.new_deaths.tolist() for table in tables] == [NEW, NEW]
    assert len(asked) == 3

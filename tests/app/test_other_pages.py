import io
import re
import sys
import time
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import pandas as pd
import pytest

import abmsim
from tests.app.driving import Tab, closed_port, started

pytestmark = pytest.mark.browser


def is_drawn(tab, description):
    return tab.find(f"img[alt^='{description}']").evaluate(
        "image => image.decode().then(() => image.naturalWidth > 300)"
    )


def test_compare_can_be_cancelled_and_agrees_with_the_library(tab):
    tab.press("Compare", "tab")
    tab.press("Compare")
    tab.find(".problem", "same as the baseline")
    tab.field("Policy").select_option("facility-masks")
    tab.type("Runs", "2000")
    tab.press("Compare")
    tab.find(".compare .main", "Running")
    tab.press("Cancel")
    tab.find(".compare .main", "Pick a policy")
    tab.type("Runs", "8")
    tab.type("Seed", "3")
    tab.field("People in masks").fill("1")
    tab.press("Compare")
    table = abmsim.compare("facility", "facility-masks", runs=8, seed=3).table
    everybody = abmsim.run("facility-masks", changes={"mask_share": 1}, runs=8, seed=3).counts
    averted = table["base"][0] - everybody["new_infections"].sum() / 8
    assert (
        f"averts {averted:.{int(averted < 100)}f} infections" in tab.find(".finding").inner_text()
    )
    assert is_drawn(tab, "The baseline")
    assert pd.read_csv(io.BytesIO(tab.download("Table")))["averted"][0] == pytest.approx(averted)


def test_fuzzy_follows_its_sliders_to_the_papers_values(tab):
    tab.press("Fuzzy", "tab")
    tab.find(".finding", "The critical load is 55.6")
    assert all(is_drawn(tab, title) for title in ("R0", "Trajectory", "Membership"))
    tab.wait_for_change("img[alt=Trajectory]", "src", lambda: tab.field("Viral load").fill("100"))
    tab.find(".finding", "R0 is 9.32, so the disease persists")
    tab.field("Treatment").fill("0.85")
    tab.find(".finding", "R0 is 0.581, so the disease dies out")


def test_data_fits_and_forecasts_the_chosen_country(tab, tmp_path):
    days = pd.date_range("2021-01-03", periods=70)
    table = pd.concat(
        pd.DataFrame({"date": days, "country": name, "new_cases": level * np.arange(30, 100)})
        for name, level in (("Chile", 1), ("Peru", 20))
    )
    table.to_csv(tmp_path / "cases.csv", index=False)
    tab.press("Data", "tab")
    tab.upload("Upload reported cases", {"<b>notes.csv": b"no,table\nat,all"})
    assert tab.find(".problem").inner_text().startswith("<b>notes.csv: ")
    tab.upload("Upload reported cases", {"cases.csv": (tmp_path / "cases.csv").read_bytes()})
    tab.field("Country").select_option("Peru")
    tab.type("Population", "33,000,000")
    tab.press("Fit and forecast")
    tab.find(".finding", "Peru: 70 reports")
    assert is_drawn(tab, "Fit")
    assert is_drawn(tab, "Forecast")
    expected = abmsim.forecast(abmsim.read_cases(tmp_path / "cases.csv", "Peru"))
    shown = pd.read_csv(io.BytesIO(tab.download("forecast.csv")))
    assert np.allclose(shown["value"], expected["value"])


def test_every_page_fits_a_phone(tab):
    tab.page.set_viewport_size({"width": 375, "height": 700})
    for name in ("Compare", "Fuzzy", "Data", "Watch"):
        tab.press(name, "tab")
        page = tab.find(f".page.{name.lower()}")
        assert page.evaluate("page => page.scrollWidth") <= 375


def test_mesas_own_page_steps_the_model(profile):
    example = Path(__file__).parents[2] / "docs" / "examples" / "mesa_viz.py"
    with closed_port() as port:
        address = f"http://127.0.0.1:{port}"
    flags = f"--host 127.0.0.1 --port {port} --production --no-open --no-check-version".split()
    with started([sys.executable, "-m", "solara", "run", example, *flags]) as server:
        while server.poll() is None:
            try:
                urlopen(f"{address}/readyz").close()
                break
            except OSError:
                time.sleep(0.2)
        tab = Tab(profile, address)
        tab.wait_for_change("img.widget-image", "src", lambda: tab.press("Step"))
        tab.find("body", re.compile("(Step|Time): 1"))  # by the version of Mesa
        tab.press("Reset")
        tab.find("body", re.compile("(Step|Time): 0"))
        tab.close()
    assert tab.faults == []

import base64
import io
import re
import socket
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from abmsim.visualization import catalogue, uploads
from abmsim.visualization.building import set_up
from abmsim.visualization.live_charts import curves_frame
from abmsim.visualization.live_map import View, map_frame
from abmsim.visualization.live_run import LiveRun
from abmsim.visualization.live_town import town_bars
from abmsim.visualization.sliders import scenario_sliders
from matplotlib.colors import to_hex
from PIL import Image

import abmsim
from abmsim.plots.style import colour
from abmsim.scenario.checks.policies import fixed_parameters
from abmsim.scenario.loading import load_agent_scenario
from abmsim.scenario.schema import Scenario
from abmsim.wording import caveat
from tests.app.driving import served, started
from tests.formulas.test_theory import water
from tests.support import counts

LISTED = b'extends = "facility"\nagents = "people.csv"\nsteps = 30'
PEOPLE = b"state,x,y\nI,25,200\nS,26,200\nS,125,125\n"


def take(run, steps):
    end = run.simulation.step + steps
    while run.simulation.step < end:
        run.advance(min(37, end - run.simulation.step))


@pytest.mark.slow
@pytest.mark.parametrize("name", catalogue.names())
def test_every_offered_scenario_draws_and_replays_after_moves(name):
    declared = catalogue.named(name)
    assert "illustrative" in caveat(declared.about)
    if not isinstance(declared, Scenario):
        halved = {it["name"]: it["value"] / 2 for it in scenario_sliders(declared, {})[:1]}
        assert not abmsim.run(set_up(declared, halved, {})).counts.equals(
            abmsim.run(declared).counts
        )
        return
    run = LiveRun(declared, 5, {}, {"people": 20_000} if declared.town else {})
    for slider in scenario_sliders(run.base, {})[:4]:
        take(run, 2)
        value = slider["value"]
        if slider["name"] in fixed_parameters(run.base):
            with pytest.raises(abmsim.InputError, match=f"^{slider['label']}: .* press Reset"):
                run.move(slider["name"], value / 2)
            continue
        run.move(slider["name"], [value[0]] * 2 if isinstance(value, list) else value / 2)
    take(run, 3)
    frame = map_frame(run.simulation, View())
    assert town_bars(run) or frame["dots"] or frame["raster"]
    assert len(curves_frame(run, (), None)["marks"]) == len(run.moves) > 0
    again = abmsim.run(uploads.read_scenario({run.replay_name: run.replay_file()}))
    assert np.array_equal(again.counts, pd.read_csv(io.BytesIO(run.counts_file())))


def test_a_scenario_with_files_replays_from_its_archive():
    run = LiveRun(uploads.read_scenario({"a.toml": LISTED, "people.csv": PEOPLE}), 1)
    take(run, 30)
    with zipfile.ZipFile(io.BytesIO(run.replay_file())) as archive:
        again = uploads.read_scenario({name: archive.read(name) for name in archive.namelist()})
    assert np.array_equal(abmsim.run(again).counts, pd.read_csv(io.BytesIO(run.counts_file())))


def test_risk_added_up_frame_by_frame_is_that_of_the_whole_run():
    run = LiveRun(load_agent_scenario("office"), 2)
    take(run, 800)
    whole = abmsim.run("office", seed=2, steps=800, record=True).building
    assert whole.zones["infections"].sum() > 0
    pd.testing.assert_frame_equal(run.risk.zones, whole.zones)
    pd.testing.assert_frame_equal(run.risk.hours, whole.hours)
    assert np.allclose(run.risk.exposure_map, whole.exposure_map)


def test_dots_stand_where_the_people_do():
    run = LiveRun(uploads.read_scenario({"a.toml": LISTED, "people.csv": PEOPLE}), 1)
    assert map_frame(run.simulation, View())["dots"][1]["path"] == "M100.0 200.0h0"
    top_left = View().moved(2, -1, 1)
    assert map_frame(run.simulation, top_left)["dots"][1]["path"] == "M200.0 400.0h0"


def test_the_raster_has_the_occupied_cells_in_the_shared_palette():
    run = LiveRun(load_agent_scenario("svisa-ca-town"), 1)
    png = base64.b64decode(map_frame(run.simulation, View())["raster"].split(",")[1])
    picture = np.array(Image.open(io.BytesIO(png)).convert("RGBA"))[::-1]
    people = abmsim.EpidemicModel("svisa-ca-town", rng=1).people
    cells = picture[:: len(picture) // 200, :: len(picture) // 200]
    assert cells[people["y"], people["x"], 3].all()
    assert (cells[..., 3] > 0).sum() <= len(people[["x", "y"]].drop_duplicates()) + 3 * 20
    ill = people[people["state"] == "I"]
    assert {to_hex(tint / 255) for tint in cells[ill["y"], ill["x"]]} == {colour(1).lower()}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("extends = '{folder}/base.toml'", "only a bundled one"),
        ("extends = 'facility'\nagents = '{folder}/people.csv'", "did not come with"),
        ("extends = 'facility'\nsteps = 200_000", "limit of 100,000"),
        ("extends = 'seir'\ninitial.S = 50_000_000", "limit is 256 MB"),
    ],
)
def test_an_upload_cannot_read_files_or_take_the_memory(tmp_path, text, message):
    (tmp_path / "base.toml").write_text('extends = "seir"')
    (tmp_path / "people.csv").write_bytes(PEOPLE)
    with pytest.raises(abmsim.InputError, match=message):
        uploads.read_scenario({"mine.toml": text.format(folder=tmp_path).encode()})


def test_a_comparison_too_large_to_hold_is_refused():
    with pytest.raises(abmsim.InputError, match="limit for this scenario is 495"):
        uploads.check_comparison(load_agent_scenario("office"), 496)


def serve_fails(*arguments):
    command = [sys.executable, "-m", "abmsim", "serve", *arguments]
    with started(command, stderr=subprocess.PIPE) as process:
        message = process.communicate(timeout=90)[1]
    assert process.returncode == 2
    return message


@pytest.mark.slow
def test_without_assets_or_network_it_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setenv("SOLARA_ASSETS_PROXY_CACHE_DIR", str(tmp_path))
    assert 'pip install ".[offline]"' in serve_fails("--port", "0")


def test_a_port_in_use_is_a_message():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "another --port" in serve_fails("--port", str(taken.getsockname()[1]))


@pytest.mark.browser
def test_it_listens_on_loopback_whatever_host_says(browser, monkeypatch):
    monkeypatch.setenv("HOST", "127.0.0.2")
    with served() as address:
        assert re.fullmatch(r"http://127\.0\.0\.1:\d+", address)


def test_the_live_curves_follow_a_stock_and_a_condition():
    pause = {"kind": "change", "scale": {"drinking": 0}, "when": "water > 150"}
    declared = load_agent_scenario(water(300, steps=9), {"interventions.pause": pause})
    run = LiveRun(declared, 1)
    run.simulation.advance(9)
    frame, found = curves_frame(run, (), None), counts(declared)
    assert frame["legend"][-1]["count"] == str(found["R"].iloc[-1])
    assert frame["spans"][0]["spans"][0][0] == pytest.approx((found["water"] > 150).idxmax() / 9)

"""Tables, the map and the animation."""

import matplotlib
import pandas as pd
import pytest
from PIL import Image

import abmsim
from abmsim import EpidemicModel
from abmsim.plots.style import can_be_drawn, literal
from tests.places.support import country, table


def test_arrivals_and_spread_are_those_of_the_record():
    scenario = country(300, 200, 30, 1, trips=0.02, places={"first_cases": ["B"]}, steps=250)
    result = abmsim.run(scenario, seed=1, record=True)
    place = EpidemicModel(scenario, rng=1).people.place
    infections = result.infections.assign(place=lambda it: place[it.agent - 1].to_numpy())
    arrivals = result.arrivals.set_index("place")
    assert arrivals.arrival.dropna().to_dict() == infections.groupby("place").step.min().to_dict()
    assert arrivals.arrival["B"] == 0 < arrivals.arrival["A"]
    later = infections[infections.step > 0].assign(step=lambda it: -(-it.step // 3) * 3)
    spread = result.spread.set_index(["step", "place"]).new_infections
    assert spread.to_dict() == later.groupby(["step", "place"]).size().to_dict()


@pytest.mark.slow
def test_a_small_iran_is_drawn_and_loads_again(cli, tmp_path):
    small = ["--set", "population.size=30000", "--steps", 4, "--seed", 1]
    said = cli("run", "iran", *small, "--by", "province", "--animate", "--out", "iran")
    assert (said.status, "Warning" in said.err) == (0, False)
    places = pd.read_csv(tmp_path / "iran/places.csv").set_index("place")
    assert (places.people.sum(), places.people.idxmax()) == (30_000, "Tehran")
    assert places.index[places.arrival_day == 0].tolist() == ["Qom"]
    assert Image.open(tmp_path / "iran/animation.gif").n_frames == 4
    assert (
        "country"
        not in (tmp_path / "iran/scenario.toml")
        .read_text(encoding="utf-8")
        .split("[places]")[1][:80]
    )
    again = abmsim.load(tmp_path / "iran")
    assert (
        again.places.infections.sum()
        == again.outcomes_by.query("outcome == 'infections'")["mean"].sum()
    )


def names_on_the_map(names):
    places = table(300, 200, 100).assign(name=names, latitude=[0, 1, 2])
    figure = abmsim.run(country(600, changes={"places.file": places}), seed=1).plot_map()
    figure.canvas.draw()
    return [text.get_text() for text in figure.axes[0].texts]


def test_names_are_drawn_rightly_or_not_at_all(monkeypatch):
    names = ["قم", "東京", "$x$"]
    shapes_text = matplotlib.__version_info__ >= (3, 11)
    assert names_on_the_map(names) == [*["قم"] * shapes_text, r"\$x\$"]
    monkeypatch.setattr(matplotlib, "__version_info__", (3, 9, 0), raising=False)
    assert (can_be_drawn("قم"), literal("in قم")) == (False, "in …")

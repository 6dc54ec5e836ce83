"""After a calibration with a population, tables count agents and readers see people."""

import pytest

import abmsim
from abmsim.wording import amount
from tests.calibration.ward import SCALE, ward

FEW = {"runs": 3, "seed": 1, "threads": 1}


@pytest.mark.slow
@pytest.mark.parametrize("stored", ["ward_fit", "released_folder"])
def test_a_comparison_and_its_report_are_in_people(request, stored, tmp_path):
    posterior = request.getfixturevalue(stored)
    result = abmsim.compare(ward(), {"beds": 500}, posterior=posterior, out=tmp_path, **FEW)
    assert result.counts["S"].max() == 960
    without, shown = (it.set_index("outcome") for it in (result.table, result.printed.table))
    assert shown.without["deaths"] == amount(without.base["deaths"] * SCALE)
    assert shown.without["full"] == amount(without.base["full"])  # days
    assert result.plot().axes[0].get_ylim()[1] > 100 * SCALE
    page = abmsim.report(tmp_path).read_text(encoding="utf-8")
    assert f"{amount(without.base['infections'] * SCALE)} infections" in page
    for text in (page, repr(abmsim.load(tmp_path))):
        assert "an agent stands for 1,000" in text
        assert "Fitted to reported counts: beta. The other values are illustrative" in text
        assert "The values are illustrative" not in text


def test_the_calibrated_scenario_keeps_the_scale(ward_fit):
    result = abmsim.run(ward_fit.scenario, limits={"deaths": 7}, **FEW)
    shown = result.printed.table.set_index("outcome")["median"]
    assert shown["infections"] == amount(result.outcomes["infections"].median() * SCALE)
    assert shown["attack rate"] == f"{result.outcomes['attack_rate'].median():.1%}"
    assert "1,000,000 people as 1,000 agents" in result.printed.title
    assert "above 7,000 (7 for the agents)" in repr(result)


def test_more_agents_stand_for_the_same_population(ward_fit):
    larger = ward({"initial": {"S": 3840, "I": 160}})
    assert abmsim.run(larger, posterior=ward_fit, **FEW).summary["people_per_agent"] == SCALE / 4


def test_sweeps_and_searches_are_in_people():
    scaled, beds = ward({"people_per_agent": SCALE, "costs.deaths": 2}), {"beds": [3, 50]}
    swept = abmsim.sweep(scaled, beds, **FEW)
    deaths = swept.outcomes.query("beds == 3")["deaths"].mean()
    assert swept.printed.table["mean deaths"][0] == amount(deaths * SCALE)
    best = abmsim.optimise(scaled, beds, against="peak", candidates=2, **FEW)
    assert amount(best.table["cost"][0] * SCALE) in repr(best)
    effects = abmsim.sensitivity(
        scaled, {"beds": (3, 50)}, outcomes="deaths", method="morris", samples=4, seed=1
    )
    assert effects.table["effect"][0] < 1000
    assert amount(effects.table["effect"][0] * SCALE) in repr(effects)
    with pytest.raises(abmsim.InputError, match="people_per_agent: differs"):
        abmsim.compare(scaled, {"people_per_agent": 2}, **FEW)

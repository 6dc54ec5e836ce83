"""With `onward`, nothing that a scenario changes reaches back into the counts."""

import pandas as pd
import pytest

import abmsim
from abmsim import InputError
from abmsim.engine.run.past import require_repeated
from abmsim.engine.run.simulation import Simulation
from abmsim.experiments.uncertain_inputs import UncertainInputs
from abmsim.scenario.loading import load_agent_scenario
from tests.calibration.ward import DAYS, QUICK, ward

MORE_BEDS = {"interventions.more": {"kind": "change", "set": {"beds": 500}}}
FEW = {"onward": True, "runs": 3, "seed": 1, "threads": 1}


@pytest.fixture(params=["ward_fit", "released_folder"])
def posterior(request):
    return request.getfixturevalue(request.param)


def by_arm(result, title):
    arms = result.counts.groupby(title, sort=False)
    return [rows.drop(columns=title).reset_index(drop=True) for _, rows in arms]


def test_a_changed_parameter_acts_as_a_change_after_the_counts(posterior):
    result = abmsim.compare(ward(), {"beds": 500}, MORE_BEDS, posterior=posterior, **FEW)
    base, changed, intervened = by_arm(result, "scenario")
    assert changed.equals(intervened)
    assert changed.query(f"step <= {DAYS}").equals(base.query(f"step <= {DAYS}"))
    assert 0 < changed["D"].iloc[-1] < base["D"].iloc[-1]
    assert f"apply from step {DAYS + 1}" in repr(result)


def test_swept_and_uncertain_values_wait_too(ward_fit):
    fitted, *others = by_arm(
        abmsim.sweep(ward(), {"beds": [3, 0, 500]}, posterior=ward_fit, **FEW), "beds"
    )
    others.append(
        abmsim.run(ward(), uncertain={"beds": (50, 90)}, posterior=ward_fit, **FEW).counts
    )
    for other in others:
        assert other.query(f"step <= {DAYS}").equals(fitted.query(f"step <= {DAYS}"))
        assert not other.equals(fitted)


def test_a_search_cannot_undo_the_deaths_so_far(ward_fit):
    options = FEW | {"posterior": ward_fit, "against": "deaths", "candidates": 2}
    priced = ward({"costs.deaths": 1})
    found = abmsim.optimise(priced, {"beds": [3, 500]}, **options)
    same = abmsim.run(ward(MORE_BEDS), posterior=ward_fit, **FEW)
    assert found.candidates["deaths"].min() == pytest.approx(same.outcomes["deaths"].mean())
    with pytest.raises(InputError, match=r"interventions\.hospital\.most alters H"):
        abmsim.optimise(priced, {"interventions.hospital.most": [3, 500]}, **options)


def test_a_limit_follows_the_changed_parameter(ward_fit):
    result = abmsim.run(ward({"beds": 500, "limits.peak": "beds"}), posterior=ward_fit, **FEW)
    assert result.exceedance["limit"].tolist() == [500]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("interventions.hospital.most", 500),
        ("interventions.hospital", False),
        ("transitions.W.D.rate", 0.01),
    ],
)
def test_what_cannot_wait_is_refused_by_name(posterior, key, value):
    with pytest.raises(InputError, match=f"Changing {key} alters"):
        abmsim.compare(ward(), {key: value}, posterior=posterior, **FEW)


def test_an_intervention_may_end_after_the_counts(ward_fit):
    ended = {"interventions.hospital.end": DAYS + 1}
    table = abmsim.compare(ward(), ended, posterior=ward_fit, **FEW).table
    assert table.query("outcome == 'deaths'")["averted"].item() > 0


def test_a_stored_scenario_that_is_edited_is_refused_in_the_run(posterior):
    (stored,) = UncertainInputs(posterior=posterior, onward=True).given_to([ward()])
    with pytest.raises(InputError, match="does not repeat the runs that fit"):
        abmsim.run(stored, changes={"beds": 500}, seed=1)


def test_a_change_that_alters_only_a_series_is_refused():
    testing = {"kind": "testing", "symptoms": ["I"], "share": 0.5}
    tested = ward({"interventions.tests": testing})
    cases = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=4), "new_cases": 20})
    fit = abmsim.calibrate(tested, cases, {"beta": (0.2, 0.6)}, **QUICK)
    fewer = {"interventions.tests.share": 0.1}
    with pytest.raises(InputError, match=r"interventions\.tests\.share alters tests"):
        abmsim.compare(tested, fewer, posterior=fit, **FEW)
    (stored,) = UncertainInputs(posterior=fit, onward=True).given_to([tested])
    same, edited = (Simulation(load_agent_scenario(stored, it), 1) for it in ({}, fewer))
    for simulation in (same, edited):
        simulation.advance(4)
    require_repeated(same.scenario, same.counts, same.tally)
    with pytest.raises(InputError, match="what the policies count"):
        require_repeated(edited.scenario, edited.counts, edited.tally)

"""Outcomes with a condition, a weight and a discount are those of everybody's history."""

import numpy as np
import pytest

import abmsim
from abmsim import EpidemicModel, InputError
from tests.formulas.support import with_ages

FATAL = {
    "states": ["S", "I", "R", "D"],
    "dead": ["D"],
    "changes": {"transitions.I.D": {"rate": "age / 900"}},
}
OUTCOMES = {
    "old_deaths": {"entries": "D", "where": "age >= 65"},
    "years_lost": {"entries": "D", "weight": "90 - age", "discount": 0.5},
    "years_ill": {"total": "I", "weight": "0.2 / 365.25", "discount": 0.5},
    "dalys": {"sum": ["years_lost", "years_ill"]},
    "most_nurses_ill": {"peak": "I", "where": 'role == "nurse"'},
    "cases": {"entries": "I", "discount": 0.5},
}


def town(**sections):
    return with_ages(900, **FATAL | {"outcomes": OUTCOMES, "steps": 40} | sections)


def test_they_are_those_of_everybodys_history():
    model = EpidemicModel(town(), rng=1)
    states, people = [model.people["state"].to_numpy(str)], model.people
    for _ in range(40):
        model.step()
        states.append(model.people["state"].to_numpy(str))
    is_ill, is_dead = np.equal(states, "I"), np.equal(states, "D")
    dies, worth = is_dead[1:] > is_dead[:-1], 1.5 ** -(np.arange(1, 41) / 365.25)
    lost, ill = worth @ dies @ (90 - people["age"]), worth @ is_ill[1:].sum(axis=1) * 0.2 / 365.25
    nurses = (is_ill & (people["role"] == "nurse").to_numpy()).sum(axis=1)
    expected = {
        "old_deaths": (dies & (people["age"] >= 65).to_numpy()).sum(),
        **{"years_lost": lost, "years_ill": ill, "dalys": lost + ill},
        "most_nurses_ill": nurses.max(),
        "cases": worth @ (is_ill[1:] > is_ill[:-1]).sum(axis=1),
    }
    result = abmsim.run(town(), seed=1, by=("age", [0, 65]))
    assert result.outcomes[list(expected)].iloc[0].to_dict() == pytest.approx(expected)
    assert result.counts["most_nurses_ill"].tolist() == nurses.tolist()
    assert result.counts["old_deaths"].dtype == np.int64
    assert expected["old_deaths"] > 20
    by_age = result.outcomes_by.set_index("outcome")["mean"]
    assert by_age["dalys"].sum() == pytest.approx(lost + ill)
    assert by_age["old_deaths"].tolist() == [0, expected["old_deaths"]]


def test_a_comparison_prices_each_daly_averted(tmp_path):
    policy = {"interventions.it": {"kind": "change", "scale": {"beta": 0.3}, "cost_per_day": 50}}
    result = abmsim.compare(town(), policy, runs=6, seed=1, threads=1, out=tmp_path / "out")
    averted = result.table.set_index("outcome")["averted"]
    prices = abmsim.load(tmp_path / "out").cost_effectiveness.set_index("outcome")["cost_each"]
    assert prices["dalys"] == pytest.approx(40 * 50 / averted["dalys"])


@pytest.mark.slow
def test_they_conform():
    abmsim.check_conformance(with_ages(60, **FATAL | {"outcomes": OUTCOMES, "steps": 10}))


@pytest.mark.parametrize(
    ("outcome", "message"),
    [
        ({"absent": "all", "weight": 2}, "weight: cannot go with absent"),
        ({"peak": "I", "discount": 0.03}, "adds up over time"),
        ({"sum": ["dalys", "later"]}, "unknown earlier outcome 'later'"),
        ({"total": "new_infections", "where": "age > 9"}, "unknown state or total"),
        ({"entries": "D", "weight": "60 - age"}, r"it.weight: in step \d+ for some people it is -"),
    ],
)
def test_a_mistake(outcome, message):
    with pytest.raises(InputError, match=message):
        abmsim.run(town(outcomes=OUTCOMES | {"it": outcome}), seed=1)

"""A comparison says when its own difference is overridden."""

import pytest

import abmsim
from tests.support import scenario


def halve(model):
    model.set_parameter("infection", 0.15)


@pytest.mark.parametrize(
    ("policy", "is_warned"),
    [
        ({"infection": 0.2}, True),
        ({"interventions.it": {"kind": "change", "scale": {"infection": 0.5}}}, True),
        ({"recovery": 0.2}, False),
    ],
)
def test_a_callback_that_sets_what_is_compared(policy, is_warned, capsys, tmp_path):
    abmsim.compare(scenario(steps=3), policy, runs=2, seed=1, callback=halve, out=tmp_path)
    for said in (capsys.readouterr().err, str(abmsim.load(tmp_path).summary)):
        assert ("callback: it sets infection" in said) == is_warned


@pytest.mark.parametrize(("timing", "is_warned"), [({}, True), ({"start": 2}, False)])
def test_a_policy_that_sets_what_is_swept(timing, is_warned):
    policies = {"it": {"kind": "change", "set": {"infection": 0.1}} | timing}
    result = abmsim.sweep(scenario(steps=3, interventions=policies), {"infection": [0.2, 0.3]})
    assert ("sets infection for the whole run" in str(result.summary["warnings"])) == is_warned


@pytest.mark.parametrize("key", ["infection", "parameters.infection", "recovery"])
def test_a_value_that_is_set_and_also_drawn(key, capsys):
    abmsim.run(scenario(steps=1), changes={key: 0.2}, uncertain={"infection": [0.1, 0.3]})
    assert (f"{key}: is drawn anew" in capsys.readouterr().err) == (key != "recovery")

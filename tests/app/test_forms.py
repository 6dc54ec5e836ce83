from typing import Literal

import pytest
from abmsim.visualization import forms

from abmsim.scenario.loading import load_agent_scenario
from abmsim.scenario.sections.quantities import Duration
from abmsim.scenario.sections.timing import Timed
from tests.places.support import country

FILLED = {
    "change": ("covid-town", {"scale/mixing": "50%", "table": "beds = [[0, 9], [9, 20]]"}),
    "masks": ("covid-town", {"settings": ["work"], "when/count": "I", "when/above": "1%"}),
    "isolation": ("seir", {"states": ["I"], "delay": "2"}),
    "mobility": ("seir", {"moves": "0,5"}),
    "doses": ("svisa-ca-town", {"transitions": "S > V", "per_day": "1,200"}),
    "imports": ("seir", {"from": ["S"], "to": "E"}),
    "zones": ("office", {"close": ["kitchen"], "capacity/canteen": "10"}),
    "stagger": ("office", {"later/sales": "1 hour", "zone": "canteen"}),
    "stay_home": ("office", {"groups": ["sales"], "start": "day 3"}),
    "capacity": ("svisa-ca-town", {"states": ["V"], "most": "5000", "overflow": "S"}),
    "testing": ("covid-town", {"every": "7", "among/by": "age", "among/max": "17"}),
    "tracing": ("covid-town-tracing", {"chance/home": "1", "delay": "1"}),
    "closure": ("covid-town", {"settings": ["school"], "end": "40"}),
    "vaccination": ("covid-town", {"per_day": "500", "first_dose/S": "R", "priority": "age"}),
    "rule": (
        {"extends": "covid-town-tracing", "stocks": {"doses_left": {"start": 900}}},
        {"on": "reported", "to": "contacts", "look_back": "3", "rings": "2", "delay": "1"}
        | {"enter": "R", "uses/doses_left": "1", "where": "age > 17"},
    ),
    "travel": (None, {"share": "0.9"}),
}


@pytest.mark.parametrize("title", forms.kinds())
def test_every_kind_has_a_form_with_a_control_for_every_key_that_gives_a_valid_policy(title):
    section = forms.kinds()[title]
    name, entries = FILLED[section.model_fields["kind"].annotation.__args__[0]]
    scenario = load_agent_scenario(name) if name else country(200, 200, trips=0.1)
    controls = forms.boxes(section, scenario)
    assert {it.path[0] for it in controls} == set(section.file_keys()) - {"kind"}
    assert entries.keys() <= {it.key for it in controls}
    policy = forms.document(section, controls, entries)
    assert load_agent_scenario(scenario, {"interventions.new": policy}).interventions["new"]


def test_a_new_kind_needs_no_code_in_the_app_and_a_bare_time_is_in_days():
    class Curfew(Timed):
        kind: Literal["curfew"]
        how_long: Duration

    controls = forms.boxes(Curfew, load_agent_scenario("office"))
    assert controls[0].label == "How long"
    filled = forms.document(Curfew, controls, {"how_long": "2", "start": "1.5"})
    assert filled == {"kind": "curfew", "how_long": "2 days", "start": "1.5 days"}

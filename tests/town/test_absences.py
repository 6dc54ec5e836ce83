"""A day of absence is a day on which somebody would have come, whatever the step."""

import pytest

import abmsim
from tests.support import scenario as small
from tests.town.support import SETTINGS, unchanging

SCHOOL = {"school": {"kind": "matrix", "contacts": 8, "days": {"weekends": 0, "friday": "friday"}}}


def days_lost(policy, step_length):
    scenario = unchanging(
        {"it": policy},
        1000,
        settings=SETTINGS | SCHOOL,
        parameters={"friday": 1},
        outcomes={"lost": {"absent": "school"}, "summed": {"total": "lost"}},
        steps="4 weeks",
        step_length=step_length,
    )
    found = abmsim.run(scenario, seed=1).outcomes
    assert found.summed[0] == found.lost[0]
    return found.lost[0]


@pytest.mark.parametrize("step_length", ["6 hours", "1 day", "2 days", "3.5 days", "1 week"])
def test_a_closed_school_loses_its_school_days(step_length):
    assert days_lost({"kind": "closure", "settings": "school"}, step_length) == 20_000
    on_fridays = days_lost({"kind": "change", "set": {"friday": 0}}, step_length)
    assert on_fridays == pytest.approx(4000, abs=20)  # a step's mean is rounded to whole people


@pytest.mark.parametrize("step_length", ["1 hour", "10 minutes"])
@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        ({"kind": "closure", "settings": "space"}, 10 * 5 + 10 * 2),
        ({"kind": "stay_home", "share": 0.5}, 5 * 5 + 5 * 2),
        ({"kind": "stay_home", "share": 1, "groups": "nights"}, 10 * 2),
        ({"kind": "zones", "close": "a"}, 10 * 4),  # they still come to Monday's meeting
        ({"kind": "stagger", "later": {"days": "1 day"}}, 0),
    ],
)
def test_in_a_building_only_those_who_were_due_are_absent(policy, expected, step_length):
    office = {"days": "weekdays", "from": "09:00", "to": "17:00"}
    meeting = {"days": "monday", "from": "10:00", "to": "11:00", "zone": "b"}
    groups = {
        "days": {"home": "a", "hours": office, "timetable": [meeting]},
        "nights": {"home": "b", "hours": {"days": "weekends", "from": "22:00", "to": "06:00"}},
    }
    plan = {
        "kind": "plan",
        "scale": 1,
        "radius": 1,
        "drawing": "aabb",
        "legend": {"a": "a", "b": "b"},
    }
    scenario = small(
        space=plan,
        movement={"kind": "timetable", "probability": 0, "local_share": 1, "local_reach": 1},
        groups=groups,
        initial={"S": 20},
        interventions={"it": policy},
        outcomes={"lost": {"absent": "space"}},
        steps="1 week",
        step_length=step_length,
    )
    assert abmsim.run(scenario, seed=1).outcomes.lost[0] == pytest.approx(expected)

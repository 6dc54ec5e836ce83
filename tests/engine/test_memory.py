"""A run that would not fit is refused with the name of what takes the memory."""

import pytest

from abmsim import InputError
from abmsim.engine.run.memory import bytes_needed, require_room
from tests.places.support import country, table
from tests.support import scenario
from tests.town.support import TESTS, town


def in_many_places(**changes):
    places = table(*[5] * 1000).assign(name=[f"p{it}" for it in range(1000)])
    return country(5000, steps=50_000, changes={"places.file": places, **changes})


def traced(**keys):
    tracing = {"kind": "tracing", "look_back": 1, "quarantine": 3, "chance": {"home": 1}}
    policies = {"tests": TESTS, "tracing": tracing | keys}
    return town(policies, changes={"population.size": 50_000})


@pytest.mark.parametrize(
    ("make", "record", "named", "names_agents"),
    [
        (lambda: in_many_places(**{"breakdown.by": "place"}), False, "--by.* 50,000 steps", False),
        (in_many_places, False, "1,000 places in each of 50,000 steps", False),
        (lambda: scenario({"initial.S": 10**7}), False, "100% is for the agents", True),
        (lambda: scenario({"initial.S": 10**7}), True, "without --record", True),
        (lambda: traced(look_back=60), False, "memory of 60 steps. Shorten its look_back", True),
        (lambda: traced(delay=300), False, "Shorten its delay", True),
    ],
)
def test_the_refusal_names_the_large_parts(make, record, named, names_agents, monkeypatch):
    large = make()
    bytes_needed(large)  # which makes its town
    monkeypatch.setattr("abmsim.machine._ALWAYS_FITS", 0)
    monkeypatch.setattr("abmsim.machine.available_bytes", lambda: 0)
    with pytest.raises(InputError, match=named) as refusal:
        require_room(large, record)
    assert ("fewer agents" in str(refusal.value)) == names_agents

"""A search for contacts may stop early in a crowd. Mesa's agents never do, and must agree."""

import pytest

from abmsim import EpidemicModel
from tests.support import counts, scenario

MASKS = {"kind": "masks", "protects_wearer": 0.4, "protects_others": 0.5}
COMMUNITY = {"community": {"kind": "matrix", "contacts": 1}}


def crowd(transitions, **sections):
    """About eight sources of very different strengths are in range of each person."""
    return scenario(
        steps=4,
        states=["S", "I", "R", "V"],
        initial={"S": 240, "I": 160},
        space={"kind": "room", "width": 8, "height": 8, "radius": 1},
        movement={"kind": "local_global", "probability": 1, "local_share": 0, "local_reach": 1},
        traits={"spread": [0, 1]},
        infectiousness={"I": "spread"},
        transitions={"S": transitions},
        **sections,
    )


def assert_engines_agree(declared):
    plain = EpidemicModel(declared, rng=1, engine="mesa")
    plain.run_model()
    assert counts(declared).equals(plain.counts)
    assert 20 < plain.counts.S[1] < 220


@pytest.mark.slow
@pytest.mark.parametrize("share", [0, 0.5, 1])
@pytest.mark.parametrize("rule", ["any", "each"])
@pytest.mark.parametrize("kind", ["probability", "rate"])
def test_two_transitions_with_masks(kind, rule, share):
    transition = {kind: 0.4 if rule == "any" else 0.08, "contact": True}
    masks = {"masks": MASKS | {"share": share}}
    assert_engines_agree(
        crowd({"R": transition, "V": transition}, contact_rule=rule, interventions=masks)
    )


@pytest.mark.parametrize("rule", ["any", "each"])
@pytest.mark.parametrize("kind", ["probability", "rate"])
def test_a_contact_after_another_way_out(kind, rule):
    transitions = {
        "V": {"probability": 0.2},
        "R": {kind: 0.6 if rule == "any" else 0.2, "contact": True},
    }
    assert_engines_agree(crowd(transitions, contact_rule=rule))


@pytest.mark.parametrize("share", [0, 1])
def test_a_space_among_other_settings_with_masks_of_its_own(share):
    masks = {"masks": MASKS | {"share": share, "settings": ["space"]}}
    transitions = {"R": {"rate": 0.2, "contact": True}}
    assert_engines_agree(crowd(transitions, settings=COMMUNITY, interventions=masks))

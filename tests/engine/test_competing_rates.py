"""Open rates fire together with the chance 1 - exp(-sum), and share it in proportion."""

import math

import numpy as np
import pytest
from scipy import stats

import abmsim
from tests.support import assert_share, counts, scenario

N = 40_000
STATES = [*"SIRD"]


@pytest.mark.parametrize("length", ["1 day", "3 hours", "1 week"])
@pytest.mark.parametrize("order", ["RD", "DR"])
@pytest.mark.parametrize(("death", "recovery"), [(0.1, 0.9), (1, 1)])
def test_shares_depend_on_neither_order_nor_step(death, recovery, order, length):
    rates = {"D": death, "R": recovery}
    transitions = {"I": {target: {"rate": rates[target]} for target in order}}
    declared = scenario(
        states=STATES,
        initial={"I": N},
        transitions=transitions,
        step_length=length,
        steps="3 weeks",
    )
    leaving, dying = (
        -math.expm1(-(death + recovery) * declared.step_days),
        death / (death + recovery),
    )
    agents, field = counts(declared), abmsim.mean_field(declared).counts
    assert_share(N - agents.I[1], N, leaving)
    assert_share(agents.D.iloc[-1], N, dying)
    assert (field.I[1], field.D.iloc[-1]) == pytest.approx((N * (1 - leaving), N * dying))
    assert abmsim.transition_matrix(declared).loc["I", "D"] == pytest.approx(leaving * dying)


def test_only_open_rates_compete_and_probabilities_keep_theirs():
    transitions = {
        "S": {"probability": 0.1},
        "R": {"rate": 0.5},
        "D": {"rate": 0.7, "after": "illness"},
        "again": {"to": "D", "rate": 9, "contact": True},
    }
    timers = {"illness": {"states": ["I"], "length": 2}}
    declared = scenario(
        states=STATES,
        infectious=[],
        initial={"I": N},
        transitions={"I": transitions},
        timers=timers,
        steps=2,
    )
    first = 1 - 0.1 + math.expm1(-0.5)
    expected = [0.1 * (1 + first), -math.expm1(-0.5) - first * math.expm1(-1.2) * 5 / 12]
    agents, field = counts(declared).iloc[-1], abmsim.mean_field(declared).counts.iloc[-1]
    for state, share in zip("SR", expected, strict=True):
        assert_share(agents[state], N, share)
        assert field[state] == pytest.approx(N * share)


@pytest.mark.parametrize("rule", ["any", "each"])
@pytest.mark.parametrize("rate", [0.8, 300])
def test_a_rate_by_contact_competes_too(rule, rate):
    """Half of the sources are masked, so the contacts are two binomial numbers."""
    transitions = {"S": {"I": {"rate": rate, "contact": True}, "R": {"rate": 0.6}}}
    masks = {"kind": "masks", "share": "masked", "protects_wearer": 0, "protects_others": 0.75}
    sections = {"space": {"kind": "mixed", "contacts": 3}, "movement": None, "contact_rule": rule}
    sections |= {"interventions": {"masks": masks | {"share": 0.5}}, "transitions": transitions}
    declared = scenario(initial={"S": N, "I": N}, steps=1, **sections)
    plain, masked = np.indices((25, 25))
    chance = stats.poisson.pmf(plain, 0.75) * stats.poisson.pmf(masked, 0.75)
    strength = plain + masked / 4 if rule == "each" else np.maximum(plain > 0, (masked > 0) / 4)
    total = rate * strength + 0.6
    recovering = (chance * 0.6 / total * -np.expm1(-total)).sum()
    infected = (chance * -np.expm1(-total)).sum() - recovering
    agents, field = counts(declared).iloc[1], abmsim.mean_field(declared).counts.iloc[1]
    assert_share(agents.R, N, recovering)
    assert_share(agents.new_infections, N, infected)
    assert (field.R, field.new_infections) == pytest.approx(
        (N * recovering, N * infected), rel=1e-4
    )

"""The bundled scenarios of rules agree with plain simulations that share no code with them."""

import numpy as np
import pytest

import abmsim
from abmsim import EpidemicModel
from abmsim.scenario.loading import load_agent_scenario
from tests.support import assert_same_mean, counts

pytestmark = pytest.mark.slow


def whole_days(rng, mean, sd, size=None):
    return np.maximum(1, np.rint(rng.gamma((mean / sd) ** 2, sd**2 / mean, size)))


def plain_school(rng, is_kept_out):
    """Return the number of cases. Each pupil is known by the day of their rash."""
    willingness, rash = rng.random(500), np.full(500, np.inf)
    rash[0] = 4
    for day in range(1, 121):
        confirmed = day - 2 - rash
        is_out = is_kept_out and ((confirmed >= 0) & (confirmed < 21)).any()
        present = (willingness < 0.88) | (not is_out)
        sources = (present & (rash - 4 < day) & (day <= rash)).sum()
        at_risk = present & (willingness >= 0.88 * 0.97) & np.isinf(rash)
        new = at_risk & (rng.random(500) < -np.expm1(-3 * sources / 499))
        rash[new] = day + rng.integers(8, 13, new.sum()) + 4
    return (rash <= 120).sum()


@pytest.mark.parametrize("kept_out", [0, 1])
def test_the_chance_of_over_ten_cases_of_measles(kept_out):
    ours = abmsim.run("school-measles", changes={"kept_out": kept_out}, runs=300, seed=1, threads=1)
    rng = np.random.default_rng(1)
    ours, plain = (
        ours.outcomes["cases"],
        np.array([plain_school(rng, kept_out) for _ in range(1500)]),
    )
    assert_same_mean(ours, plain)
    assert_same_mean(ours > 10, plain > 10)


def plain_flu(rng, homes, courses, days):
    """Return the infections and the courses left. A rule reaches each person at most once a day."""
    size = homes.size
    state, ends, due = np.full(size, "S"), np.zeros(size), np.zeros(size, bool)
    falls_ill = np.isin(np.arange(size), rng.choice(size, 20, replace=False))
    state[falls_ill], ends[falls_ill] = "I", 4
    for day in range(1, days + 1):
        shed = (state == "I") + 0.4 * (state == "T")
        met = 3 * np.bincount(homes, shed)[homes] + 8 * shed.sum() / (size - 1)
        hazard = 0.03 * met * ((state == "S") + 0.3 * (state == "P"))
        falls_ill = falls_ill & (day == 1) | (onset := (state == "E") & (rng.random(size) < 0.5))
        state[onset], ends[onset] = "I", day + 4
        state[rng.random(size) < -np.expm1(-hazard)] = "E"
        state[(ends == day) & (state == "P")] = "S"
        state[(ends == day) & np.isin(state, ["I", "T"])] = "R"
        served = rng.permutation(np.flatnonzero(due & np.isin(state, ["S", "E", "I"])))[:courses]
        courses -= served.size
        well, ill = (served[state[served] == it] for it in "SI")
        state[well], ends[well], state[ill] = "P", day + 10, "T"
        due = np.isin(homes, homes[falls_ill & (rng.random(size) < 0.7)]) & ~due
    return np.isin(state, ["E", "I", "T", "R"]).sum() - 20, courses


@pytest.mark.parametrize("courses", [400, 9_000])
def test_antivirals_from_a_stockpile(courses):
    changes = {"population.size": 3_000, "courses": courses, "steps": 40}
    homes = EpidemicModel("flu-antivirals", changes=changes, rng=1).people["household"]
    rng, homes = np.random.default_rng(1), homes.factorize()[0]
    infections, left = np.transpose([plain_flu(rng, homes, courses, 40) for _ in range(300)])
    ours = abmsim.run("flu-antivirals", changes=changes, runs=200, seed=1, threads=1)
    assert_same_mean(ours.outcomes["infections"], infections)
    assert_same_mean(ours.counts.query("step == 40")["stockpile"], left)
    assert (np.median(left) == 0) == (courses == 400)


def branching_process(rng, found, days):
    """Return the infections from 20 cases. Each is known by its days of onset and of isolation."""
    onset, infector = whole_days(rng, 4.8, 2.6, 20) + 1, np.full(20, -1)
    isolated, spread = onset + whole_days(rng, 3.8, 2.4, 20), rng.gamma(0.16, 6.25, 20)
    infected, is_sought = np.zeros(20), np.zeros(20, bool)
    for day in range(1, days + 1):
        sources = np.flatnonzero((onset <= day) & (day <= np.minimum(isolated, onset + 6)))
        by = np.repeat(sources, rng.poisson(2.5 / 7 * spread[sources]))
        onsets = day + whole_days(rng, 4.8, 2.6, by.size) + 1
        onset, infector = np.append(onset, onsets), np.append(infector, by)
        isolated = np.append(isolated, onsets + whole_days(rng, 3.8, 2.4, by.size))
        spread = np.append(spread, rng.gamma(0.16, 6.25, by.size))
        infected, is_sought = np.append(infected, 0 * by + day), np.append(is_sought, by < 0)
        cases = ~is_sought & (isolated <= day) & (isolated < onset + 6)
        is_sought |= cases
        is_recent = (infected > day - 7) & (infector >= 0)
        met = np.union1d(np.flatnonzero(is_recent & cases[infector]), infector[is_recent & cases])
        met = met[rng.random(met.size) < found]
        isolated[met] = np.minimum(isolated[met], np.maximum(day, onset[met]))
    return onset.size - 20


@pytest.mark.parametrize("found", [0, 0.8])
def test_isolation_at_onset_is_a_branching_process(found):
    changes, rng = {"found": found, "steps": 28}, np.random.default_rng(1)
    ours = abmsim.run("isolation-at-onset", changes=changes, runs=250, seed=1, threads=1)
    plain = [branching_process(rng, found, 28) for _ in range(2000)]
    assert_same_mean(ours.outcomes["infections"], plain)


def test_the_rings_are_the_homes_and_neighbours_of_cases_and_of_those():
    changes = {"beta": 0, "noticed": 1, "population.size": 5_000, "steps": 40}
    model = EpidemicModel("ebola-rings", changes=changes, rng=1)
    people = model.people
    ring = cases = people["state"] == "I"
    for _ in range(2):
        ring = np.any([people[it].isin(people[it][ring]) for it in ("household", "neighbours")], 0)
    model.run_model()
    assert np.array_equal(model.people["state"] == "V", ring & ~cases)
    assert model.count("stockpile") == 10_000 - (ring & ~cases).sum()


def test_quarantine_spares_the_vaccinated_and_the_recovered():
    def quarantined(**initial):
        changes = {"population.size": 2_000, "beta": 0, "doses_a_day": 0, "steps": 20}
        changes |= {"initial": {"I": 1, **initial}, "transitions.V2.V1.rate": 0}
        changes |= {"interventions.tests.share": 1, "interventions.quarantine.adherence": 1}
        changes |= {f"initial.{it}": initial.get(it, 0) for it in ("E", "V1", "V2", "R")}
        return counts(load_agent_scenario("covid-town-exemptions", changes))["quarantined"].sum()

    assert quarantined(V2=1_000, R=999) == 0
    assert quarantined(V1=1_999) > 0
    assert quarantined() > 0

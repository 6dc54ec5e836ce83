"""Rules reach whom they say, and agree with theory and with the policies that they generalise."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import abmsim
from abmsim import EpidemicModel, InputError
from tests.formulas.support import sir, with_ages
from tests.support import assert_same_mean, assert_share, counts, finished

STILL = {"states": ["S", "I", "V", "D"], "dead": ["D"], "transitions": {}}


def rule(**keys):
    return {"it": {"kind": "rule", **keys}}


def people_after(declared):
    model = EpidemicModel(declared, rng=1)
    model.run_model()
    return model.people


def homes(policies, states="ISSSISDSSSS", **sections):
    """Three homes, of which two have a case, and two people with no home."""
    agents = pd.DataFrame({"state": [*states], "home": [*"aaabbbbcc", None, None]})
    agents["age"] = np.arange(len(states)) * 10
    return sir(agents=agents, initial=None, interventions=policies, **STILL | sections)


@pytest.mark.parametrize("rings", [1, 2, 3])
def test_rings_are_the_people_within_so_many_contacts(rings):
    graph = nx.gnm_random_graph(300, 400, seed=1)
    agents = pd.DataFrame({"state": ["I"] * 4 + ["S"] * 296})
    declared = sir(
        agents=agents,
        initial=None,
        settings={"links": {"kind": "network", "edges": graph}},
        interventions=rule(on="I", to="contacts", look_back=1, rings=rings, enter={"S": "V"}),
        **STILL,
    )
    near = set(nx.multi_source_dijkstra_path_length(graph, range(4), cutoff=rings)) - {*range(4)}
    assert set(np.flatnonzero(people_after(declared)["state"] == "V")) == near


def test_a_column_reaches_the_living_of_the_same_group():
    declared = homes(rule(on="I", to="home", enter="V"), "ISSSISDSSIS")
    assert "".join(people_after(declared)["state"]) == "VVVVVVDSSVS"
    assert counts(declared)["it.reached"].tolist()[:3] == [0, 7, 0]


def test_a_rule_sees_only_those_who_enter_while_it_is_in_force():
    assert counts(homes(rule(on="I", start=3, enter="V")))["it.reached"].sum() == 0
    model = EpidemicModel(homes({}), rng=1)
    model.step()
    branch = model.branch(changes={"interventions": rule(on="I", enter="V")})
    branch.step()
    branch.agents.select(lambda it: it.unique_id == 2).set("state", "I")
    branch.step()
    assert "".join(branch.people["state"]) == "IVSSISDSSSS"


def test_the_queue_goes_by_priority_within_the_day_and_the_stock():
    keys = {"on": "I", "to": "home", "enter": {"S": "V"}, "priority": "age", "delay": 2}
    declared = homes(
        rule(**keys, per_day=1, uses={"tablets": 10}), stocks={"tablets": {"start": 35}}
    )
    found = counts(declared)
    assert found["it.reached"].tolist()[:8] == [0, 0, 0, 1, 1, 1, 0, 0]
    assert found["tablets"].tolist()[:8] == [35, 35, 35, 25, 15, 5, 5, 5]
    assert "".join(people_after(declared)["state"]) == "ISVVIVDSSSS"


def test_those_who_wait_are_served_when_their_own_stock_is_refilled():
    stocks = {"doses_left": {"each": "home", "change": '0.25 if home == "a" else 0'}}
    found = counts(
        homes(rule(on="I", to="home", enter={"S": "V"}, uses="doses_left"), stocks=stocks)
    )
    assert found["step"][found["it.reached"] > 0].tolist() == [4, 8]


def test_detection_share_and_delay_have_their_distributions():
    delay = {"distribution": "gamma", "mean": "6 days", "sd": "2 days"}
    policies = rule(on="I", detection=0.8, share=0.5, delay=delay, enter="V")
    reached = counts(sir(initial={"I": 40_000}, interventions=policies, **STILL))["it.reached"]
    assert_share(reached.sum(), 40_000, 0.4)
    waits = np.repeat(np.arange(reached.size) - 1, reached)
    assert abs(waits.mean() - 6) < 4 * 2 / np.sqrt(waits.size)
    assert waits.std() == pytest.approx(np.hypot(2, 12**-0.5), rel=0.03)  # with the rounding


def test_boosters_go_to_each_who_is_due():
    policies = rule(where="age >= 60 and since(V) >= 10", enter={"S": "V", "V": "V"})
    found = counts(with_ages(90, interventions=policies, initial={"I": 0}, **STILL))
    assert found["it.reached"][lambda it: it > 0].to_dict() == {1: 30, 11: 30, 21: 30}


def test_one_rule_follows_another_and_sets_a_trait_and_orders_tests():
    policies = {
        "swab": {"kind": "testing", "own_series": True},
        "mark": {"kind": "rule", "on": "I", "to": "home", "set": {"seen": "age + 1"}},
        "ask": {"kind": "rule", "on": "mark.reached", "where": "seen > 25", "test": "swab"},
        "treat": {"kind": "rule", "on": "swab.reported", "enter": "V"},
    }
    declared = homes(policies, traits={"seen": 0})
    assert counts(declared)["tests"].tolist()[:4] == [0, 0, 3, 0]
    people = people_after(declared)
    assert people["seen"].tolist() == [1, 11, 21, 31, 41, 51, 0, 0, 0, 0, 0]
    assert "".join(people["state"]) == "ISSSVSDSSSS"


def test_a_rule_that_traces_is_tracing():
    def ends(policy):
        changes = {"population.size": 1500, "initial.E": 15, "steps": 50}
        tests = {"kind": "testing", "symptoms": ["I"]}
        policies = {"interventions.tests": tests, "interventions.it": policy}
        return abmsim.run("covid-town", changes=changes | policies, seed=1, threads=1).counts

    same = {"look_back": 3, "chance": {"home": 1, "work": 0.6, "community": 0.2}}
    tracing = ends({"kind": "tracing", "quarantine": 9, **same})
    by_rule = ends({"kind": "rule", "on": "reported", "to": "contacts", "stay_home": 9, **same})
    assert by_rule.rename(columns={"it.reached": "traced"})[tracing.columns].equals(tracing)
    assert tracing["quarantined"].sum() > 500


def test_isolation_after_a_delay_cuts_r0_to_the_days_before_it():
    declared = sir(
        initial={"S": 200_000, "I": 2_000},
        transitions={"S": {"R": {"rate": 0.1, "contact": True}}},
        interventions=rule(on="I", delay=3, stay_home=99, settings=["all"]),
    )
    found = counts(declared)
    assert_share(found["R"].iloc[-1], 200_000, -np.expm1(-0.1 * 4 * 2_000 / 202_000))
    assert found["isolated"].iloc[-1] == 2_000


@pytest.mark.slow
def test_keeping_the_unvaccinated_out_of_school_is_as_a_chain_binomial_has_it():
    """One case among 24 at risk. They are sent home once it has had two days to spread."""
    transitions = {
        "S": {"E": {"rate": 0.15, "contact": True}},
        "I": {"R": {"probability": 1, "after": "ill"}},
    }
    declared = sir(
        states=["S", "V", "E", "I", "R"],
        infected=["E", "I"],
        agents=pd.DataFrame({"school": 1, "state": ["I"] + ["S"] * 24 + ["V"] * 175}),
        initial=None,
        settings={"school": {"kind": "groups", "by": "school"}},
        timers={"ill": {"states": ["I"], "length": 8}},
        transitions=transitions,
        interventions=rule(on="I", to="school", where="not in_state(V)", delay=1, stay_home=21),
        steps=10,
    )
    cases = abmsim.run(declared, seed=1, runs=1500, threads=1).outcomes["infections"]
    assert_share((cases > 7).sum(), 1500, binom.sf(7, 24, -np.expm1(-0.3)))


@pytest.mark.slow
def test_ring_vaccination_agrees_with_a_plain_simulation():
    graph = nx.watts_strogatz_graph(300, 4, 0.1, seed=1)

    def plain(rng):
        state, due = np.array(["I"] * 3 + ["S"] * 297), {}
        seen = set()
        for day in range(1, 31):
            ill = np.flatnonzero(state == "I")
            met = [other for case in ill for other in graph[case] if state[other] == "S"]
            state[[it for it in met if rng.random() < -np.expm1(-0.25)]] = "I"
            state[ill[rng.random(ill.size) < 0.2]] = "R"
            for case in {*np.flatnonzero(state == "I")} - seen:
                seen.add(case)
                ring = nx.single_source_shortest_path_length(graph, case, 2)
                for person in ring if rng.random() < 0.6 else ():
                    due.setdefault(person, day + 3)
            for person in [it for it, at in due.items() if at == day]:
                del due[person]
                state[person] = "V" if state[person] == "S" else state[person]
        return np.isin(state, ["I", "R"]).sum()

    keys = {"to": "contacts", "look_back": 1, "rings": 2, "detection": 0.6, "delay": 3}
    declared = sir(
        {"beta": 0.25, "transitions.I.R": {"probability": 0.2}},
        states=["S", "I", "R", "V"],
        agents=pd.DataFrame({"state": ["I"] * 3 + ["S"] * 297}),
        initial=None,
        settings={"links": {"kind": "network", "edges": graph}},
        interventions=rule(on="I", enter={"S": "V"}, **keys),
    )
    rng = np.random.default_rng(1)
    ours = [finished(declared, run=run).current[1:3].sum() for run in range(400)]
    assert_same_mean(ours, [plain(rng) for _ in range(400)])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"on": "I"}, "does nothing"),
        ({"on": "X", "enter": "V"}, "unknown state or event 'X'"),
        ({"on": "reported", "enter": "V"}, "nothing counts reported"),
        ({"on": "it.reached", "enter": "V"}, "before this rule"),
        ({"to": "home", "enter": "V"}, "it.to: goes with an event"),
        ({"on": "I", "to": "house", "enter": "V"}, "no column 'house'"),
        ({"on": "I", "to": "contacts", "enter": "V"}, "look_back: is missing"),
        ({"on": "I", "rings": 2, "enter": "V"}, 'rings: goes with to = "contacts"'),
        ({"enter": "V", "priority": "age"}, "goes with per_day or uses"),
        ({"enter": "V", "adherence": 0.5}, "goes with stay_home"),
        ({"enter": "V", "uses": "vials"}, "unknown stock 'vials'"),
        ({"enter": {"S": "W"}}, "unknown state 'W'"),
        ({"stay_home": "1 hour"}, "less than a step"),
        ({"test": "swab"}, "unknown testing policy"),
        ({"set": {"beta": 1}}, "unknown trait 'beta'"),
    ],
)
def test_a_mistake_in_a_rule(keys, message):
    with pytest.raises(InputError, match=message):
        homes(rule(**keys))

"""Whole outbreaks, against results from elsewhere."""

import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import linalg, optimize, sparse, stats
from scipy.sparse.csgraph import connected_components

import abmsim
from abmsim import EpidemicModel
from tests.settings.support import INFECTION, ONE_STEP, declared
from tests.support import assert_same_mean, assert_share

REED_FROST = {"transitions": {"S": INFECTION, **ONE_STEP}}


def rate_for(chance):
    return {"infection": -math.log1p(-chance)}


def final_sizes(size, from_outside, from_each):
    """The exact chances of 0..size infected, given those of escape (Longini and Koopman 1982)."""
    whole = [1.0]  # the chance that all of so many are infected
    for people in range(1, size + 1):
        chances = [
            math.comb(people, ill) * whole[ill] * (from_outside * from_each**ill) ** (people - ill)
            for ill in range(people)
        ]
        whole.append(1 - sum(chances))
    return np.array([*chances, whole[-1]])


def household_outbreaks(sizes, from_outside, from_each):
    """Return the size and the number infected of each household."""
    homes = np.repeat(np.arange(sizes.size), sizes)
    people = pd.DataFrame({"state": "S", "home": homes})
    sections = {
        "parameters": {**rate_for(1 - from_each), "outside": 1 - from_outside},
        "interventions": {"once": {"kind": "change", "start": 2, "set": {"outside": 0}}},
        "transitions": {
            "S": INFECTION | {"seed": {"to": "I", "probability": "outside"}},
            **ONE_STEP,
        },
    }
    scenario = declared({"home": {"kind": "groups", "by": "home"}}, people, steps=7, **sections)
    model = EpidemicModel(scenario, rng=1)
    model.run_model()
    return np.bincount(homes, model.get_array("state") == "R").astype(int)


def test_household_final_sizes_are_reed_and_frosts():
    ill = household_outbreaks(np.full(20_000, 5), 0.8, 0.7)
    assert stats.chisquare(np.bincount(ill), 20_000 * final_sizes(5, 0.8, 0.7)).pvalue > 1e-4


def test_the_tecumseh_households(real_data):
    table = pd.read_csv(real_data / "outbreaks/household_flu.csv")
    table = table[table.outbreak.str.startswith("Tecumseh")]
    seen = table.groupby(["susceptibles", "infected"]).households.sum()
    by_size, copies = seen.groupby("susceptibles").sum(), 60
    sizes = np.repeat(by_size.index, by_size * copies).to_numpy()

    def misfit(*escapes):
        ours = pd.Series(1 / copies, [sizes, household_outbreaks(sizes, *escapes)])
        expected = ours.groupby(level=[0, 1]).sum().reindex(seen.index, fill_value=0)
        rare = expected < 3
        observed, expected = ([*it[~rare], it[rare].sum()] for it in (seen, expected))
        return stats.chisquare(observed, expected, ddof=len(by_size) + 1).pvalue

    assert misfit(0.868, 0.839) > 0.01
    assert misfit(0.868, 0.95) < 1e-4


def outbreak_sizes(graph, chance, runs, first=1):
    sections = {"initial": {"S": len(graph) - first, "I": first}, "parameters": rate_for(chance)}
    setting = {"it": {"kind": "network", "edges": graph}}
    result = abmsim.run(declared(setting, steps=400, **REED_FROST, **sections), seed=1, runs=runs)
    assert result.outcomes.ended.all()
    return result.outcomes.infections.to_numpy() + first


def test_a_networks_final_size_is_that_of_bond_percolation():
    graph, rng = nx.barabasi_albert_graph(300, 2, seed=1), np.random.default_rng(1)
    ends, clusters = np.array(graph.edges).T, []
    for _ in range(600):
        kept = ends[:, rng.random(ends.shape[1]) < 0.4]
        bonds = sparse.coo_array((np.ones(kept.shape[1]), kept), shape=(300, 300))
        labels = connected_components(bonds, directed=False)[1]
        clusters.append((labels == rng.choice(labels)).sum())
    ours = outbreak_sizes(graph, 0.4, 600)
    assert_same_mean(ours, clusters)
    assert stats.ks_2samp(ours, clusters).pvalue > 1e-4


def test_on_the_square_lattice_spread_sets_in_at_a_half():
    """Bonds open with chance 1/2 cross an n x (n + 1) rectangle exactly half of the time."""
    side = 30
    graph = nx.grid_2d_graph(side + 1, side)
    people = pd.DataFrame({"state": ["I"] * side + ["S"] * side**2})

    def crossings(chance, runs):
        setting = {"it": {"kind": "network", "edges": graph}}
        scenario = declared(setting, people, steps=250, parameters=rate_for(chance), **REED_FROST)
        infections = abmsim.run(scenario, seed=1, runs=runs, record=True).infections
        return infections[infections.agent > side**2].run.nunique()

    assert_share(crossings(0.5, 250), 250, 0.5)
    assert (crossings(0.38, 30), crossings(0.62, 30)) == (0, 30)


@pytest.mark.slow
def test_the_office_network_agrees_with_eon(real_data):
    eon = pytest.importorskip("EoN")
    folder = real_data / "networks"
    contacts = pd.read_csv(folder / "workplace_InVS15_tij.dat.gz", sep=" ", names=["t", "i", "j"])
    ids = pd.read_csv(folder / "workplace_InVS15_metadata.txt", sep="\t", names=["id", "team"]).id
    days = math.ceil((contacts.t.max() + 20) / 86_400)
    graph, rate = nx.empty_graph(ids), 20.0
    for (one, other), rows in contacts.groupby(
        [contacts[["i", "j"]].min(axis=1), contacts[["i", "j"]].max(axis=1)]
    ):
        graph.add_edge(one, other, share=len(rows) * 20 / 86_400 / days)
    rng = np.random.default_rng(1)
    theirs = [
        eon.fast_SIR(graph, rate, 0.2, list(ids[:5]), transmission_weight="share", rng=rng)[3][-1]
        for _ in range(400)
    ]
    people = pd.DataFrame({"id": ids, "state": ["I"] * 5 + ["S"] * (len(ids) - 5)})
    edges = str(folder / "workplace_InVS15_tij.dat.gz")
    setting = {"it": {"kind": "network", "edges": edges, "average": True}}
    sections = {"step_length": "2 hours", "steps": "200 days"}
    scenario = declared(setting, people, {"infection": rate, "recovery": 0.2}, **sections)
    ours = abmsim.run(scenario, seed=1, runs=400).outcomes.infections + 5
    assert 30 < np.mean(theirs) < 180
    assert_same_mean(ours, theirs)


def test_attack_rates_by_age_solve_the_final_size_equation(real_data):
    files = {
        name: real_data / f"contacts/prem_2017/IRN_{name}.csv"
        for name in ("home", "school", "work", "community")
    }
    table = pd.read_csv(next((real_data / "people").glob("wpp*")))
    table = table[table.name.str.contains("Iran") & (table.year == table.year.max())]
    bands = (table.age.str.extract(r"(\d+)")[0].astype(int) // 5).clip(upper=15)
    sizes = (table["pop"].groupby(bands).sum() / table["pop"].sum() * 60_000).round().astype(int)
    ages = np.repeat(np.arange(16) * 5, sizes)
    first = np.arange(ages.size) % 200 == 0
    people = pd.DataFrame({"age": ages, "state": np.where(first, "I", "S")})
    by_age = {"kind": "matrix", "by": "age", "bands": list(range(0, 80, 5))}
    settings = {name: by_age | {"matrix": [[1] * 16] * 16} for name in files}
    changes = {f"settings.{name}.matrix": str(file) for name, file in files.items()}
    sections = {
        "timers": {"illness": {"states": ["I"], "length": 4}},
        "transitions": {"S": INFECTION, "I": {"R": {"probability": 1, "after": "illness"}}},
    }
    scenario = declared(settings, people, changes | {"infection": 0.03}, steps=200, **sections)

    people_in = sizes.to_numpy()[:, np.newaxis]
    pairs = people_in * sum(np.loadtxt(file, delimiter=",") for file in files.values())
    generation = 0.03 * 4 * (pairs + pairs.T) / 2 / people_in  # made reciprocal
    seeded = np.bincount(ages // 5, first) / sizes.to_numpy()
    expected = optimize.fixed_point(
        lambda ill: 1 - (1 - seeded) * np.exp(-generation @ ill), np.ones(16), method="iteration"
    )
    rates = []
    for run in range(16):
        model = EpidemicModel(scenario, rng=1, run=run)
        model.run_model()
        rates.append(np.bincount(ages // 5, model.get_array("state") == "R") / sizes.to_numpy())
    assert np.ptp(expected) > 0.4
    assert (abs(np.mean(rates, axis=0) - expected) < 5 * stats.sem(rates)).all()  # of Student's t
    field = abmsim.mean_field(scenario)
    assert field.counts.R.iloc[-1] == pytest.approx(expected @ sizes, rel=1e-6)
    assert field.r0 == pytest.approx(abs(linalg.eigvals(generation)).max(), rel=1e-6)

import numpy as np
import pytest

import abmsim
from abmsim import FuzzySIR, InputError
from abmsim.fuzzy.loads import FuzzyLoad

TABLE = [
    *(("load", x, r0) for x, r0 in [(100, 9.3204), (56, 1.0163), (20, 0.1344)]),
    *(("treatment", x, r0) for x, r0 in [(0.2, 2.0528), (0.47, 1.0001), (0.85, 0.5809)]),
    *(
        (name, x, r0)
        for name in ("vaccination", "compliance")
        for x, r0 in [(0.02, 2.1313), (0.045, 1.0366), (0.1, 0.4441)]
    ),
]
MIXED = {"load": 90, "treatment": 0.05, "vaccination": 0.004, "compliance": 0.002}


def slopes(state, load, treatment, vaccination, compliance):
    """The paper's equations, written out again."""
    s, i, r = state
    c, f, kappa = (1 - vaccination) * (1 - compliance), min(load / 100, 1), 6.25e-3
    new = c * np.clip((load - 10) / 90, 0, 1) * c * s * i
    death = (0.1 - 2.2114e-4) * (1 - treatment) * f + 2.2114e-4
    healing = treatment + (1.042e-3 - 1) * (1 - treatment) * f + 1
    shield = vaccination + compliance
    return np.array(
        [
            kappa - new - (kappa + shield) * s,
            new - (kappa + death + healing) * i,
            healing * i + shield * s - kappa * r,
        ]
    )


@pytest.mark.parametrize(("name", "value", "r0"), TABLE)
def test_the_papers_table(name, value, r0):
    assert FuzzySIR(**{name: value}).r0 == pytest.approx(r0, abs=5e-5)


def test_critical_values():
    found = [
        FuzzySIR().critical(name) for name in ("load", "treatment", "vaccination", "compliance")
    ]
    assert found == pytest.approx([55.593, 0.47005, 0.046690, 0.046690], rel=2e-5)
    assert FuzzySIR(load=20).critical("treatment") is None


def test_r0_is_that_of_a_numerical_next_generation_matrix():
    free, tiny = FuzzySIR(**MIXED).disease_free, 1e-8
    leaving = -slopes([0, tiny, 0], **MIXED)[1] / tiny
    arriving = slopes([free.S, tiny, free.R], **MIXED)[1] / tiny + leaving
    assert FuzzySIR(**MIXED).r0 == pytest.approx(arriving / leaving)


@pytest.mark.parametrize("given", [MIXED, MIXED | {"load": 40}])
def test_equilibria_are_where_long_runs_end(given):
    model = FuzzySIR(**given)
    point, path = model.endemic or model.disease_free, model.trajectory(8000)
    assert path[["S", "I", "R"]].iloc[-1].tolist() == pytest.approx(point[:3], abs=1e-7)
    assert (point.stable, model.disease_free.stable) == (True, model.r0 < 1)
    jacobian = [
        (slopes(point[:3] + step, **given) - slopes(point[:3], **given)) / 1e-7
        for step in 1e-7 * np.eye(3)
    ]
    assert np.sort(np.linalg.eigvals(jacobian)) == pytest.approx(
        np.sort(point.eigenvalues), abs=1e-6
    )


def test_deaths_are_tracked():
    path = FuzzySIR().trajectory(100)
    assert path.D.iloc[-1] == pytest.approx(0.1 * np.trapezoid(path.I), rel=1e-3)


@pytest.mark.parametrize(
    ("shape", "values"),
    [
        ({"shape": "triangle", "at": [0, 20, 60]}, [0.5, 0.5, 0]),
        ({"shape": "trapezoid", "at": [0, 20, 60, 100], "high": 0.5}, [0.25, 0.5, 0]),
        ({"shape": "sigmoid", "centre": 40, "slope": 0.1}, [1 / (1 + np.e**3), 0.5, 1]),
        ({"shape": "points", "at": [20, 60], "values": [0.2, 0.6]}, [0.2, 0.4, 0.6]),
    ],
)
def test_other_shapes(shape, values):
    rates = FuzzySIR(memberships={"transmission": shape}).rates([10, 40, 500])
    assert rates.transmission == pytest.approx(values)


def by_definition(values, membership):
    levels = np.linspace(0, 1, 2001)
    return max(min(level, membership[values >= level].max(initial=0)) for level in levels)


def test_expected_values_are_sugeno_integrals():
    model, loads = FuzzySIR(), np.linspace(10, 100, 181)
    membership = FuzzyLoad(10, 50, 50, 100).membership(loads)
    r0 = model.r0_curve("load", loads)
    assert model.expected_r0("medium") / model.r0 == pytest.approx(
        by_definition(r0 / model.r0, membership), abs=0.01
    )
    shares = np.array([FuzzySIR(load=load).trajectory(15).I[15] for load in loads])
    assert model.expected_infected("medium", 15).I[15] == pytest.approx(
        by_definition(shares, membership), abs=0.01
    )
    assert model.expected_r0("low") < 1 < model.expected_r0("medium") < model.expected_r0("high")


def test_bands_hold_every_load_of_their_cut():
    bands = FuzzySIR().bands([60, 80, 100], 120).set_index(["alpha", "day"])
    core, inner = (FuzzySIR(load=load).trajectory(120).I for load in (80, 87))
    assert bands.loc[1].low.tolist() == pytest.approx(core.tolist(), abs=1e-6)
    assert inner.between(bands.loc[0.5].low - 1e-6, bands.loc[0.5].high + 1e-6).all()
    assert (bands.loc[0].high >= bands.loc[0.5].high).all()


@pytest.mark.parametrize(
    "given", [{"load": -1}, {"treatment": float("nan")}, {"memberships": {"full_lod": 5}}]
)
def test_bad_values(given):
    with pytest.raises(InputError, match=next(iter(given))):
        FuzzySIR(**given)


def test_it_runs_and_sweeps_as_a_scenario(cli):
    status, out, _ = cli(
        "run", "fuzzy-sir", "--set", "load=56", "--set", "fuzzy_load=medium", "--out", "o"
    )
    assert (status, "R0: 1.02" in out) == (0, True)
    assert abmsim.load("o").counts.I[100] == pytest.approx(
        FuzzySIR(load=56).trajectory(100).I[100] * 269.6e6
    )
    peaks = abmsim.sweep("fuzzy-sir", {"load": [20, 100]}).outcomes.peak
    assert peaks[0] == pytest.approx(457_735)
    assert peaks[1] > 1e8

import numpy as np
import pytest
from scipy import stats

import abmsim
from abmsim import SIR, InputError, MarkovChain, PeriodSIR
from abmsim.scenario.loading import load_scenario
from tests.support import assert_share


def test_the_ode_meets_its_final_size_and_peak():
    path = SIR(population=1e6, infected=1, transmission=0.3, removal=0.1).trajectory(600)
    spared = path.S.iloc[-1] / 1e6
    assert spared == pytest.approx(np.exp(-3 * (1 - spared)), rel=1e-4)
    assert path.I.max() / 1e6 == pytest.approx(1 - (1 + np.log(3)) / 3, rel=2e-3)


def test_transmission_changes_by_period(tmp_path):
    (tmp_path / "mine.toml").write_text(
        'model = "sir"\nsteps = 20\nperiods.shut = { start = 10, transmission = 0 }\n'
        "parameters = { population = 1e12, infected = 1, transmission = 0.3, removal = 0.1 }"
    )
    assert abmsim.run(tmp_path / "mine.toml").counts.I[[10, 20]].tolist() == pytest.approx(
        np.exp([2, 1])
    )


def test_the_difference_form_by_hand():
    first = {"start": "2020-01-01", "a": 0.5, "b": 0.2, "infected": 0.1}
    model = PeriodSIR([first, {"start": "2020-01-03", "a": 0, "b": 0.5}])
    path, third = model.trajectory("2020-01-04"), 0.125 + 0.5 * 0.855 * 0.125 - 0.025
    assert path.I.tolist() == pytest.approx([0.1, 0.125, third, third / 2])
    assert path.R.tolist() == pytest.approx([0, 0.02, 0, third / 2])
    assert model.project("2020-01-02", "2020-01-03", a=0, b=0.4).I.tolist() == pytest.approx(
        [0.125, 0.075]
    )


def test_the_papers_parameters_against_the_reports(real_data):
    file = real_data / "jhu/time_series_covid19_confirmed_global.csv"
    reported = abmsim.read_cases(file, "Iran", start="2020-02-19", end="2020-12-21").new_cases
    result = abmsim.run("sir-iran")

    def error(counts):
        return np.sqrt(((counts.I - reported) ** 2).mean())

    assert error(result.counts) == pytest.approx(800.0, abs=0.1)
    for name, period in load_scenario("sir-iran").periods.items():
        for other in (period.infected * 0.98, min(period.infected * 1.02, 1)):
            changed = abmsim.run("sir-iran", changes={f"periods.{name}.infected": other})
            assert error(changed.counts) >= error(result.counts)
    assert result.summary["equations"]["r0"] == pytest.approx(
        [2.447, 2.073, 1.75, 700, 2.212], abs=1e-3
    )


def test_estimates_from_counts():
    table = MarkovChain.from_counts([28_126, 20_559, 3496], [0, 50]).estimates()
    assert table.standard_error[["p00", "p02"]].round(4).tolist() == [0.0022, 0.0011]
    for name, hits, size in (("p02", 3496, 52_181), ("p10", 0, 50)):
        assert table.loc[name, ["low", "high"]].tolist() == pytest.approx(
            list(stats.binomtest(hits, size).proportion_ci())
        )


def test_first_infection_as_in_the_paper():
    assert MarkovChain(p01=0.966, p02=0.024, p10=0.04).first_passage(3)[1:].round(4).tolist() == [
        0.0384,
        0.0369,
    ]
    chances = abmsim.run("markov-france").counts.first_infection
    assert (round(1 - chances[6] / chances[1], 2), round(chances[10], 4)) == (0.48, 0.0377)


def test_a_matrix_that_cannot_be_diagonalised():
    power = MarkovChain(p01=0, p02=0.5, p10=0.5).n_step(6)
    assert power[1] == pytest.approx([6 / 64, 1 / 64, 57 / 64])


def test_against_simulated_people():
    chain, rng = MarkovChain(p01=0.5, p02=0.2, p10=0.3), np.random.default_rng(1)
    states, lifetimes = np.ones(20_000, int), np.zeros(20_000)
    for step in range(1, 400):
        lifetimes += states != 2
        states = (rng.random((20_000, 1)) > chain.matrix.cumsum(axis=1)[states]).sum(axis=1)
        if step == 5:
            assert_share(
                (states == 0).sum(), 20_000, chain.expected_counts(5, susceptible=1).infected[5]
            )
    assert abs(lifetimes.mean() - chain.time_to_absorption()) < 4 * stats.sem(lifetimes)
    assert_share((lifetimes == 4).sum(), 20_000, chain.first_passage(4, target="dead")[3])
    assert MarkovChain(p01=0.5, p02=0, p10=0.3).time_to_absorption() == np.inf


def test_bad_values(cli):
    with pytest.raises(InputError, match="more than 1"):
        MarkovChain(p01=0.9, p02=0.2, p10=0)
    for arguments, message in (
        (("--set", "p1=0.1"), "Did you mean"),
        (("--runs", 3), "only one run"),
    ):
        status, _, err = cli("run", "markov-france", *arguments)
        assert (status, message in err) == (2, True)

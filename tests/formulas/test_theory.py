"""Formulas and stocks, held against theory and against SciPy."""

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

import abmsim
from tests.formulas.support import sir, survival
from tests.support import assert_share, counts

QUARTER = {"step_length": "6 hours"}


def assert_near(runs, expected, bias):
    """Within four standard errors of the runs' mean, and a share for the length of the step."""
    error = np.std(runs, ddof=1, axis=0) / np.sqrt(len(runs))
    assert np.all(abs(np.mean(runs, axis=0) - expected) <= 4 * error + bias * expected)


@pytest.mark.parametrize("step", [1, 0.25])
def test_survival_under_a_periodic_hazard(step):
    rate = "0.02 * (1 + 0.9 * cos(2 * pi * day / 20))"
    left = counts(survival(rate, 100_000, step_length=f"{step} days", steps="50 days"))["S"]
    for day in (3, 8, 15, 23, 50):
        # A step has the hazard of its end, which stands for the half step on either side of that.
        ends = np.array([0, day]) + step / 2
        hazard = np.diff(0.02 * (ends + 0.9 * np.sin(2 * np.pi * ends / 20) * 20 / (2 * np.pi)))
        assert_share(left[day / step], 100_000, np.exp(-hazard[0]))


@pytest.mark.parametrize("people", [100_000, 60])
def test_survival_under_a_hazard_that_fades_from_each_persons_own_entry(people):
    transitions = {"S": {"I": {"rate": 0.1}}, "I": {"R": {"rate": "0.2 * exp(-since(I) / 5)"}}}
    declared = sir(initial={"S": people}, transitions=transitions, steps=200)
    runs = 1 if people > 60 else 60  # with fewer people than steps, there is no table by step
    never_leave = sum(counts(declared, run=run)["I"].iloc[-1] for run in range(runs))
    assert_share(never_leave, people * runs, np.exp(-0.2 / np.expm1(1 / 5)))


def test_protection_wanes_from_the_dose_and_a_booster_renews_it():
    sections = {
        "states": ["S", "V", "I"],
        "initial": {"V": 50_000},
        "formulas": {"protection": "0.9 * exp(-since(V) / 20)"},
        "transitions": {"V": {"I": {"rate": "0.02 * (1 - protection)"}}},
        "steps": 60,
    }
    booster = {"kind": "vaccination", "start": 30, "per_day": 1e6, "first_dose": {"V": "V"}}

    def escape(days):
        return np.exp(-quad(lambda t: 0.02 * (1 - 0.9 * np.exp(-t / 20)), 0.5, days + 0.5)[0])

    assert_share(counts(sir(**sections))["V"].iloc[-1], 50_000, escape(60))
    boosted = counts(sir(**sections, interventions={"booster": booster}))
    assert_share(boosted["V"].iloc[-1], 50_000, escape(30) ** 2)


def test_an_infectiousness_curve_gives_the_r0_of_its_area():
    declared = sir(
        initial={"S": 19_990, "I": 10},
        infectiousness={"I": "since(I) * exp(-since(I) / 2)"},
        timers={"ill": {"states": ["I"], "length": 12}},
        changes={"transitions.I.R": {"probability": 1, "after": "ill", "rate": None}},
        steps=150,
    )
    r0 = 0.4 * sum(day * np.exp(-day / 2) for day in range(1, 13))
    final = brentq(lambda z: z - 1 + np.exp(-r0 * z), 0.01, 1)
    assert_near(
        [counts(declared, run=run)["R"].iloc[-1] for run in range(8)], final * 20_000, 0.002
    )
    measured, field = abmsim.r0(declared, seed=1), abmsim.mean_field(declared)
    assert abs(measured.estimate - r0) < measured.high - measured.low
    assert field.r0 == pytest.approx(r0, rel=1e-3)
    assert field.counts["R"].iloc[-1] == pytest.approx(final * 20_000, rel=0.005)


def water(people, **sections):
    return sir(
        initial={"S": people - 50, "I": 50},
        parameters={"drinking": 0.1 / people, "shedding": 2, "decay": 0.5},
        stocks={"water": {"change": "shedding * count(I) - decay * water"}},
        transitions={"S": {"I": {"rate": "drinking * water"}}, "I": {"R": {"probability": 0.2}}},
        **{"steps": 400} | sections,
    )


def test_the_final_size_with_a_water_reservoir():
    r0 = 0.1 * 2 / 0.5 / 0.2
    escape = brentq(lambda s: s - 0.9975 * np.exp(-r0 * (1 - s)), 0, 0.9)
    result = abmsim.run(water(20_000), seed=1, runs=8, threads=1, record=True)
    assert_near(result.counts.groupby("run")["S"].last(), escape * 20_000, 0)
    assert set(result.infections["origin"]) == {"initial", "water"}
    assert (result.infections["origin"] == "water").sum() == result.counts["new_infections"].sum()
    field = abmsim.mean_field(water(20_000))
    assert field.counts["S"].iloc[-1] == pytest.approx(escape * 20_000, rel=1e-4)
    assert field.r0 is None


def test_water_outlives_the_last_case_and_infects_again():
    declared = water(2_000, steps=30)
    result = abmsim.run(
        declared, changes={"initial": {"S": 2000, "I": 0}, "stocks.water.start": 5e3}, seed=1
    )
    assert result.counts["new_infections"].sum() > 100


MALARIA = {"biting": 0.3, "to_people": 0.2, "to_mosquitoes": 0.5, "dying": 0.1, "per_person": 2}
RECOVERY, INCUBATION = 0.05, 10


def malaria(people, changes=None, **sections):
    return sir(
        changes,
        parameters=MALARIA | {"people": people},
        formulas={"bitten": "biting * to_mosquitoes * count(I) / people"},
        stocks={
            "incubating": {
                "change": "bitten * (per_person * people - incubating - infective)"
                f" - (dying + 1 / {INCUBATION}) * incubating"
            },
            "infective": {"change": f"incubating / {INCUBATION} - dying * infective"},
        },
        transitions={
            "S": {"I": {"rate": "biting * to_people * infective / people"}},
            "I": {"S": {"rate": RECOVERY}},
        },
        **QUARTER | sections,
    )


def ross_macdonald():
    """R0, and the endemic share of people infected."""
    a, b, c, g, m = MALARIA.values()
    r0 = m * a**2 * b * c / (g * RECOVERY) / (1 + g * INCUBATION)
    return r0, (r0 - 1) / (r0 + a * c / g)


def test_ross_and_macdonalds_r0_is_the_first_generations_size():
    dead_end = {"transitions.S.I.to": "R", "transitions.I.S.to": "S"}
    sections = {"initial": {"S": 399_900, "I": 100}, "steps": "200 days", "step_length": "12 hours"}
    declared = malaria(400_000, dead_end, **sections)
    offspring = [counts(declared, run=run)["R"].iloc[-1] / 100 for run in range(6)]
    assert_near(offspring, ross_macdonald()[0], 0.015)


def test_ross_and_macdonalds_endemic_level():
    declared = malaria(5_000, initial={"S": 4_000, "I": 1_000}, steps="300 days")
    levels = [counts(declared, run=run)["I"].iloc[-400:].mean() / 5_000 for run in range(4)]
    assert_near(levels, ross_macdonald()[1], 0.002)


def test_caution_that_follows_deaths_is_as_scipy_has_it():
    people, days = 100_000, [20, 40, 60, 90, 120]
    declared = sir(
        states=["S", "I", "R", "D"],
        dead=["D"],
        initial={"S": people - 500, "I": 500},
        stocks={"alarm": {"change": "(0.004 * count(I) - alarm) / 7"}},
        transitions={
            "S": {"I": {"rate": "0.4 / (1 + alarm / 10)", "contact": True}},
            "I": {"R": {"rate": 0.196}, "D": {"rate": 0.004}},
        },
        **{"step_length": "3 hours", "steps": "120 days"},
    )

    def change(_, y):
        susceptible, ill, alarm = y
        infections = 0.4 / (1 + alarm / 10) * susceptible * ill / people
        return -infections, infections - 0.2 * ill, (0.004 * ill - alarm) / 7

    solved = solve_ivp(change, (0, 120), [people - 500, 500, 0], t_eval=days, rtol=1e-9).y
    runs = [counts(declared, run=run).iloc[[8 * day for day in days]] for run in range(4)]
    assert_near([people - it["S"].to_numpy() for it in runs], people - solved[0], 0.03)
    assert_near([it["alarm"].to_numpy() for it in runs], solved[2], 0.04)
    assert solved[0][-1] > 2 * 0.2 * people  # without caution, only a fifth would escape


def test_caution_by_recent_deaths_is_as_a_recurrence_has_it():
    transitions = {
        "S": {"I": {"rate": "0.5 / (1 + recent(new_deaths, 7) / 100)", "contact": True}},
        "I": {"R": {"probability": 0.18}, "D": {"probability": 0.02}},
    }
    sections = {"states": ["S", "I", "R", "D"], "dead": ["D"], "steps": 80}
    declared = sir(initial={"S": 99_500, "I": 500}, transitions=transitions, **sections)
    susceptible, ill, deaths = 99_500, 500, []
    for _ in range(80):
        new = -susceptible * np.expm1(-0.5 / (1 + sum(deaths[-7:]) / 100) * ill / 1e5)
        deaths.append(0.02 * ill)
        susceptible, ill = susceptible - new, 0.8 * ill + new
    assert abmsim.mean_field(declared).counts["S"].iloc[-1] == pytest.approx(susceptible)
    assert_near([counts(declared, run=run)["S"].iloc[-1] for run in range(8)], susceptible, 0)

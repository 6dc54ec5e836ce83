"""An equation model's scenario, solved into the table that an agent run gives."""

import math
from datetime import timedelta
from typing import Any, NamedTuple

import pandas as pd

from abmsim.equations.fuzzy_sir import CONTROLS, Equilibrium, FuzzySIR
from abmsim.equations.markov import MarkovChain
from abmsim.equations.sir import SIR, PeriodSIR
from abmsim.scenario.sections import equations


class Solution(NamedTuple):
    """The counts, what their columns mean, and the model's own findings for `summary.json`."""

    counts: pd.DataFrame
    states: list[str]
    infected: list[str]
    dead: list[str]
    summary: dict[str, Any]


def solve(scenario: equations.EquationScenario) -> Solution:
    """Solve a scenario of any equation model."""
    solvers: dict[str, Any] = {
        "fuzzy-sir": _fuzzy,
        "sir": _sir,
        "period-sir": _periods,
        "markov": _markov,
    }
    solution: Solution = solvers[scenario.model](scenario)
    counts = solution.counts.drop(columns=["day", "step"], errors="ignore")
    first = [*solution.states, "new_infections"]
    counts = counts[[*first, *counts.columns.drop(first)]]
    counts.insert(0, "step", range(len(counts)))
    counts.insert(0, "run", 0)
    return solution._replace(counts=counts)


def _finite(value: float) -> float | str:
    return value if math.isfinite(value) else "infinite"


def _described(point: Equilibrium | None) -> dict[str, Any] | None:
    if point is None:
        return None
    return point._asdict() | {"eigenvalues": [[z.real, z.imag] for z in point.eigenvalues.tolist()]}


def _fuzzy(scenario: equations.FuzzySIRScenario) -> Solution:
    initial, days = list(scenario.initial.model_dump().values()), scenario.steps
    model = FuzzySIR(
        **scenario.parameters.model_dump(), initial=initial, memberships=scenario.memberships
    )
    counts = model.trajectory(days) * sum(initial)
    summary = {
        "r0": model.r0,
        "disease_free": _described(model.disease_free),
        "endemic": _described(model.endemic),
        "critical": {name: model.critical(name) for name in CONTROLS},
    }
    if (loads := scenario.fuzzy_load) is not None:
        summary["expected_r0"] = model.expected_r0(loads)
        counts["I_expected"] = model.expected_infected(loads, days)["I"] * sum(initial)
        for alpha, band in model.bands(loads, days).groupby("alpha"):
            for end in ("low", "high"):
                counts[f"I_{end}_{alpha:g}"] = band[end].to_numpy() * sum(initial)
    return Solution(counts, list("SIRD"), ["I"], ["D"], summary)


def _sir(scenario: equations.SIRScenario) -> Solution:
    given = scenario.parameters.model_dump()
    later = {period.start: period.transmission for period in scenario.periods.values()}
    model = SIR(**given | {"transmission": {0: given["transmission"], **later}})
    return Solution(
        model.trajectory(scenario.steps), list("SIR"), ["I"], [], {"r0": _finite(model.r0)}
    )


def _periods(scenario: equations.PeriodSIRScenario) -> Solution:
    periods = [period.model_dump(exclude_none=True) for period in scenario.periods.values()]
    model = PeriodSIR(periods)
    counts = model.trajectory(periods[0]["start"] + timedelta(scenario.steps))
    counts[[*"SIR", "new_infections"]] *= scenario.parameters.scale
    return Solution(counts, list("SIR"), ["I"], [], {"r0": list(map(_finite, model.r0))})


def _markov(scenario: equations.MarkovScenario) -> Solution:
    chain = MarkovChain(**scenario.parameters.model_dump())
    counts = chain.expected_counts(scenario.steps, **scenario.initial.model_dump())
    counts["first_infection"] = [0, *chain.first_passage(scenario.steps)]
    summary = {
        "matrix": chain.matrix.tolist(),
        "steps_to_absorption": _finite(chain.time_to_absorption()),
    }
    return Solution(counts, ["susceptible", "infected", "dead"], ["infected"], ["dead"], summary)

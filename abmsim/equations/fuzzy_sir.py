"""Akrami and Parsamanesh's SIR, whose rates are memberships of the viral load."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import ValidationError
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from abmsim.arguments import whole_number
from abmsim.equations.checks import within
from abmsim.errors import InputError, suggestion
from abmsim.fuzzy.loads import FuzzyLoad, LoadLike
from abmsim.fuzzy.memberships import Array, Rates, corners, membership_tables
from abmsim.scenario import limits
from abmsim.scenario.documents.messages import first_problem
from abmsim.scenario.sections.equations import MOST_RATE, PAPER_POPULATION
from abmsim.scenario.sections.shapes import Memberships

CONTROLS = ("load", "treatment", "vaccination", "compliance")
_SEARCH_POINTS = 401
_LOADS_IN_A_BAND = 41


class Equilibrium(NamedTuple):
    """Shares of the initial population, and the Jacobian's eigenvalues there."""

    S: float
    I: float  # noqa: E741
    R: float
    eigenvalues: NDArray[Any]
    stable: bool


def checked_memberships(declared: Memberships | Mapping[str, Any]) -> Memberships:
    """Return the membership functions that a table of keys declares."""
    try:
        return Memberships.model_validate(declared)
    except ValidationError as error:
        problem = first_problem(error, dict(declared))
        raise InputError(f"memberships.{problem.key}: {problem}") from None


@dataclass(frozen=True, kw_only=True)
class FuzzySIR:
    """The model at one viral load. Rates are per day.

    Attributes:
        load: η.
        treatment: θ.
        vaccination: τ.
        compliance: π.
        turnover: κ, the rate of births and of natural deaths.
        initial: S, I and R at the start, in any unit; the paper's by default.
        memberships: Other constants or shapes, with the keys of a scenario's `[memberships]`.
    """

    load: float = 100.0
    treatment: float = 0.0
    vaccination: float = 0.0
    compliance: float = 0.0
    turnover: float = 6.25e-3
    initial: Sequence[float] = tuple(PAPER_POPULATION.values())
    memberships: Memberships | Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        within("load", self.load)
        for name in CONTROLS[1:]:
            within(name, getattr(self, name), 1)
        if not within("turnover", self.turnover, MOST_RATE):
            raise InputError("turnover: must be more than 0.")
        if len(self.initial) != 3 or not sum(within("initial", part) for part in self.initial):
            raise InputError("initial: must be three numbers, S, I and R, not all 0.")
        _ = self._shapes

    @property
    def _shapes(self) -> Memberships:
        return checked_memberships(self.memberships)

    @property
    def _caution(self) -> float:
        return (1 - self.vaccination) * (1 - self.compliance)

    @property
    def _protection(self) -> float:
        return self.vaccination + self.compliance

    def rates(self, loads: Any = None) -> Rates:
        """Return β, γ and κc at the given loads; by default at the model's own."""
        at = np.atleast_1d(self.load if loads is None else loads)
        rates = membership_tables(self._shapes, at, treatment=self.treatment)
        return rates._replace(transmission=self._caution * rates.transmission)

    def _flows(self, loads: Any = None) -> tuple[Array, Array, Array]:
        """Return the rates of infection, of recovery and of death from the disease."""
        beta, recovery, death = self.rates(loads)
        return beta * self._caution, self.treatment + recovery, death

    def _r0_at(self, loads: Any) -> Array:
        infection, recovery, death = self._flows(loads)
        susceptible = self.turnover / (self.turnover + self._protection)
        return infection * susceptible / (self.turnover + recovery + death)

    @property
    def r0(self) -> float:
        """The basic reproduction number."""
        return float(self._r0_at(self.load)[0])

    @property
    def disease_free(self) -> Equilibrium:
        """The equilibrium with nobody infected."""
        return self._equilibrium(self.turnover / (self.turnover + self._protection), 0.0)

    @property
    def endemic(self) -> Equilibrium | None:
        """The equilibrium with some infected, which exists if R0 is above 1."""
        if self.r0 <= 1:
            return None
        infected = (self.turnover + self._protection) * (self.r0 - 1) / self._flows()[0][0]
        return self._equilibrium(self.disease_free.S / self.r0, float(infected))

    def _equilibrium(self, s: float, i: float) -> Equilibrium:
        infection, recovery, death = (float(rate[0]) for rate in self._flows())
        kappa, protection = self.turnover, self._protection
        jacobian = [
            [-infection * i - kappa - protection, -infection * s, 0],
            [infection * i, infection * s - kappa - recovery - death, 0],
            [protection, recovery, -kappa],
        ]
        eigenvalues = np.linalg.eigvals(jacobian)
        r = (recovery * i + protection * s) / kappa
        return Equilibrium(s, i, r, eigenvalues, bool(eigenvalues.real.max() < 0))

    def r0_curve(self, name: str, values: Any) -> Array:
        """Return R0 at the given values of the load, treatment, vaccination or compliance."""
        if name not in CONTROLS:
            raise InputError(f"unknown quantity '{name}'. {suggestion(name, CONTROLS)}")
        if name == "load":
            return self._r0_at(values)
        changes: list[Any] = [{name: float(value)} for value in np.atleast_1d(values)]
        return np.array([replace(self, **change).r0 for change in changes])

    def critical(self, name: str) -> float | None:
        """Return the least load, treatment, vaccination or compliance at which R0 crosses 1."""
        values = np.linspace(0, 1, _SEARCH_POINTS // 10)
        if name == "load":
            kinks = corners(self._shapes)
            values = np.union1d(np.linspace(0, kinks[-1], _SEARCH_POINTS), kinks)
        for index in np.flatnonzero(np.diff(self.r0_curve(name, values) > 1)):
            return float(
                brentq(lambda at: self.r0_curve(name, at)[0] - 1, *values[index : index + 2])
            )
        return None

    def _solve(self, days: int, loads: Any) -> Array:
        """Return S, I, R, D and the infections so far, by [quantity, load, day]."""
        infection, recovery, death = self._flows(loads)
        kappa, protection = self.turnover, self._protection
        s0, i0, r0 = (part / sum(self.initial) for part in self.initial)

        def slopes(day: float, flat: Array) -> Array:
            s, log_i, r, _, _ = flat.reshape(5, -1)
            ill = np.exp(np.minimum(log_i, 1)) * (i0 > 0)  # in logs, a deep trough stays exact
            new = infection * s * ill
            growth = infection * s - kappa - recovery - death
            recovering = recovery * ill + protection * s - kappa * r
            return np.concatenate(
                [kappa - new - (kappa + protection) * s, growth, recovering, death * ill, new]
            )

        start = np.repeat([s0, np.log(i0 or 1), r0, 0, 0], infection.size)
        times = np.arange(whole_number("days", days, 0, limits.STEPS) + 1)
        path = solve_ivp(slopes, (0, max(days, 1)), start, "LSODA", times, rtol=1e-9, atol=1e-12).y
        path = path.reshape(5, infection.size, -1)
        path[1] = np.exp(np.minimum(path[1], 1)) * (i0 > 0)
        return np.asarray(path)

    def trajectory(self, days: int = 365) -> pd.DataFrame:
        """Return each `day`'s shares `S`, `I`, `R`, `D` and `new_infections`."""
        *states, infections = self._solve(days, self.load)[:, 0]
        table = pd.DataFrame({"day": range(days + 1), **dict(zip("SIRD", states, strict=True))})
        return table.assign(new_infections=np.diff(infections, prepend=0))

    def expected_r0(self, loads: LoadLike) -> float:
        """Return the fuzzy expected value of R0: its Sugeno integral, scaled by its largest value.

        `loads` is "low", "medium" or "high", or the three or four corners of a fuzzy number.
        """
        fuzzy = FuzzyLoad.of(loads, self._shapes)
        largest = float(
            self._r0_at(np.append(fuzzy.grid(_SEARCH_POINTS), corners(self._shapes))).max()
        )
        return largest and largest * fuzzy.expected(lambda at: self._r0_at(at) / largest)

    def expected_infected(self, loads: LoadLike, days: int = 365) -> pd.DataFrame:
        """Return each `day`'s fuzzy expected value of the infected share, `I`."""
        fuzzy = FuzzyLoad.of(loads, self._shapes)
        grid = fuzzy.grid(_LOADS_IN_A_BAND)
        shares = fuzzy.sugeno(grid, self._solve(days, grid)[1])
        return pd.DataFrame({"day": range(days + 1), "I": shares})

    def bands(
        self,
        loads: LoadLike,
        days: int = 365,
        *,
        alphas: Sequence[float] = (0, 0.5, 1),
        state: str = "I",
    ) -> pd.DataFrame:
        """Return a state's `low` and `high` on each `day`, over the loads in each `alpha`-cut."""
        if state not in tuple("SIRD"):
            raise InputError(f"state: unknown state '{state}'. {suggestion(state, 'SIRD')}")
        fuzzy = FuzzyLoad.of(loads, self._shapes)
        cuts = [fuzzy.cut(within("alphas", alpha, 1)) for alpha in alphas]
        grid = np.union1d(fuzzy.grid(_LOADS_IN_A_BAND), cuts)
        paths, parts = self._solve(days, grid)["SIRD".index(state)], []
        for alpha, (low, high) in zip(alphas, cuts, strict=True):
            inside = paths[(low <= grid) & (grid <= high)]  # the extremes need not be at the ends
            ends = {"low": inside.min(axis=0), "high": inside.max(axis=0)}
            parts.append(pd.DataFrame({"alpha": alpha, "day": range(days + 1), **ends}))
        return pd.concat(parts, ignore_index=True)

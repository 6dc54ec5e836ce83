"""The classical SIR: as an ODE with a real population, and in Zare and Vasegh's daily form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

from abmsim.arguments import whole_number
from abmsim.equations.checks import within
from abmsim.errors import InputError
from abmsim.scenario import limits
from abmsim.scenario.sections.equations import MOST_RATE

Array = NDArray[np.float64]


@dataclass(frozen=True, kw_only=True)
class SIR:
    """S' = −βSI/N, I' = βSI/N − γI. `transmission` is β, or maps periods' first days to β."""

    population: float
    infected: float
    transmission: float | Mapping[int, float]
    removal: float
    recovered: float = 0.0

    def __post_init__(self) -> None:
        if not within("population", self.population):
            raise InputError("population: must be more than 0.")
        within(
            "recovered",
            self.recovered,
            self.population - within("infected", self.infected, self.population),
        )
        within("removal", self.removal, MOST_RATE)
        for day, rate in self._periods.items():
            whole_number("transmission: a period's first day", day, 0, limits.STEPS)
            within("transmission", rate, MOST_RATE)
        if 0 not in self._periods:
            raise InputError("transmission: needs a rate from day 0.")

    @property
    def _periods(self) -> Mapping[int, float]:
        return (
            self.transmission if isinstance(self.transmission, Mapping) else {0: self.transmission}
        )

    @property
    def r0(self) -> float:
        """β / γ in the first period."""
        return self._periods[0] / self.removal if self.removal else np.inf

    def trajectory(self, days: int) -> pd.DataFrame:
        """Return each `day`'s `S`, `I`, `R` and `new_infections`, in people."""
        whole_number("days", days, 0, limits.STEPS)
        size = self.population
        path = [np.array([[size - self.infected - self.recovered], [self.infected]], float)]

        def slopes(_: float, state: Array, beta: float) -> list[float]:
            new = beta * state[0] * state[1] / size
            return [-new, new - self.removal * state[1]]

        for start, end in pairwise([*sorted(day for day in self._periods if day < days), days]):
            options = {"args": (self._periods[start],), "rtol": 1e-10, "atol": 1e-12}
            times = np.arange(start + 1, end + 1)
            path.append(
                solve_ivp(slopes, (start, end), path[-1][:, -1], "LSODA", times, **options).y
            )
        s, i = np.hstack(path).clip(0)
        table = pd.DataFrame({"day": range(days + 1), "S": s, "I": i, "R": size - s - i})
        return table.assign(new_infections=np.append(0, -np.diff(s)))


def difference_path(a: float, b: float, infected: float, days: int, removed: float = 0) -> Array:
    """Return S and I over `days` days, by [quantity, day]: each day I += aSI − bI and R += bI."""
    susceptible, path = 1 - infected - removed, []
    for _ in range(days):
        path.append((susceptible, infected))
        new = a * susceptible * infected
        susceptible, infected = susceptible - new, infected + new - b * infected
    return np.array(path).reshape(-1, 2).T


class PeriodSIR:
    """The daily difference form, with its own a and b in each period, and R restarting at 0."""

    def __init__(self, periods: Sequence[Mapping[str, Any]]) -> None:
        """Each period has `start` (a date), `a`, `b` and, to restart I too, `infected`."""
        if not periods or "infected" not in periods[0]:
            raise InputError("periods: the first needs `infected`, its starting share.")
        for period in periods:
            if not {"start", "a", "b"} <= period.keys() <= {"start", "a", "b", "infected"}:
                raise InputError("periods: each has start, a and b, and perhaps infected.")
            for key in period.keys() - {"start"}:
                within(f"periods: {key}", period[key], 1)
        self._periods = [{**period, "start": _day(period["start"])} for period in periods]
        if any(one["start"] >= other["start"] for one, other in pairwise(self._periods)):
            raise InputError("periods: their starts must be in order of time.")

    @property
    def r0(self) -> list[float]:
        """a / b in each period."""
        return [period["a"] / period["b"] if period["b"] else np.inf for period in self._periods]

    def trajectory(self, until: date | str) -> pd.DataFrame:
        """Return each `date`'s `period`, and its shares `S`, `I`, `R` and `new_infections`."""
        stop, parts, infected = _day(until) + pd.Timedelta(days=1), [], 0.0
        periods = [period for period in self._periods if period["start"] < stop]
        if not periods:
            raise InputError(f"until: {until} is before the first period.")
        ends = [*(period["start"] for period in periods[1:]), stop]
        for number, (period, end) in enumerate(zip(periods, ends, strict=True), 1):
            days, infected = (end - period["start"]).days, period.get("infected", infected)
            table = _table(period["start"], period["a"], period["b"], infected, days + 1, 0)
            parts.append(table.iloc[:-1].assign(period=number))
            infected = table["I"].iloc[-1]
        return pd.concat(parts, ignore_index=True)

    def project(self, start: date | str, until: date | str, *, a: float, b: float) -> pd.DataFrame:
        """Return the path from where the model stands on `start`, under other a and b."""
        now = self.trajectory(start).iloc[-1]
        days = whole_number(
            "days from start to until", (_day(until) - now["date"]).days, 0, limits.STEPS
        )
        return _table(
            now["date"], within("a", a, 1), within("b", b, 1), now["I"], days + 1, now["R"]
        )


def _day(given: date | str) -> pd.Timestamp:
    from abmsim.data.dates import parse_date

    return pd.Timestamp(parse_date(given, "date") if isinstance(given, str) else given).as_unit("s")


def _table(
    start: pd.Timestamp, a: float, b: float, infected: float, days: int, removed: float
) -> pd.DataFrame:
    s, i = difference_path(a, b, infected, days, removed)
    table = pd.DataFrame({"date": pd.date_range(start, periods=days, unit="s"), "S": s, "I": i})
    return table.assign(R=1 - s - i, new_infections=np.append(0, -np.diff(s)))

"""The tables of a fit over time, in people."""

from typing import Any

import numpy as np
import pandas as pd

from abmsim.experiments.courses import infections_of
from abmsim.inference.calibration.over_time.design import Design, Ensemble
from abmsim.inference.calibration.over_time.filtering import Filter
from abmsim.inference.calibration.over_time.lags import infecting
from abmsim.inference.calibration.over_time.running import Run
from abmsim.inference.calibration.over_time.weekly import WEEKLY_NOISE, Series
from abmsim.inference.calibration.reporting import NOISE, noise_in, with_noise
from abmsim.inference.reports import DAY, Floats
from abmsim.scenario.schema import Scenario

RT, INFECTIONS = "Rt", "infections a day"
EVER_INFECTED, PER_PERSON = "share ever infected", "infections per person"

_BAND = {"low": 0.05, "median": 0.5, "high": 0.95}
_DRAWS_OF_A_MEMBER = 25
_RT_DAYS = 7


def band(values: Any) -> dict[str, Floats]:
    """Return the median and the central 90% over the first axis.

    By Weibull's rule, a new draw lies within the band as often as it says, however few there are.
    """
    quantiles = np.quantile(values, list(_BAND.values()), axis=0, method="weibull")
    return dict(zip(_BAND, quantiles, strict=True))


def noise_of(series: Series) -> float:
    """Return by what share one report strays beyond chance."""
    if series.has_noise:
        return series.observed.reporting[NOISE]
    return float(np.hypot(WEEKLY_NOISE, noise_in(series.data) * series.observed.is_incidence))


def predictive_table(fit: Filter, means: list[Floats]) -> pd.DataFrame:
    """Return the counts beside the band of the members' reports, with chance and noise."""
    rng, tables = np.random.default_rng([fit.design.target.seed, 0]), []
    for series, mean in zip(fit.series, means, strict=True):
        drawn = rng.poisson(np.tile(mean, (_DRAWS_OF_A_MEMBER, 1))).astype(float)
        named = {"series": series.observed.name} if len(means) > 1 else {}
        own = {"date": series.data.dates, "observed": series.data.counts}
        tables.append(pd.DataFrame(named | own | band(with_noise(drawn, noise_of(series), rng))))
    return pd.concat(tables, ignore_index=True)


def weekly_sums(fit: Filter, series: Series, means: Floats) -> tuple[Floats, Floats]:
    """Return a series' reports in each week, and the median of the members' means."""
    weeks = series.weeks(fit.design.knots[1], 0, fit.design.scenario.step_count)
    return weeks @ series.data.counts, np.median(means @ weeks.T, axis=0)


def reproduction_numbers(infections: Floats, generation: list[float], step_days: float) -> Floats:
    """Return Rt in each step: the infections of the week around it, over their sources.

    A source counts by the share of the generation interval that falls in that week.
    """
    sources = np.convolve(infections, generation)[: infections.size]
    window = np.ones(min(max(1, round(_RT_DAYS / step_days)), infections.size))
    caused, pressure = (
        np.convolve(it, window, "same") for it in (np.r_[0, infections[1:]], sources)
    )
    return np.divide(caused, pressure, out=np.zeros(caused.size), where=pressure > 0)


def can_be_reinfected(scenario: Scenario) -> bool:
    """Return whether infections may outnumber the people who have had one."""
    reached = set(scenario.infected_states)
    for _ in scenario.states:
        reached |= {it.target for it in scenario.edges if it.source in reached}
    return bool(scenario.demography) or any(it.source in reached for it in infecting(scenario))


def course_table(
    design: Design, ensemble: Ensemble, runs: list[Run], generation: list[float]
) -> pd.DataFrame:
    """Return each `quantity` on each `date`: the paths, Rt, and the infections in people."""
    scenario, steps = design.scenario, np.arange(design.scenario.step_count + 1)
    paths = [design.path_values(ensemble, member) for member in range(len(runs))]
    courses: dict[str, Any] = {
        name: [np.interp(steps, design.knots, it[name]) for it in paths]
        for name in design.over_time
    }
    infections = np.array([infections_of(scenario, it.counts) for it in runs])
    if generation:
        courses[RT] = [
            reproduction_numbers(it, generation, scenario.step_days) for it in infections
        ]
    people = np.array([it.counts[0, : len(scenario.states)].sum() for it in runs])
    so_far = infections.cumsum(axis=1)
    days = np.floor(steps * scenario.step_days + 1e-9)
    shown = np.flatnonzero(np.diff(days, prepend=0))  # the first step to end on each date
    courses = {name: np.asarray(it)[:, shown] for name, it in courses.items()}
    new = np.diff(so_far[:, np.r_[0, shown]]) / np.diff(steps[np.r_[0, shown]] * scenario.step_days)
    week = max(1, round(_RT_DAYS / max(scenario.step_days, 1)))
    smooth = pd.DataFrame(new.T).rolling(week, min_periods=1, center=True).mean()
    courses[INFECTIONS] = smooth.to_numpy().T * design.target.scale
    share = PER_PERSON if can_be_reinfected(scenario) else EVER_INFECTED
    courses[share] = so_far[:, shown] / people[:, np.newaxis]
    dates = pd.Timestamp(scenario.start_date or "") + pd.Index(days[shown]) * DAY
    tables = (pd.DataFrame({"quantity": k, "date": dates, **band(it)}) for k, it in courses.items())
    return pd.concat(tables, ignore_index=True)

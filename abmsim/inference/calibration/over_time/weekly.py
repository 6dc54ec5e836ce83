"""The reports as the filter sees them: summed by week, on a log scale, each with its error."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abmsim.experiments.courses import course_of, delayed, expected_course, infections_of
from abmsim.inference.calibration.reporting import DELAY, NOISE, SHARE, Observed
from abmsim.inference.reports import Floats, Reports
from abmsim.scenario.schema import Scenario

WEEKLY_NOISE = 0.1
"""By what share a week's reports stray beyond chance, unless `reporting_noise` says."""

_LEAST_NOISE = 0.05  # no path of straight lines follows an epidemic more closely
_FLOOR_AGENTS, _LEAST_FLOOR = 5, 3.0


class Series(NamedTuple):
    """A reported series.

    Attributes:
        lags: The chance of an event by steps since infection, if its expected values are used.
        per_agent: About how many reports an infected agent gives.
        has_noise: Whether its `reporting_noise` was given.
    """

    observed: Observed
    data: Reports
    lags: list[float]
    per_agent: float
    has_noise: bool

    def amount(self, key: str, values: dict[str, Any]) -> float:
        """Return one of the `KEYS` of reporting, given the varied keys that are of reporting."""
        given = values.get(key, self.observed.reporting[key])
        return float(values.get(f"{key}.{self.observed.name}", given))

    def means(
        self, scenario: Scenario, counts: NDArray[Any], scale: float, values: dict[str, Any]
    ) -> Floats:
        """Return the mean of each report that a run's counts reach to, in people."""
        observed = self.observed
        if self.lags:
            course = expected_course(infections_of(scenario, counts), self.lags)
        else:
            course = course_of(scenario, counts, observed.name)
        course = delayed(course, self.amount(DELAY, values), scenario.step_days)
        starts, ends = (it[observed.ends < course.size] for it in (observed.starts, observed.ends))
        sums = course.cumsum()
        agents = sums[ends] - sums[starts] if observed.is_incidence else course[ends]
        return np.asarray(agents.clip(0) * scale * self.amount(SHARE, values), float)

    def weeks(self, knot_steps: int, after: int, until: int) -> Floats:
        """Return [week, report]: the weights of the reports that end in some steps.

        A week is half the time between two knots. It sums events, and averages anything else.
        """
        ends = self.observed.ends[self.observed.ends <= until]
        week = (2 * ends - 1) // knot_steps
        weights = (np.unique(week[ends > after])[:, np.newaxis] == week).astype(float)
        return np.asarray(weights / (1 if self.observed.is_incidence else weights.sum(1)[:, None]))

    @property
    def weekly_noise(self) -> float:
        """By what share the reports of a whole week stray beyond chance."""
        if not self.has_noise:
            return WEEKLY_NOISE
        rows = max(7 / np.median(self.data.spans), 1) if self.observed.is_incidence else 1
        return float(self.observed.reporting[NOISE] / np.sqrt(rows))

    def on_log_scale(self, counts: Floats) -> Floats:
        """Return weekly counts as logs. What a few agents give is added, so that 0 has one."""
        return np.asarray(np.log(counts + self._floor))

    @property
    def _floor(self) -> float:
        return max(_FLOOR_AGENTS * self.per_agent, _LEAST_FLOOR)

    def variances(self, weeks: Floats) -> Floats:
        """Return the variance of each week's reports on the log scale, from noise and chance."""
        counts, rows = weeks @ self.data.counts[: weeks.shape[1]], (weeks > 0).sum(axis=1)
        of_a_report = self.observed.reporting[NOISE]
        if not self.has_noise:  # a part of a week also strays with the days that it has
            days = (weeks > 0) @ self.data.spans[: weeks.shape[1]]
            noise = WEEKLY_NOISE * np.maximum(7 / days, 1) ** self.observed.is_incidence
        else:
            noise = np.maximum(of_a_report / np.sqrt(rows), _LEAST_NOISE)
        return np.asarray(noise**2 + (counts + 1) / (counts + self._floor) ** 2)

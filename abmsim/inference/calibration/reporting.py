"""How what happens in a run is reported: in part, late, and unevenly."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abmsim.experiments.courses import delayed
from abmsim.inference.reports import Floats, Reports

SHARE, DELAY, NOISE = KEYS = ("reporting", "reporting_delay", "reporting_noise")
"""What can be varied besides the scenario: for all series, or as KEY.SERIES for one."""

_WEEK = 7


class Observed(NamedTuple):
    """One reported series. Each report covers the steps after its `start`, up to its `end`."""

    name: str
    is_incidence: bool
    starts: NDArray[np.int64]
    ends: NDArray[np.int64]
    reporting: dict[str, float]  # by each of `KEYS`
    is_fractional: bool = False  # its reports are measurements, and not numbers of people

    def reports(
        self, course: NDArray[Any], scale: float, step_days: float, rng: np.random.Generator
    ) -> Floats:
        """Return the reports of a run's counts, if an agent stands for `scale` people."""
        share, delay, noise = (self.reporting[key] for key in KEYS)
        course = delayed(course, delay, step_days)
        agents = course[self.ends]
        if self.is_incidence:
            agents = course.cumsum()[self.ends] - course.cumsum()[self.starts]
        people = agents * scale
        if self.is_fractional:
            return people * share * (rng.gamma(noise**-2, noise**2, people.shape) if noise else 1)
        people = np.floor(people + rng.random(people.size)) if delay else np.rint(people)
        return with_noise(np.array(rng.binomial(people.astype(np.int64), share), float), noise, rng)


def with_noise(reports: Floats, noise: float, rng: np.random.Generator) -> Floats:
    """Multiply each report by a gamma draw with the mean 1 and the sd `noise`."""
    if not noise:
        return reports
    return np.floor(
        reports * rng.gamma(noise**-2, noise**2, reports.shape) + rng.random(reports.shape)
    )


def noise_in(data: Reports) -> float:
    """Return how far daily counts stray from the mean of their week, beyond chance, as a share."""
    is_whole_week = data.dates[_WEEK - 1 :] - data.dates[: 1 - _WEEK] == np.timedelta64(
        _WEEK - 1, "D"
    )
    if data.counts.size < 3 * _WEEK or is_whole_week.sum() < 2 * _WEEK:
        return 0.0
    means = np.convolve(data.counts, np.ones(_WEEK) / _WEEK, "valid")[is_whole_week]
    counts = data.counts[_WEEK // 2 : -(_WEEK // 2)][is_whole_week]
    counts, means = counts[means > 0], means[means > 0]
    excess = ((counts - means) ** 2 * _WEEK / (_WEEK - 1) / means - 1).sum()
    by_chance = 2 * np.sqrt((2 + 1 / means).sum())  # twice its sd for Poisson counts
    return float(np.sqrt(excess / means.sum())) if excess > by_chance else 0.0

"""The course of a series in a run: as its agents give it, as expected, and as reported late."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.frames import count_titles
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.outcomes import NEW_DEATHS

Floats = NDArray[np.float64]

_DELAY_SHAPE = 4  # of a gamma distribution, whose sd is then half its mean
_MOST_DISAGREEMENT = 0.2


def course_of(scenario: Scenario, counts: NDArray[Any], name: str) -> NDArray[Any]:
    """Return a series, a state or a total in each step, from the columns of `all_counts`."""
    titles = count_titles(scenario)
    is_deaths = name == NEW_DEATHS and name not in (*titles, *scenario.totals)
    members = scenario.dead if is_deaths else scenario.members(name)
    course = counts[:, list(map(titles.index, members))].sum(axis=1)
    return np.asarray(np.diff(course, prepend=course[0]).clip(0) if is_deaths else course)


def infections_of(scenario: Scenario, counts: NDArray[Any]) -> Floats:
    """Return the new infections of each step, with those who start infected in step 0."""
    infections = counts[:, len(scenario.states)].astype(float)
    infections[0] = counts[0, list(map(scenario.states.index, scenario.infected_states))].sum()
    return infections


def expected_course(infections: Floats, lags: Sequence[float] | Floats) -> Floats:
    """Return the expected events in each step. `lags` has their chance by steps since infection."""
    return np.convolve(infections, lags)[: infections.size]


def delayed(course: NDArray[Any], days: float, step_days: float) -> NDArray[Any]:
    """Return a course as it is reported after a mean of so many days."""
    if not days:
        return course
    from scipy.special import gammainc

    ages = (np.arange(course.size) + 0.5) * step_days * _DELAY_SHAPE / days
    return np.convolve(course, np.diff(gammainc(_DELAY_SHAPE, ages), prepend=0))[: course.size]


def disagree(events: float, expected: float) -> bool:
    """Return whether a number of events is clearly not the expected one, and far from it."""
    gap = abs(events - expected)
    return bool(gap > _MOST_DISAGREEMENT * expected and gap > 4 * np.sqrt(max(expected, events)))

"""Surveys: so many positives of so many tested, on a date.

A survey says which members have the right number infected, and so the right share reported. No
change to their latest knots could mend that. So members are drawn anew, each in proportion to the
chance that it gives the survey.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abmsim.data.dates import parse_dates
from abmsim.data.layout import find_table
from abmsim.errors import InputError, suggestion
from abmsim.experiments.courses import course_of
from abmsim.files.inputs import note_input
from abmsim.files.numbers import parse_numbers
from abmsim.files.tables import read_rows
from abmsim.files.text import read_bytes
from abmsim.inference.reports import Floats, as_day, iso
from abmsim.scenario.schema import Scenario

SURVEY_NOISE = 0.1
"""By what share a survey's odds stray beyond chance, as no sample is quite like its population."""

_COLUMNS = ["date", "state", "positives", "tested"]
_MOST_BYTES = 10**7


class Survey(NamedTuple):
    """Of `tested` living people, so many were in a state or a total on a date."""

    date: str
    state: str
    positives: float
    tested: float

    def step(self, scenario: Scenario) -> int:
        """Return the step of its date."""
        return scenario.step_at(pd.Timestamp(self.date).date())

    def share(self, scenario: Scenario, counts: NDArray[Any]) -> float:
        """Return the share of a run's living who would be positive."""
        row = counts[self.step(scenario)][np.newaxis]
        living = sum(row[0, at] for at, it in enumerate(scenario.states) if it not in scenario.dead)
        return float(course_of(scenario, row, self.state)[0] / max(living, 1))

    def log_likelihood(self, shares: Floats) -> Floats:
        """Return how well some shares agree with it, by a normal law for the log of the odds."""
        seen = np.array([self.positives, self.tested - self.positives]) + 0.5
        due = np.array([shares, 1 - shares]) * self.tested + 0.5
        miss = np.log(due[0] / due[1]) - np.log(seen[0] / seen[1])
        return np.asarray(-0.5 * miss**2 / ((1 / seen).sum() + SURVEY_NOISE**2))


def _read_file(file: Path) -> pd.DataFrame:
    note_input(file)
    table = find_table(read_rows(read_bytes(file, _MOST_BYTES), str(file)), str(file))
    days, states, positives, tested = (table.cells(table.named(it, "--surveys")) for it in _COLUMNS)
    dates, reading = parse_dates(days, f"{file}: date")
    if reading is not None:  # a few rows seldom show the order of day and month
        raise InputError(f"{file}: write the dates as 2020-03-21, so that none is misread.")
    numbers = parse_numbers([*positives, *tested], str(file)).reshape(2, -1)
    columns = [dates[it] for it in days], states, *numbers
    return pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)))


def read_surveys(given: Any, scenario: Scenario) -> list[Survey]:
    """Return the surveys of a table or a CSV file, oldest first."""
    if isinstance(given, str | Path):
        given = _read_file(Path(given))
    if not isinstance(given, pd.DataFrame) or not {*_COLUMNS} <= {*given} or given.empty:
        raise InputError(f"--surveys: needs rows with the columns {', '.join(_COLUMNS)}.")
    found, known = [], [*scenario.states, *scenario.totals]
    for date, state, *numbers in given[_COLUMNS].itertuples(index=False):
        day = iso(as_day(date, "--surveys"))
        positives, tested = pd.to_numeric(pd.Series(numbers), errors="coerce").astype(float)
        if state not in known:
            raise InputError(f"--surveys: unknown state '{state}'. {suggestion(str(state), known)}")
        if {*scenario.members(state)} & {*scenario.dead}:
            raise InputError(f"--surveys: '{state}' has the dead in it, and they are not tested.")
        if not (0 <= positives <= tested and 1 <= tested < np.inf):
            raise InputError(f"--surveys: {day}: needs a number tested, and no more positives.")
        found.append(Survey(day, state, float(positives), float(tested)))
    return sorted(found)


def resampled(log_weights: Floats, rng: np.random.Generator) -> NDArray[np.intp]:
    """Return a parent for each member, by systematic resampling."""
    ends = np.exp(log_weights - log_weights.max()).cumsum()
    ranks = (np.arange(ends.size) + rng.random()) / ends.size
    return np.asarray(np.searchsorted(ends / ends[-1], ranks))

"""When an intervention is due, and what its tables give, in steps."""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from abmsim.engine.kernels.sources import weight_in_step
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.quantities import in_steps, value_of, whole
from abmsim.scenario.sections.timing import Timed

NEVER = 2**62

SLACK = 1e-9  # ten steps of 0.1 make one

_STEPS_AHEAD = 400
_WEEKDAYS = np.eye(7).tolist()


def next_delivery(due: float, step: int, step_days: float) -> float:
    """Return the day on which a daily supply is next due, given when it was due before `step`.

    A later day than `due` means that a supply comes in this step. Deliveries are a day apart,
    counted from the step in which the policy came into force.
    """
    today = step * step_days
    if today + SLACK < due:
        return due
    is_on_time = today + SLACK < due + step_days
    return (due if is_on_time else today) + max(step_days, 1)


def weekdays_in_step(scenario: Scenario, step: int) -> tuple[float, ...]:
    """Return how many days of a step fall on each day of the week, from Monday."""
    (start, length), days = scenario.clock, scenario.step_days
    return tuple([weight_in_step(day, start, length, step) * days for day in _WEEKDAYS])


class Schedule(NamedTuple):
    """An intervention's timing in steps. It repeats after a `period`, which need not be whole."""

    start: int
    end: int
    ramp: int
    period: float | None
    tables: dict[str, tuple[list[int], list[float]]]

    @classmethod
    def of(cls, scenario: Scenario, timed: Timed) -> Self:
        """Return the schedule of an intervention."""
        repeat = timed.repeat
        return cls(
            start=scenario.step_at(timed.start),
            end=NEVER if timed.end is None else scenario.step_at(timed.end),
            ramp=scenario.step_at(timed.ramp or 0),
            period=None
            if repeat is None
            else in_steps(repeat, scenario.constants, scenario.step_days),
            tables={
                name: (
                    [scenario.step_at(when) for when, _ in points],
                    [value_of(it, scenario.constants) for _, it in points],
                )
                for name, points in getattr(timed, "table", {}).items()
            },
        )

    def window(self, step: int) -> tuple[int, int]:
        """Return the start and the end of the round that a step is in, or of the next."""
        if self.period is None or self.end == NEVER or step < self.end:
            return self.start, self.end
        later = whole((math.floor((step + 0.5 - self.end) / self.period - 1e-9) + 1) * self.period)
        return self.start + later, self.end + later

    def strength(self, step: int, since: int) -> float:
        """Return the strength, from 0 to 1, of an intervention that came into force at `since`."""
        return min(1.0, (step - max(since, 1) + 1) / self.ramp) if self.ramp else 1.0

    def _at(self, name: str, steps: Any) -> Any:
        points, values = self.tables[name]
        if self.period is None:
            return np.interp(steps, points, values)
        phase = (steps - points[0]) % self.period + points[0]
        return np.interp(
            phase, [*points, max(points[0] + self.period, points[-1])], [*values, values[0]]
        )

    def table_values(self, step: int) -> tuple[tuple[str, float], ...]:
        """Return the value of each table that has begun."""
        begun = (name for name, it in self.tables.items() if self.period or step >= it[0][0])
        return tuple((name, float(self._at(name, step))) for name in begun)

    def next_change(self, step: int, since: int) -> int:
        """Return the first later step in which the intervention may change."""
        moments = list(self.window(step))
        if since <= step < moments[1]:
            moments += [step + 1] * (step < max(since, 1) + self.ramp)
            for name, (points, _) in self.tables.items():
                ahead = self._at(name, step + np.arange(_STEPS_AHEAD))
                moments += [points[0], step + int((ahead != ahead[0]).argmax() or _STEPS_AHEAD)]
        return min((moment for moment in moments if moment > step), default=NEVER)

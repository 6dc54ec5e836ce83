"""Counting the people whom policies keep out of a setting on a day on which they would be in it."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.absences import keep_absent
from abmsim.engine.kernels.layout import ANY_ISOLATION, Bytes
from abmsim.engine.responses.context import Mask, StepContext
from abmsim.engine.tables.schedule import weekdays_in_step
from abmsim.scenario.formulas.by_code import looked_up
from abmsim.scenario.opening_days import open_days

_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly between 0 and 1


class _Register(NamedTuple):
    """Who attends one setting on which days. People of one class have the same days."""

    outcome: str
    reasons: int  # the bits of `People.absence` by which a policy keeps somebody out
    classes: Bytes  # by row
    usual: Mask  # [class, weekday], with no policy
    lost: Mask  # the usual days on which the class stays away under the policies in force
    is_excluded: Mask | None  # by row: kept out on every day, by a local weight or by stay_home


def _registers(now: StepContext) -> list[_Register]:
    scenario, mixing, registers = now.scenario, now.tables.rules.mixing, []
    for outcome, name in ((title, it.absent) for title, it in scenario.outcomes.items()):
        if name is None:
            continue
        setting, index = now.run.settings[name], [*now.run.settings].index(name)
        attendance = setting.attendance(now.tables.conditions, now.population)
        usual = attendance.usual & open_days(scenario, name)
        lost = usual & ~(attendance.in_force & (mixing.weeks[index] > 0))
        is_excluded = attendance.is_excluded
        if np.ndim(weights := now.amount(scenario.all_settings[name].weight)):
            is_excluded = weights == 0  # places rule out a floor plan, so nobody else is
        reasons = mixing.settings["absent"][index] & ANY_ISOLATION
        registers.append(_Register(outcome, reasons, attendance.classes, usual, lost, is_excluded))
    return registers


def may_have_absences(now: StepContext) -> bool:
    """Return whether anybody can be counted as absent, under the policies in force."""
    return any(
        now.population.exclusions.lines or it.lost.any() or it.is_excluded is not None
        for it in now.prepared(_registers)
    )


def count_absences(now: StepContext) -> None:
    """Count who is absent in this step. A long step has the mean over its open days."""
    absence, days = now.population.people.absence, weekdays_in_step(now.scenario, now.step)
    for outcome, reasons, away in now.kept((_plans, days), partial(_plans, now, np.array(days))):
        flags = now.alive()
        now.count_flagged(outcome, flags, keep_absent(reasons, absence, away, flags))


def _plans(now: StepContext, days: NDArray[np.float64]) -> list[tuple[str, Bytes, Bytes]]:
    """Return the outcome and the `_absentees` of each setting that is open in this step."""
    plans = []
    for register in now.prepared(_registers):
        if open_days := register.usual.any(axis=0) @ days:
            due, lost = register.usual @ days / open_days, register.lost @ days / open_days
            key = register.outcome, due.tobytes(), lost.tobytes()
            absentees = now.kept(key, partial(_absentees, now, register, due, lost))
            plans.append((register.outcome, *absentees))
    return plans


def _absentees(
    now: StepContext, register: _Register, due: NDArray[np.float64], lost: NDArray[np.float64]
) -> tuple[Bytes, Bytes]:
    """Return each row's bits of `People.absence` that count, and who is absent anyway."""

    def picked(shares: NDArray[np.float64]) -> Mask:
        if np.isin(shares, (0, 1)).all():
            return looked_up(shares > 0, register.classes)
        ranks = now.population.people.ids * _GOLDEN % 1
        return np.asarray(ranks < looked_up(shares, register.classes))

    is_due, is_away = picked(due), picked(lost)
    if register.is_excluded is not None:
        is_away |= is_due & register.is_excluded
    return is_due.view(np.uint8) * np.uint8(register.reasons), is_away.view(np.uint8)

"""What a fit over time is asked for, checked, and turned into a filter."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from abmsim.engine.run.branching import structure_of
from abmsim.errors import InputError, suggestion
from abmsim.experiments.paths import FITTED_PATH, knot_name, path_changes
from abmsim.experiments.ranges import checked_ends
from abmsim.inference.calibration.observing import check_varied, placed
from abmsim.inference.calibration.over_time.design import KNOT_DAYS, Design
from abmsim.inference.calibration.over_time.filtering import Filter
from abmsim.inference.calibration.over_time.lags import Lags, alter_the_illness
from abmsim.inference.calibration.over_time.seeding import first_cases
from abmsim.inference.calibration.over_time.surveys import Survey
from abmsim.inference.calibration.over_time.weekly import Series
from abmsim.inference.calibration.reporting import DELAY, NOISE, SHARE
from abmsim.inference.calibration.target import Target, observable
from abmsim.inference.reports import DAY, Reports, iso
from abmsim.scenario.checks.policies import fixed_parameters
from abmsim.scenario.loading import load_agent_scenario
from abmsim.scenario.schema import Scenario

_MOST_KEYS, _MOST_PATHS, _MOST_KNOTS = 10, 4, 270
_AGENTS_TO_START = 30  # infected in a week: fewer would often die out


@dataclass(frozen=True)
class Asked:
    """All that decides a fit, besides its scenario and its counts. An update keeps it.

    Attributes:
        amounts: By each of the `KEYS` of reporting, a number or one for each series.
        seeding: The prior's median for the agents infected at step 0; 0 if that is not fitted.
    """

    over_time: list[str]
    vary: dict[str, tuple[float, float]]
    amounts: dict[str, Any]
    scale: float
    members: int
    seed: int
    place: str
    surveys: list[Survey]
    lags: Lags
    seeding: float = 0

    def typical(self, key: str, series: str) -> float:
        """Return one of the `KEYS` of reporting for a series: as given, or its range's middle."""
        if varied := self.vary.get(f"{key}.{series}", self.vary.get(key)):
            return float(np.mean(varied))
        given = self.amounts[key]
        given = given.get(series) if isinstance(given, Mapping) else given
        return float(key == SHARE if given is None else given)

    def per_agent(self, series: str) -> float:
        """Return about how many reports an infected agent gives."""
        return self.scale * self.typical(SHARE, series) * sum(self.lags.events.get(series, [1]))


def checked_paths(scenario: Scenario, over_time: Any, vary: Mapping[str, Any]) -> list[str]:
    """Return the parameters that are to follow paths, if the scenario lets them."""
    names = [over_time] if isinstance(over_time, str) else over_time
    if not isinstance(names, list | tuple) or not all(isinstance(it, str) for it in names):
        raise InputError(f"over_time: takes a list of parameters, not {over_time!r:.60}.")
    names = list(dict.fromkeys(it.removeprefix("parameters.") for it in names))
    if len(names) > _MOST_PATHS:
        raise InputError(f"--over-time: takes at most {_MOST_PATHS} parameters. Give fewer.")
    if FITTED_PATH in scenario.interventions:
        raise InputError(f"{scenario.name}: has a fitted path. Give --update, or the original.")
    for key in (it for it in ("uncertain", "posterior", "reseed") if getattr(scenario, it)):
        raise InputError(f"{scenario.name}: {key}: cannot go with --over-time. Use --vary.")
    read = {name for _, text in scenario.written for name in scenario.formula(text).names}
    for name in names:
        where = f"--over-time {name}"
        if name not in scenario.parameters:
            raise InputError(
                f"{where}: is not a parameter. {suggestion(name, scenario.parameters)}"
            )
        if name in vary or f"parameters.{name}" in vary:
            raise InputError(f"{where}: is in --vary too. Its path has a first value: remove it.")
        if name in fixed_parameters(scenario) or name not in read:
            raise InputError(f"{where}: is read once or never, so a path would have no effect.")
        if not scenario.parameters[name] > 0:
            raise InputError(f"{where}: a path starts near the declared value. Set it above 0.")
        if any(name in (*it.set, *it.table) for it in scenario.changes):
            raise InputError(
                f"{where}: an intervention sets it, and would hide the path. Scale it."
            )
    return names


def with_start(
    scenario: Scenario, asked: Asked, data: dict[str, Reports], notes: list[str]
) -> tuple[Scenario, Asked]:
    """Return the scenario with a date for step 0, and the seeding that is likeliest then.

    A few agents cannot stand for an epidemic's first people. So it starts when the infections
    behind the first series are enough to fill some tens of agents in a week.
    """
    name, own = next(iter(data.items()))
    weekly = own.daily().fillna(0).rolling(7, min_periods=1).sum()
    if not observable(scenario)[name]:
        weekly = pd.Series(own.counts, own.dates)
    if not weekly.max() > 0:
        raise InputError(f"cases: every count of {name} is 0, so there is nothing to follow.")
    agents = min(_AGENTS_TO_START, weekly.max() / 2 / asked.per_agent(name))
    if scenario.start_date is None:
        lags = np.array(asked.lags.events.get(name, [1]))
        lag = np.average(np.arange(lags.size), weights=lags) * scenario.step_days
        reached = pd.Timestamp((weekly >= agents * asked.per_agent(name)).idxmax())
        origin = reached - round(7 + lag + asked.typical(DELAY, name)) * DAY
        scenario = load_agent_scenario(scenario, {"start_date": origin.date()})
    else:
        agents = sum(first_cases(scenario).values())
    if any(key.startswith("initial.") for key in asked.vary) or not first_cases(scenario):
        notes.append("The seeding is as the scenario and --vary give it.")
        return scenario, asked
    return scenario, replace(asked, seeding=float(max(agents, 2)))


def filter_for(
    scenario: Scenario, asked: Asked, data: dict[str, Reports], notes: list[str]
) -> Filter:
    """Return the filter that fits a scenario with a `start_date` to the counts after that."""
    origin, used = pd.Timestamp(scenario.start_date or ""), {}
    for name, own in data.items():
        if name in scenario.fractional_series:
            raise InputError(
                f"--observe {name}: is a stock or a weighted outcome, which --over-time cannot fit."
            )
        is_used = np.asarray((own.dates - origin).days >= own.spans)
        if is_used.sum() < 3:
            raise InputError(f"cases: {name} has fewer than 3 counts after {iso(origin)}, step 0.")
        if (early := own.counts[~is_used].sum()) and observable(scenario)[name]:
            notes.append(f"Left out {early:,.0f} of {name}, from the time before step 0.")
        used[name] = own.where(is_used)
    scenario, observed = placed(scenario, used, asked.amounts, origin, notes)
    if scenario.step_count * scenario.step_days > _MOST_KNOTS * KNOT_DAYS:
        raise InputError("--over-time: follows at most ten years. Narrow --from and --to.")
    target = Target(scenario, asked.seed, observed, asked.scale)
    design = Design(target, asked.over_time, asked.vary, _whole_keys(target, asked), asked.seeding)
    flat = {knot_name(it, at): 0 for it in asked.over_time for at in design.knots}
    path_changes(scenario, asked.over_time, design.knots, flat)  # its names must be free
    altering = alter_the_illness(scenario, [*asked.over_time, *asked.vary])
    series = []
    for it in observed:
        is_coarse = asked.scale * asked.typical(SHARE, it.name) >= 2
        lags = asked.lags.events.get(it.name, []) if is_coarse else []
        if lags and altering:
            notes.append(
                f"{it.name} is counted in whole agents, and not by its expected values, since "
                f"{', '.join(altering)} may change what follows an infection."
            )
        if is_coarse and it.name in scenario.outcomes and scenario.outcomes[it.name].where:
            notes.append(
                f"{it.name} is counted in whole agents, and not by its expected values, since it "
                "has a condition."
            )
        given = asked.amounts[NOISE]
        has_noise = (given.get(it.name) if isinstance(given, Mapping) else given) is not None
        per_agent = asked.per_agent(it.name)
        series.append(Series(it, used[it.name], [] if altering else lags, per_agent, has_noise))
    for survey in (it for it in asked.surveys if not 0 < it.step(scenario) <= scenario.step_count):
        raise InputError(
            f"--surveys: {survey.date} is not between step 0, {iso(origin)}, and the last count."
        )
    return Filter(design, series, asked.members, asked.surveys)


def _whole_keys(target: Target, asked: Asked) -> frozenset[str]:
    """Check the varied keys, and return those that take whole numbers."""
    if not asked.vary:
        return frozenset()
    ends, whole = checked_ends(asked.vary, _MOST_KEYS, target.scenario_with)
    check_varied(target, asked.vary)
    own = structure_of(target.scenario) | {"initial": None}
    for key, low, high in zip(asked.vary, ends[::2], ends[1::2], strict=True):
        if key.partition(".")[0] == NOISE and target.is_of_reporting(key):
            raise InputError(f"--vary {key}: cannot go with --over-time. Give --reporting-noise.")
        if any(structure_of(it) | {"initial": None} != own for it in (low, high)):
            raise InputError(
                f"--vary {key}: changes the people or their space, which members share."
            )
    return whole

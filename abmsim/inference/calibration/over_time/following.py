"""A fit over time from start to end: new, resumed, or updated with newer counts."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abmsim.arguments import whole_number
from abmsim.diagnosis.warnings import announce, warnings_of_all
from abmsim.engine.run.memory import bytes_needed
from abmsim.errors import InputError
from abmsim.experiments.analyses.custom import Analysis
from abmsim.experiments.analysis_outputs import files_of
from abmsim.experiments.trials import Search
from abmsim.inference.calibration.observing import Span, usable_counts
from abmsim.inference.calibration.over_time import storing
from abmsim.inference.calibration.over_time.asking import (
    Asked,
    checked_paths,
    filter_for,
    with_start,
)
from abmsim.inference.calibration.over_time.design import Ensemble
from abmsim.inference.calibration.over_time.filtering import WINDOW
from abmsim.inference.calibration.over_time.lags import Lags, measure_lags
from abmsim.inference.calibration.over_time.result import COURSE_FILE, PathCalibration, result_of
from abmsim.inference.calibration.over_time.running import Runner
from abmsim.inference.calibration.over_time.storing import Problem
from abmsim.inference.calibration.over_time.surveys import read_surveys
from abmsim.inference.calibration.result import KIND, planned_files, write_calibration
from abmsim.inference.reports import Reports, iso, place_of
from abmsim.machine import require_memory
from abmsim.scenario.documents.python_values import plain_value
from abmsim.scenario.loading import load_agent_scenario
from abmsim.scenario.schema import Scenario

_MOST_REVISED = 0.5  # of the counts that two files both have
_RUNS_IN_A_MEMBERS_SNAPSHOTS = 2  # in memory: it has several, each a fraction of a run


def new_problem(
    scenario: Scenario, data: dict[str, Reports], given: dict[str, Any], notes: list[str]
) -> Problem:
    """Return the problem of a new fit. `given` has the fields of `Asked` that a user gives."""
    given = given | {
        "over_time": checked_paths(scenario, given["over_time"], given["vary"]),
        "members": whole_number("members", given["members"], 20, 1000),
        "surveys": [] if given["surveys"] is None else read_surveys(given["surveys"], scenario),
    }
    if scenario.town is not None and scenario.town.seed is None:
        scenario = load_agent_scenario(scenario, {"population.seed": given["seed"]})
    asked = Asked(**given, lags=Lags([], {}, 0))
    earliest = min(it.first_day for it in data.values()) - pd.Timedelta(days=1)
    dated = load_agent_scenario(scenario, {"start_date": scenario.start_date or earliest.date()})
    filter_for(
        dated, replace(asked, surveys=[]), data, []
    )  # refuses bad input before the pilot runs
    asked = replace(
        asked,
        vary={key: (float(low), float(high)) for key, (low, high) in asked.vary.items()},
        amounts=plain_value(asked.amounts),
        lags=measure_lags(scenario, asked.seed, data),
    )
    return Problem(*with_start(scenario, asked, data, notes), data)


def updated_problem(
    earlier: Problem, cases: pd.DataFrame, observe: Any, span: Span, surveys: Any, notes: list[str]
) -> Problem:
    """Return a problem with newer counts. Older ones stay where the newer do not reach back."""
    newer = usable_counts(earlier.scenario, cases, observe, {}, span, notes, fewest=1)
    if newer.keys() != earlier.data.keys():
        raise InputError(f"--observe: the fit is to {', '.join(earlier.data)}. Give the same.")
    if (place := place_of(cases)) and earlier.asked.place not in ("", place):
        raise InputError(f"--update: the fit is to {earlier.asked.place}, and not to {place}.")
    data = {}
    for name, old in earlier.data.items():
        new = newer[name].where(np.asarray(newer[name].dates >= old.dates[0]))
        if not new.counts.size or new.dates[-1] < old.dates[-1]:
            raise InputError(f"--update: the counts end before the fit's, on {iso(old.dates[-1])}.")
        before, after = (pd.Series(it.counts, it.dates) for it in (old, new))
        revised = (after - before).dropna()
        if revised.abs().sum() > _MOST_REVISED * before.sum():
            raise InputError(
                f"--update: these are not the counts of {name} that were fitted. Give the same "
                "--country and columns as before."
            )
        if (changed := revised[revised != 0]).size:
            notes.append(
                f"{changed.size} counts of {name} are revised, from {iso(changed.index[0])}."
            )
        spans = new.spans.copy()
        if new.dates[0] in old.dates:  # a first row does not show how many days it covers
            spans[0] = old.spans[old.dates == new.dates[0]][0]
        elif new.dates.size == 1:
            spans[0] = min(old.spans[-1], (new.dates[0] - old.dates[-1]).days)
        kept = old.where(np.asarray((new.dates[0] - old.dates).days >= spans[0]))
        dates = pd.DatetimeIndex(kept.dates.append(new.dates))
        data[name] = Reports(dates, np.r_[kept.counts, new.counts], np.r_[kept.spans, spans])
    asked = earlier.asked
    if surveys is not None:  # one of the same date and state is a revision
        given = read_surveys(surveys, earlier.scenario)
        others = [it for it in asked.surveys if it[:2] not in {own[:2] for own in given}]
        asked = replace(asked, surveys=sorted([*others, *given]))
    return Problem(earlier.scenario, asked, data)


def follow(
    problem: Problem,
    search: Search,
    analyses: Mapping[str, Analysis],
    notes: list[str],
    earlier: Path | None = None,
) -> PathCalibration:
    """Fit a problem, with whatever of the work the folder of an `earlier` fit has done."""
    asked, fit = problem.asked, filter_for(problem.scenario, problem.asked, problem.data, notes)
    scenario = fit.design.scenario
    needed = _RUNS_IN_A_MEMBERS_SNAPSHOTS * bytes_needed(scenario) * asked.members
    require_memory(needed, f"{asked.members} members", "Use fewer agents, with --population.")
    announce(warnings := warnings_of_all([("", scenario)]))
    facts = {"seed": asked.seed, "observe": {name: name for name in problem.data}}
    facts |= {"reporting": asked.amounts["reporting"], "scale": asked.scale, "place": asked.place}
    record = {name: version(name) for name in ("numpy", "scipy")} | facts
    record |= {"over_time": asked.over_time, "members": asked.members}
    record |= {"counts_and_settings": problem.digest}
    planned = [*planned_files(scenario), COURSE_FILE, storing.FILTER_FILE, *files_of(analyses)]
    total = sum(map(fit.steps_in, fit.cycles))
    with search.workplace(KIND, plain_value(record), planned, [scenario]) as (writer, executor, _):
        known = storing.stored_cycles(earlier, fit) if earlier else {}
        if writer is not None and writer.is_resumed:
            known |= storing.stored_cycles(writer.path, fit)
        done = sum(map(fit.steps_in, known))
        runner = Runner(
            fit.design, executor, lambda it: search.progress(min(done + it, total), total)
        )
        if earlier is not None:
            runner.snapshots = storing.stored_snapshots(earlier)

        def keep(cycle: int, ensemble: Ensemble) -> None:
            if writer is not None:
                writer.write(storing.cycle_file(cycle), storing.cycle_text(fit, cycle, ensemble))

        runs, last = fit.fit(runner, known, keep), fit.cycles[-1]
        search.progress(total, total)
        # From these, an update can take in revisions of the last two fortnights.
        snapshots = runner.kept_at(known[last - 2], last - 1 - WINDOW) if last - 2 in known else {}

        def for_updates() -> Iterator[tuple[str, Any]]:
            yield from problem.files(snapshots)
            for cycle, ensemble in known.items():
                yield storing.cycle_file(cycle), storing.cycle_text(fit, cycle, ensemble)

        steps = runner.steps + asked.lags.steps * (earlier is None)
        facts |= {"steps_simulated": steps, "simulations": round(steps / scenario.step_count)}
        found = result_of(fit, known[last], runs, asked.lags.generation, facts, notes)
        announce(found.summary["warnings"][len(warnings) :])
        new_runs = {"posterior": found, "runs": asked.members, "seed": asked.seed}
        outputs = search.analyse_new_runs(analyses, writer, found.scenario, **new_runs)
        summary = outputs.listed_in(found.summary)
        found = replace(found, analyses=outputs, summary=summary, _for_updates=for_updates)
        if writer is not None:
            write_calibration(found, writer)
    return found

"""`abmsim.calibrate`: an agent scenario fitted to reported counts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version
from inspect import signature
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abmsim.arguments import whole_number
from abmsim.diagnosis.warnings import announce, warnings_of_all
from abmsim.errors import InputError
from abmsim.experiments.analyses.custom import Analysis
from abmsim.experiments.analyses.custom_running import checked_analyses, raise_failures
from abmsim.experiments.analysis_outputs import files_of
from abmsim.experiments.fitted import Fitted
from abmsim.experiments.ranges import checked_ends
from abmsim.experiments.trials import Search, digest
from abmsim.files.inputs import minding_inputs
from abmsim.inference.arguments import positive
from abmsim.inference.calibration import reporting as reported
from abmsim.inference.calibration.observing import (
    Amounts,
    check_varied,
    observations,
    observed_columns,
    usable_counts,
)
from abmsim.inference.calibration.over_time.following import follow, new_problem, updated_problem
from abmsim.inference.calibration.over_time.storing import Problem
from abmsim.inference.calibration.result import KIND, Calibration, planned_files, write_calibration
from abmsim.inference.calibration.smc import Sample, sample_posterior
from abmsim.inference.calibration.target import INCIDENCE, Target
from abmsim.inference.reports import DateLike, Floats, Reports, place_of
from abmsim.progress import Progress, silent
from abmsim.scenario.documents.python_values import plain_value
from abmsim.scenario.loading import Changes, Source, load_agent_scenario
from abmsim.scenario.schema import Scenario

_BAND = {"low": 0.05, "median": 0.5, "high": 0.95}
_MOST_KEYS = 20


@minding_inputs()
def calibrate(
    scenario: Source,
    cases: pd.DataFrame,
    vary: Mapping[str, tuple[float, float]] | None = None,
    *,
    over_time: Sequence[str] = (),
    members: int = 40,
    surveys: pd.DataFrame | str | Path | None = None,
    update: bool = False,
    observe: str | Sequence[str] | Mapping[str, str] = INCIDENCE,
    reporting: Amounts = 1.0,
    reporting_delay: Amounts = 0.0,
    reporting_noise: Amounts | None = None,
    population: float | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
    changes: Changes = None,
    particles: int = 200,
    simulations: int = 10_000,
    seed: int | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: Progress = silent,
    analyses: Sequence[Analysis] = (),
) -> Calibration:
    """Find the values under which an agent scenario gives the reported counts.

    Fixed values are found by ABC-SMC, and paths by a restart ensemble Kalman filter.

    Args:
        scenario: A bundled name, a path or a mapping. Step 0 is its `start_date`, or else the day
            before the first one reported.
        cases: A table with `date` and `new_cases`, as from `read_cases`.
        vary: The bounds of a uniform prior, for each parameter, dotted path or "reporting".
        over_time: The parameters that follow paths. The seeding is then found too, `vary` is
            optional, and the result has the table `course`.
        members: With `over_time`, the size of the ensemble.
        surveys: With `over_time`, a table or a CSV file of `date`, `state`, `positives`, `tested`.
        update: Whether `scenario` is the folder of a fit with `over_time`, and `cases` has newer
            counts. The fit's settings are kept, and only the new work is done.
        observe: "new_infections" or another series, such as "reported"; or a state or total.
            For several, a mapping from each to its column of `cases`; or a list, if the columns
            are named as the series are.
        reporting: The share that is reported. This and the next two may be mappings by series.
        reporting_delay: The mean days until something is reported.
        reporting_noise: By what share of itself a report strays. By default the band alone gets
            the noise that daily counts show.
        population: How many people the agents stand for. By default, as the scenario's
            `people_per_agent` says, or else themselves.
        start: The first date to use.
        end: The last date to use.
        changes: New values that are not varied.
        particles: The size of the posterior sample.
        simulations: The most runs that the search may make.
        seed: Chosen, and kept in the result, if not given.
        threads: How many cores to use.
        scheduler: The address of a Dask scheduler, or a `distributed.Client`.
        out: A folder that keeps the trials as they finish, and then the result.
        overwrite: Whether to replace earlier results in `out`.
        resume: Whether to finish what an interrupted call left in `out`.
        progress: Called with the runs made and their limit.
        analyses: Objects of subclasses of `abmsim.Analysis`. They get new runs from the posterior,
            as many as there are particles, over the time of the counts.
    """
    _refuse_unused(locals())
    named, notes = checked_analyses(analyses), list[str]()
    search = Search(seed, threads, scheduler, out, overwrite, resume, progress)
    if update:
        earlier = Problem.read(scenario)
        if observe == INCIDENCE:  # the default
            observe = list(earlier.data) if len(earlier.data) > 1 else next(iter(earlier.data))
        observe = observed_columns(observe, cases)
        problem = updated_problem(earlier, cases, observe, (start, end), surveys, notes)
        followed = follow(problem, search, named, notes, Path(str(scenario)))
        raise_failures(followed.analyses, named, out)
        return followed
    base, vary = load_agent_scenario(scenario, changes), {} if vary is None else vary
    amounts = dict(zip(reported.KEYS, (reporting, reporting_delay, reporting_noise), strict=True))
    observe = observed_columns(observe, cases)
    scale = base.people_per_agent or 1
    if population is not None:
        scale = positive(population, "population") / base.population
    seed = search.seed_for(KIND, base)
    if over_time:
        series = usable_counts(base, cases, observe, amounts, (start, end), notes)
        given = {"over_time": over_time, "vary": vary, "amounts": amounts, "scale": scale}
        given |= {"members": members, "seed": seed, "place": place_of(cases) or ""}
        problem = new_problem(base, series, given | {"surveys": surveys}, notes)
        followed = follow(problem, search, named, notes)
        raise_failures(followed.analyses, named, out)
        return followed
    base, observed, data = observations(base, cases, observe, amounts, (start, end), notes)
    target = Target(base, seed, observed, scale)
    ends, whole = checked_ends(vary, _MOST_KEYS, target.scenario_with)
    check_varied(target, vary)
    particles = whole_number("particles", particles, 20, 10_000)
    budget = whole_number("simulations", simulations, 10 * particles, 10**8)
    announce(warnings := warnings_of_all([("", base)]))
    facts = {"seed": seed, "observe": observe, "reporting": reporting, "scale": scale}
    arrays = [
        *(it.counts for it in data),
        *(end for it in observed for end in (it.starts, it.ends)),
    ]
    asked: dict[str, Any] = (
        {name: version(name) for name in ("numpy", "scipy", "pyabc")} | facts | amounts
    )
    asked |= {"vary": [[key, *map(float, bounds)] for key, bounds in vary.items()]}
    asked |= {"particles": particles, "simulations": budget}
    asked |= {"counts_digest": digest(*map(np.ndarray.tobytes, arrays))}
    planned, scenarios = [*planned_files(base), *files_of(named)], [base, *ends]
    with search.trials(
        KIND, plain_value(asked), planned, target.simulate, scenarios, budget
    ) as simulate:
        counts, rng = [it.counts for it in data], np.random.default_rng(seed)
        sample = sample_posterior(
            simulate, vary, counts, particles=particles, budget=budget, seed=seed
        )
        drawn = sample.values.sample(
            particles, replace=True, weights=sample.weights, random_state=rng
        )
        trials = list(enumerate(drawn.to_dict("records"), budget))
        fresh = np.array([it[: sum(map(len, counts))] for it in simulate(trials)])
        has_noise = reporting_noise is not None or any(reported.NOISE in key for key in vary)
        predictive = _predictive(target, data, fresh, None if has_noise else rng, notes)
        sample = sample._replace(values=sample.values.round(dict.fromkeys(whole, 0)))
        found = _result(target, vary, sample, predictive, notes, plain_value(facts))
        found = _with_warnings(found, base)
        announce(found.summary["warnings"][len(warnings) :])
        new_runs = {"posterior": found, "runs": particles, "seed": seed}
        outputs = search.analyse_new_runs(named, simulate.writer, found.scenario, **new_runs)
        found = replace(found, analyses=outputs, summary=outputs.listed_in(found.summary))
        if simulate.writer is not None:
            write_calibration(found, simulate.writer)
    raise_failures(found.analyses, named, out)
    return found


def _refuse_unused(given: Mapping[str, Any]) -> None:
    """Refuse each argument of `calibrate` that the kind of fit asked for would ignore."""
    unused, why = ["members", "surveys"], "goes only with --over-time"
    if given["update"]:
        unused = ["vary", "over_time", "members", *reported.KEYS, "population", "changes"]
        unused += ["start", "particles", "simulations", "seed"]
        why = "cannot change in an --update. Leave it out, or fit again"
    elif given["over_time"]:
        unused, why = ["particles", "simulations"], "cannot go with --over-time. Give --members"
        if not isinstance(given["vary"], Mapping | None):
            raise InputError("vary: must be a mapping, such as {'reporting': (0.1, 0.5)}.")
    defaults = signature(calibrate).parameters
    for name in unused:
        if isinstance(given[name], pd.DataFrame) or given[name] not in (
            defaults[name].default,
            {},
            [],
        ):
            flag = {"changes": "set", "start": "from"}.get(name, name.replace("_", "-"))
            raise InputError(f"--{flag}: {why}.")


def _with_warnings(found: Calibration, base: Scenario) -> Calibration:
    """Return a calibration with warnings added, and with them and its scale in its scenario."""
    record, scale = Fitted.read(found).record, found.summary["scale"]
    changes: dict[str, Any] = {"calibration": record}
    if scale != (base.people_per_agent or 1):
        changes["people_per_agent"] = scale
    warnings = warnings_of_all([("", base), ("the medians", found.scenario)])
    return replace(
        found,
        scenario=load_agent_scenario(found.scenario, changes),
        summary=found.summary | {"warnings": warnings + record["warnings"]},
        notes=(*found.notes, *record["warnings"]),
    )


def _predictive(
    target: Target,
    data: list[Reports],
    fresh: Floats,
    rng: np.random.Generator | None,
    notes: list[str],
) -> pd.DataFrame:
    """Return the band of fresh runs. With `rng`, it includes the noise that daily counts show."""
    tables, parts = [], np.split(fresh, np.cumsum([it.counts.size for it in data]), axis=1)
    for series, own, runs in zip(target.observed, data, parts, strict=False):
        if rng is not None and series.is_incidence and (noise := reported.noise_in(own)) > 0.05:
            runs = reported.with_noise(runs, noise, rng)
            notes.append(
                f"The counts of {series.name} stray from their weekly mean by {noise:.0%} beyond "
                "chance, and the band allows for that."
            )
        band = dict(zip(_BAND, np.quantile(runs, list(_BAND.values()), axis=0), strict=True))
        named = {"series": series.name} if len(data) > 1 else {}
        tables.append(pd.DataFrame({**named, "date": own.dates, "observed": own.counts, **band}))
    return pd.concat(tables, ignore_index=True)


def _result(
    target: Target,
    vary: Mapping[str, tuple[float, float]],
    sample: Sample,
    predictive: pd.DataFrame,
    notes: list[str],
    facts: dict[str, Any],
) -> Calibration:
    values = sample.values
    quantiles = np.quantile(
        values, list(_BAND.values()), 0, weights=sample.weights, method="inverted_cdf"
    )
    parameters = pd.DataFrame({"parameter": list(vary), **dict(zip(_BAND, quantiles, strict=True))})
    parameters[["prior_low", "prior_high"]] = list(vary.values())
    is_inside = predictive["observed"].between(predictive["low"], predictive["high"])
    notes += _notes_on_priors(target, parameters)
    summary = {
        **facts,
        "keys_of_reporting": list(filter(target.is_of_reporting, vary)),
        **{key: getattr(sample, key) for key in ("generations", "simulations", "tolerance")},
        "effective_particles": float(1 / (sample.weights**2).sum()),
        "share_inside_band": float(is_inside.mean()),
    }
    ready = target.scenario_with(dict(zip(vary, quantiles[1].tolist(), strict=True)))
    posterior = values.assign(weight=sample.weights)
    return Calibration(posterior, parameters, predictive, ready, summary, tuple(notes), sample.runs)


def _notes_on_priors(target: Target, parameters: pd.DataFrame) -> Iterator[str]:
    for row in parameters.itertuples():
        width = row.prior_high - row.prior_low
        end, outward = min(
            (row.prior_low, -1), (row.prior_high, 1), key=lambda it: abs(it[0] - row.median)
        )
        if row.high - row.low > 0.75 * width:
            yield f"The counts say little about {row.parameter}: it spans most of its range."
        elif abs(row.median - end) < 0.1 * width and target.can_pass(row.parameter, end, outward):
            yield f"{row.parameter} lies near an end of its range. Try a wider one."

"""Whether a fit over time can be trusted, and what it rests on."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from abmsim.experiments.courses import course_of, disagree, expected_course, infections_of
from abmsim.inference.calibration.over_time.describing import weekly_sums
from abmsim.inference.calibration.over_time.design import Ensemble
from abmsim.inference.calibration.over_time.filtering import Filter
from abmsim.inference.calibration.over_time.running import Run
from abmsim.inference.calibration.over_time.weekly import WEEKLY_NOISE
from abmsim.inference.reports import DAY, Floats, iso
from abmsim.wording import amount

_MOST_ERROR = 0.25
_FEWEST_ANCESTORS = 10  # fewer cannot give a band of 90%
_MOST_AT_A_BOUND = 0.25
_MOST_SDS = 3
_TIED = 0.7  # a correlation


def _date(fit: Filter, step: float) -> str:
    scenario = fit.design.scenario
    return iso(pd.Timestamp(scenario.start_date or "") + int(step * scenario.step_days) * DAY)


def warnings_on(
    fit: Filter, ensemble: Ensemble, runs: list[Run], means: list[Floats]
) -> Iterator[str]:
    """Yield a sentence for each way in which the filter has failed."""
    design, scenario = fit.design, fit.design.scenario
    for series, mean in zip(fit.series, means, strict=True):
        name, (observed, median) = series.observed.name, weekly_sums(fit, series, mean)
        errors = np.abs(observed - median)
        if (errors - np.sqrt(observed)).sum() > _MOST_ERROR * observed.sum():
            yield (
                f"The fit has diverged from {name}: its weekly errors add up to "
                f"{errors.sum() / max(observed.sum(), 1):.0%} of the counts. Check --population, "
                "--reporting and the scenario's severity, and look for backlogs in the counts."
            )
        if series.lags:
            events = sum(course_of(scenario, it.counts, name).sum() for it in runs)
            infections = sum(infections_of(scenario, it.counts) for it in runs)
            expected = expected_course(np.asarray(infections), series.lags).sum()
            if disagree(events, expected):
                yield (
                    f"The agents' own {name} are {events / expected:.2g} times the expected values "
                    "that were fitted, so the infections are off by about as much. Those values "
                    "leave out policies, such as a limit on beds, and changes in who is infected."
                )
    last_counts = sum(weekly_sums(fit, *it)[0][-1] for it in zip(fit.series, means, strict=True))
    last_means = sum(weekly_sums(fit, *it)[1][-1] for it in zip(fit.series, means, strict=True))
    if all(map(fit.has_died_out, runs)) and last_counts > 2 * last_means + 3:
        last = max(np.flatnonzero(infections_of(scenario, it.counts)).max(initial=0) for it in runs)
        yield (
            f"The fit has collapsed: no member has an infection after {_date(fit, last)}, while "
            "the counts go on. Use more agents, or give the scenario imports."
        )
    if (ancestors := np.unique(ensemble.reseeds[:, 0]).size) < _FEWEST_ANCESTORS:
        yield (
            f"The fit has collapsed: all {fit.members} members descend from {ancestors}, as the "
            "others died out or missed a survey. So the bands of earlier times and of fixed keys "
            "are too narrow. Use more agents or --members."
        )
    for survey in fit.surveys:
        share = np.median([survey.share(scenario, it.counts) for it in runs])
        if survey.log_likelihood(share) < -(_MOST_SDS**2) / 2:
            yield (
                f"The fit misses the survey of {survey.date}: it has {share:.1%} in {survey.state}"
                f", and {survey.positives / survey.tested:.1%} were positive. Let --vary cover "
                "the share reported, or the severity."
            )
    is_held = np.isclose(ensemble.path, design.bounds[0]) | np.isclose(
        ensemble.path, design.bounds[1]
    )
    for name, shares in zip(design.over_time, is_held.mean(axis=0), strict=True):
        if shares.max() > _MOST_AT_A_BOUND:
            yield (
                f"The path of {name} runs into its limit around "
                f"{_date(fit, design.knots[shares.argmax()])}: no value gives the counts there."
            )


def notes_on(fit: Filter, posterior: pd.DataFrame, runs: list[Run]) -> Iterator[str]:
    """Yield what was assumed, and what the counts cannot tell apart."""
    design, scenario = fit.design, fit.design.scenario
    infections = np.array([infections_of(scenario, it.counts).sum() for it in runs])
    for series in fit.series:
        name = series.observed.name
        if series.lags:
            chance = sum(series.lags)
            days = np.average(np.arange(len(series.lags)), weights=series.lags) * scenario.step_days
            yield (
                f"{name} is fitted by its expected values: in this scenario it follows "
                f"{100 * chance:.2g}% of infections, after a mean of {days:.0f} days."
            )
        if not series.has_noise:
            yield f"A week of {name} is taken to stray by {WEEKLY_NOISE:.0%} beyond chance."
    for survey in fit.surveys:
        shares = [survey.share(scenario, it.counts) for it in runs]
        yield (
            f"The survey of {survey.date} found {survey.positives / survey.tested:.1%} in "
            f"{survey.state}, and the fit has {np.median(shares):.1%}. Tests are taken as exact."
        )
    yield (
        "The counts cannot tell more infections from more reports of each. The "
        f"{amount(np.median(infections) * design.target.scale)} infections rest on the scenario's "
        "severity and on --reporting: if half as much is reported, there were about twice as many."
        + " Only the surveys bear on that."
        * bool(fit.surveys)
    )
    if len(design.over_time) > 1:
        yield f"The counts may not tell the paths of {' and '.join(design.over_time)} apart."
    if design.vary:
        yield (
            f"{', '.join(design.vary)}: learnt from the counts up to "
            f"{_date(fit, design.knots[fit.cycles[0]])} alone"
            f"{', and from the surveys' * bool(fit.surveys)}. Each member then keeps its value."
        )
    for key, (low, high) in design.vary.items():
        values = posterior[key].to_numpy(float)
        if np.ptp(np.quantile(values, [0.05, 0.95])) > 0.6 * (high - low):
            yield f"The counts say little about {key}: it spans most of its range."
        if values.std() and infections.std() and abs(np.corrcoef(values, infections)[0, 1]) > _TIED:
            yield f"The counts cannot tell {key} from the number infected: the two go together."
    yield "The first weeks of the path and of Rt can be far too high: few agents are infected then."
    yield "The last weeks of the path and of Rt are mostly the prior: few reports bear on them yet."

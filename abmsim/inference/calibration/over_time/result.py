"""What `abmsim.calibrate` returns for a fit over time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from abmsim.diagnosis.warnings import warnings_of_all
from abmsim.experiments.courses import infections_of
from abmsim.experiments.fitted import CHECKS, Fitted
from abmsim.experiments.paths import knot_name, path_changes
from abmsim.inference.calibration.over_time import describing, judging
from abmsim.inference.calibration.over_time.design import Ensemble
from abmsim.inference.calibration.over_time.filtering import Filter
from abmsim.inference.calibration.over_time.running import Run
from abmsim.inference.calibration.reporting import DELAY, SHARE
from abmsim.inference.calibration.result import Calibration
from abmsim.inference.reports import iso
from abmsim.scenario.documents.python_values import plain_value
from abmsim.scenario.loading import load_agent_scenario
from abmsim.scenario.schema import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COURSE_FILE = "course.csv"
Files = Iterable[tuple[str, Any]]


@dataclass(frozen=True, eq=False, repr=False)
class PathCalibration(Calibration):
    """A calibration with `over_time`. Its particles are members, and its `scenario` is one of them.

    Attributes:
        course: The `median` and 90% band of each `quantity` on each `date`: the paths, Rt, the
            infections a day and the share ever infected.
    """

    course: pd.DataFrame = field(kw_only=True)
    _for_updates: Callable[[], Files] = field(kw_only=True, default=tuple)

    def plot(self) -> "Figure":
        """Draw the fit over the reports, and below it each quantity of `course`."""
        from abmsim.plots.following import plot_following

        record, name = self.scenario.calibration, next(iter(self.summary["error"]))
        title = f"{self.scenario.name}, fitted over time"
        title += ": mind the warnings on this fit" * bool(record and record.warnings)
        reports = (
            self.predictive if "series" in self.predictive else self.predictive.assign(series=name)
        )
        return plot_following(reports, self.course, title)

    def _more_files(self) -> Files:
        yield COURSE_FILE, self.course
        yield from self._for_updates()

    def __repr__(self) -> str:
        summary, last = self.summary, self.course.groupby("quantity", sort=False).tail(1)
        fixed = self.parameters.rename(columns={"parameter": "quantity"})
        table = pd.concat([last, fixed])[["quantity", "low", "median", "high"]]
        errors = (f"{it:.0%} in {name}" for name, it in summary["error"].items())
        text = table.to_string(
            index=False, float_format=lambda it: f"{it:,.{'0f' if it > 999 else '3g'}}"
        )
        return (
            f"On {iso(last['date'].iloc[0])}:\n{text}\nWeekly error: {', '.join(errors)}\n"
            f"{summary['members']} members, for the work of {summary['simulations']:,} runs, "
            f"seed {summary['seed']}"
        )


def _central_scenario(fit: Filter, posterior: pd.DataFrame, runs: list[Run]) -> Scenario:
    """Return the scenario of the member nearest the median. A path of medians is no true run."""
    design, target = fit.design, fit.design.target
    so_far = np.array([infections_of(design.scenario, it.counts).cumsum() for it in runs])
    member = int(np.abs(so_far - np.median(so_far, axis=0)).sum(axis=1).argmin())
    values = {key: it.iloc[member].item() for key, it in posterior.items() if key != "weight"}
    knots = {knot_name(it, step) for it in design.over_time for step in design.knots}
    changes = path_changes(design.scenario, design.over_time, design.knots, values)
    changes |= {key: it for key, it in values.items() if key not in knots}
    if target.scale != 1:
        changes["people_per_agent"] = target.scale
    return target.scenario_with(changes | {"seed": target.seed})


def _reporting(fit: Filter, posterior: pd.DataFrame) -> dict[str, Any]:
    """Return how each series is reported, as [calibration.reports] has it."""
    varied = posterior[list(filter(fit.design.target.is_of_reporting, fit.design.vary))]
    members: Any = varied.to_dict("records") or [{}]
    return {
        it.observed.name: {
            "share": [it.amount(SHARE, own) for own in members],
            "delay": [it.amount(DELAY, own) for own in members],
            "noise": it.weekly_noise,
            "lags": it.lags,
        }
        for it in fit.series
    }


def result_of(
    fit: Filter,
    ensemble: Ensemble,
    runs: list[Run],
    generation: list[float],
    facts: dict[str, Any],
    notes: list[str],
) -> PathCalibration:
    """Return the calibration that the members make up. `facts` go into its summary."""
    design, means = fit.design, fit.means(ensemble, runs)
    posterior = pd.DataFrame(design.particle(ensemble, member) for member in range(fit.members))
    keys = list(design.fixed_values(ensemble, 0))
    parameters = pd.DataFrame(
        {"parameter": keys, **describing.band(posterior[keys].to_numpy(float))}
    )
    for at, end in enumerate(("prior_low", "prior_high")):
        parameters[end] = [design.vary.get(key, (np.nan, np.nan))[at] for key in keys]
    posterior["weight"] = 1 / fit.members
    predictive = describing.predictive_table(fit, means)
    weekly = {
        it.observed.name: describing.weekly_sums(fit, it, own)
        for it, own in zip(fit.series, means, strict=True)
    }
    is_inside = predictive["observed"].between(predictive["low"], predictive["high"])
    summary = facts | {
        "over_time": design.over_time,
        "knots": design.knots,
        "members": fit.members,
        "keys_of_reporting": list(filter(design.target.is_of_reporting, design.vary)),
        "reports": _reporting(fit, posterior),
        "error": {k: np.abs(it - own).sum() / max(it.sum(), 1) for k, (it, own) in weekly.items()},
        "share_inside_band": is_inside.mean(),
        "filter_warnings": list(judging.warnings_on(fit, ensemble, runs, means)),
    }
    notes = [*notes, *judging.notes_on(fit, posterior, runs)]
    if not generation:
        notes.append("Rt is left out: too few infections in a pilot run had a person as source.")
    checks = pd.DataFrame([[0, *it.checks] for it in runs], columns=["run", *CHECKS])
    found = PathCalibration(
        *(posterior, parameters, predictive, _central_scenario(fit, posterior, runs)),
        *(plain_value(summary), tuple(notes), checks),
        course=describing.course_table(design, ensemble, runs, generation),
    )
    record = Fitted.read(found).record
    warnings = warnings_of_all([("", design.scenario)]) + record["warnings"]
    return replace(
        found,
        scenario=load_agent_scenario(found.scenario, {"calibration": record}),
        summary=found.summary | {"warnings": warnings},
        notes=(*found.notes, *record["warnings"]),
    )

"""What runs from a fit over time would have reported, week by week and in people."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from abmsim.errors import InputError
from abmsim.experiments import courses
from abmsim.experiments.analyses.builtin import BuiltinAnalysis, Summary
from abmsim.experiments.courses import Floats
from abmsim.frames import count_titles
from abmsim.scenario.drawing import particles_of
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.uncertainty import Reported
from abmsim.wording import amount

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BAND = {"low": 0.05, "median": 0.5, "high": 0.95}
_HUB_LEVELS = np.r_[0.01, 0.025, np.arange(1, 20) / 20, 0.975, 0.99]


class _Courses(NamedTuple):
    """One series in one scenario, by [run, step] and in agents."""

    counted: Floats
    expected: Floats


class Reporting(BuiltinAnalysis):
    """The reports of each run, by the fit's own account of how counts come about."""

    @property
    def applies(self) -> bool:
        """Whether the runs are those of a fit over time."""
        scenario = self.runs.scenario
        is_fitted = scenario and scenario.past and scenario.posterior and scenario.calibration
        return bool(is_fitted and self._reports and self.runs.study.kind != "sweep")

    @property
    def _scenarios(self) -> list[Any]:
        return [arm.scenario for arm in self.runs.study.arms]

    @property
    def _reports(self) -> dict[str, Reported]:
        known = (
            {*count_titles(it), *it.totals, *["new_deaths"] * bool(it.dead)}
            for it in self._scenarios
        )
        counted = set.intersection(*known)
        return {k: it for k, it in self._scenarios[0].calibration.reports.items() if k in counted}

    @property
    def _until(self) -> int:
        return int(self._scenarios[0].past.until)

    @property
    def _names(self) -> list[str]:
        return [it.labels.get("scenario", it.scenario.name) for it in self.runs.study.arms]

    @cached_property
    def _ends(self) -> Any:
        """The last step of each whole week. One of them is that of the last count."""
        scenario = self._scenarios[0]
        week = max(1, round(7 / scenario.step_days))
        return np.arange(self._until % week, scenario.step_count + 1, week)

    def _date(self, steps: Any) -> Any:
        scenario = self._scenarios[0]
        days = pd.to_timedelta(np.rint(steps * scenario.step_days), "D")
        return pd.Timestamp(scenario.start_date) + days

    def _courses(self, arm: int, name: str) -> _Courses:
        scenario: Scenario = self._scenarios[arm]
        lags, titles = self._reports[name].lags or [0], count_titles(scenario)
        counted, expected = [], []
        for batch in self.runs.batches(arm, "counts"):
            for counts in (
                batch[titles].to_numpy().reshape(-1, scenario.step_count + 1, len(titles))
            ):
                counted.append(courses.course_of(scenario, counts, name))
                expected.append(
                    courses.expected_course(courses.infections_of(scenario, counts), lags)
                )
        return _Courses(np.array(counted, float), np.array(expected))

    def _are_as_expected(self, arms: list[_Courses]) -> bool:
        """Return whether the agents' own events follow the infections alike in every scenario."""
        is_past = any(it.past.counterfactual for it in self._scenarios)
        is_past |= self._scenarios[0].step_count <= self._until
        members = len(self._scenarios[0].particles["weight"])
        repeats = max(self.runs.study.runs / members, 1) if is_past else 1
        first = 0 if is_past else self._until + 1
        (events, expected), *others = (
            [it[:, first:].sum() / repeats for it in arm] for arm in arms
        )
        return not courses.disagree(events, expected) and all(
            abs(own - due * events / max(expected, 1e-9)) <= 3 * np.sqrt(max(own, due, 1))
            for own, due in others
        )

    @cached_property
    def _weekly(self) -> tuple[dict[tuple[str, str], Floats], list[str]]:
        """The reports by [run, week] of each scenario and series; the series in whole agents."""
        if not self.applies:
            raise InputError("Reports need a fit with over_time. Run again with it as posterior=.")
        study, scenario, found, coarse = self.runs.study, self._scenarios[0], {}, []
        rows, ends = particles_of(scenario, study.seed, range(study.runs)), self._ends
        for number, (name, how) in enumerate(self._reports.items()):
            arms = [self._courses(arm, name) for arm in range(len(study.arms))]
            is_expected = bool(how.lags) and self._are_as_expected(arms)
            coarse += [name] * (bool(how.lags) and not is_expected)
            shares, delays = (np.take(it, rows, mode="wrap") for it in (how.share, how.delay))
            for label, arm in zip(self._names, arms, strict=True):
                pairs = zip(arm[is_expected], delays, strict=True)
                late = np.array(
                    [courses.delayed(it, days, scenario.step_days) for it, days in pairs]
                )
                is_events = scenario.counts_events(name)
                agents = np.diff(late.cumsum(axis=1)[:, ends]) if is_events else late[:, ends[1:]]
                means = self.runs.scale.people(agents.clip(0)) * shares[:, np.newaxis]
                found[label, name] = _with_noise(means, how.noise, [study.seed, number])
        return found, coarse

    @cached_property
    def reported(self) -> pd.DataFrame:
        """For each `scenario`, `series` and week's last `date`: the `median` and central 90%."""
        tables = (
            pd.DataFrame(
                {"scenario": label, "series": name, "date": self._date(self._ends[1:])}
            ).assign(
                **dict(zip(_BAND, np.quantile(reports, [*_BAND.values()], axis=0), strict=True))
            )
            for (label, name), reports in self._weekly[0].items()
        )
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def projection(self) -> pd.DataFrame:
        """The weeks after the last count, as hubverse quantiles and samples."""
        weekly, is_ahead, tables = self._weekly[0], self._ends[1:] > self._until, []
        if not is_ahead.any():
            raise InputError("The runs end within a week of the counts. Give more steps.")
        dates, scenario = self._date(self._ends[1:][is_ahead]), self._scenarios[0]
        for (label, name), reports in weekly.items():
            samples = reports[:, is_ahead]
            kinds = {
                "quantile": (_HUB_LEVELS, np.quantile(samples, _HUB_LEVELS, axis=0)),
                "sample": (np.arange(len(samples)), samples),
            }
            tables += [
                pd.DataFrame(
                    {
                        "reference_date": dates[0].date(),
                        "scenario_id": label,
                        "target": name,
                        "horizon": np.tile(np.arange(dates.size), len(ids)),
                        "target_end_date": np.tile(dates.date, len(ids)),
                        "location": scenario.calibration.location or scenario.name,
                        "output_type": kind,
                        "output_type_id": np.repeat([f"{it:.10g}" for it in ids], dates.size),
                        "value": np.rint(values).astype(np.int64).ravel(),
                    }
                )
                for kind, (ids, values) in kinds.items()
            ]
        return pd.concat(tables, ignore_index=True)

    def plot_reported(self) -> "Figure":
        """Draw the weekly reports under each scenario."""
        from abmsim.plots.following import plot_reported

        bands = self.reported
        pairs = zip(self._names, self._scenarios, strict=True)
        labels = {name: f"{name} (counterfactual)" for name, it in pairs if it.past.counterfactual}
        title = f"{self._names[0]}: the median and 90% of {self.runs.study.runs:,} runs"
        return plot_reported(bands.replace({"scenario": labels}), self._date(self._until), title)

    def files(self) -> dict[str, Callable[[], Any]]:
        """Return the bands and their figure, and any projection."""
        files: dict[str, Callable[[], Any]] = {}
        if self._ends.size > 1:
            files = {"reported.csv": lambda: self.reported, "reported.png": self.plot_reported}
        is_ahead = self._ends.size > 1 and self._ends[-1] > self._until
        return files | ({"projection.csv": lambda: self.projection} if is_ahead else {})

    def lines(self, summary: Summary) -> list[str]:
        """Return each scenario's total reports: after the counts, or else in their time."""
        if self._ends.size < 2:
            return []
        (weekly, coarse), ends = self._weekly, self._ends
        is_past = any(it.past.counterfactual for it in self._scenarios) or ends[-1] <= self._until
        first, said = 0 if is_past else int((ends < self._until).sum()), []
        since, last = (f"{self._date(it):%Y-%m-%d}" for it in (ends[first], ends[-1]))
        for (label, name), reports in weekly.items():
            if self._scenarios[0].counts_events(name):
                low, median, high = np.quantile(reports[:, first:].sum(axis=1), [*_BAND.values()])
                said.append(
                    f"{label}: {amount(median)} {name} reported after {since}, up to {last} "
                    f"(90% of runs: {amount(low)} to {amount(high)})."
                )
        for name in (name for name, it in self._reports.items() if it.lags):
            said.append(
                f"Reports of {name} come from whole agents, and are coarse: they no longer follow "
                "the infections as in the fit."
                if name in coarse
                else f"Reports of {name} are expected values, at the severity of the fit."
            )
        said += ["After the counts, each path stays at its last value."] * bool(
            ends[-1] > self._until
        )
        return [*said, *self._dying_out()]

    def _dying_out(self) -> Iterator[str]:
        """Yield a caution for each scenario in which the last few agents end an epidemic."""
        scale = self.runs.scale.people_per_agent
        for arm, scenario in enumerate(self._scenarios if scale >= 2 else ()):
            last = (
                it[it["step"] == scenario.step_count] for it in self.runs.batches(arm, "counts")
            )
            if over := sum((it[[*scenario.carrying_states]] == 0).all(axis=1).sum() for it in last):
                yield (
                    f"{self._names[arm]}: the epidemic dies out in {over} of "
                    f"{self.runs.study.runs} runs. It does so too easily where an agent stands for "
                    f"{amount(scale)} people, so these numbers may be too low. Use more agents."
                )


def _with_noise(means: Floats, noise: float, seed: list[int]) -> Floats:
    """Return counts around some means. Equal means get equal counts, so pairs of runs stay so."""
    from scipy.stats import poisson

    rng = np.random.default_rng(seed)
    ranks = rng.random(means.shape).clip(1e-12)
    means = means * (rng.gamma(noise**-2, noise**2, means.shape) if noise else 1)
    return np.asarray(np.where(means > 0, poisson.ppf(ranks, means.clip(1e-12)), 0), float)

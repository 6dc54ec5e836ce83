"""Past forecasts, scored against what followed and against carrying last week forward."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from abmsim.errors import InputError
from abmsim.inference.forecasts.cleaning import FEWEST_DAYS
from abmsim.inference.forecasts.forecasting import (
    check_method,
    predict,
    saturdays_after,
    weekly_counts,
)
from abmsim.inference.forecasts.record import Hindcasts
from abmsim.inference.forecasts.scoring import (
    HORIZONS,
    carry_forward,
    covers,
    interval,
    weighted_interval_score,
)
from abmsim.inference.reports import (
    DAY,
    DateLike,
    Floats,
    as_day,
    by_date,
    case_reports,
    iso,
    place_of,
)
from abmsim.inference.saving import save_results
from abmsim.progress import Progress, silent

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """What `backtest` returns.

    Attributes:
        scores: A row for each forecast day, target and horizon.
        method: The method that was scored.
        notes: What was left out, and why.
        place: Whose counts they are, if that is known.
    """

    scores: pd.DataFrame
    method: str
    notes: tuple[str, ...]
    place: str | None = None

    @property
    def summary(self) -> pd.DataFrame:
        """Mean scores and coverage for each target: by horizon, then over "all" of them."""
        rows = [
            {"target": target, "horizon": str(horizon), **summarise(scores)}
            for target, own in self.scores.groupby("target")
            for horizon, scores in [*own.groupby("horizon"), ("all", own)]
        ]
        return pd.DataFrame(rows)

    def plot(self) -> "Figure":
        """Draw the past forecasts over the weekly counts."""
        from abmsim.plots.forecasts import backtest_figure

        return backtest_figure(self.scores, self.place)

    def save(self, folder: str | Path, *, overwrite: bool = False) -> Path:
        """Write scores.csv, summary.csv, backtest.png and summary.json, and return the folder."""
        tables = {"scores": self.scores, "summary": self.summary}
        facts = {"method": self.method, "notes": self.notes}
        return save_results(folder, "backtest", tables, self.plot(), facts, overwrite=overwrite)

    def __repr__(self) -> str:
        return str(self.summary.to_string(index=False, float_format="{:.2f}".format))


def backtest(
    cases: pd.DataFrame,
    *,
    start: DateLike | None = None,
    end: DateLike | None = None,
    method: str = "combined",
    progress: Progress = silent,
) -> Backtest:
    """Forecast on every Sunday from the rows up to it, and score each week that is now known.

    Args:
        cases: Daily or weekly rows of reported counts, as `abmsim.forecast` takes them.
        start: The earliest day to forecast on; by default two weeks after the first case.
        end: The latest day to forecast on. Later rows still serve as the truth.
        method: "combined", or "paper-sir" or "paper-markov" for one paper's method alone.
        progress: Called with the number of Sundays done and their total.

    Raises:
        InputError: If no forecast in the range can be both made and scored.
    """
    check_method(method)
    table = by_date(cases)
    truth = weekly_counts(table)
    sundays = _sundays(table, start, end)
    rows: list[dict[str, Any]] = []
    skipped, hindcasts = 0, Hindcasts()
    for done, sunday in enumerate(sundays, 1):
        try:
            rows += _scored_forecast(table.loc[:sunday], sunday, method, truth, hindcasts)
        except InputError:
            skipped += 1
        progress(done, len(sundays))
    if not rows:
        raise InputError(
            f"Nothing to score: a backtest needs a Sunday in its range with {FEWEST_DAYS} days of "
            f"data before it and a full week after. The data run from {iso(table.index[0])} to "
            f"{iso(table.index[-1])}."
        )
    notes = ["Each forecast saw the counts as they stand now, with any later revisions."]
    if skipped:
        notes.append(f"Sundays left out for want of recent data: {skipped}.")
    if negative := sum(int((weeks < 0).sum()) for weeks in truth.values()):
        notes.append(f"Weekly counts that are negative, and never scored: {negative}.")
    if np.median(case_reports(table).spans) > 1 and table.index[-1].day_name() != "Saturday":
        notes.append("The rows do not end on Saturdays: each is shared among its weeks by day.")
    return Backtest(pd.DataFrame(rows), method, tuple(notes), place_of(cases))


def summarise(scores: pd.DataFrame) -> dict[str, float]:
    """Return the means of rows of `Backtest.scores`, and the score relative to the baseline's."""
    score, baseline = scores["wis"].mean(), scores["baseline_wis"].mean()
    return {
        "forecasts": len(scores),
        "wis": score,
        "baseline_wis": baseline,
        "relative_wis": score / baseline if baseline else np.nan,
        "coverage_50": scores["in_50"].mean(),
        "coverage_90": scores["in_90"].mean(),
        "baseline_coverage_90": scores["baseline_in_90"].mean(),
    }


def score_week(quantiles: Floats, baseline: Floats, observed: float) -> dict[str, float]:
    """Return the scores of one week's forecast, and those of the baseline's."""
    outcome = np.asarray(observed)
    low, high = interval(quantiles, 0.9)
    return {
        "observed": observed,
        "median": float(np.median(quantiles)),
        "low_90": float(low),
        "high_90": float(high),
        "wis": float(weighted_interval_score(quantiles, outcome)),
        "baseline_wis": float(weighted_interval_score(baseline, outcome)),
        "in_50": bool(covers(quantiles, outcome, 0.5)),
        "in_90": bool(covers(quantiles, outcome, 0.9)),
        "baseline_in_90": bool(covers(baseline, outcome, 0.9)),
    }


def _sundays(table: pd.DataFrame, start: DateLike | None, end: DateLike | None) -> pd.DatetimeIndex:
    found = case_reports(table)
    first = found.dates[np.argmax(found.counts > 0)] + FEWEST_DAYS * DAY
    last = table.index[-1] - 6 * DAY
    if start is not None:
        first = max(table.index[0], as_day(start, "start (--from)"))
    if end is not None:
        last = min(last, as_day(end, "end (--to)"))
    return pd.date_range(first, last, freq="W-SUN")


def _scored_forecast(
    known: pd.DataFrame,
    sunday: pd.Timestamp,
    method: str,
    truth: dict[str, pd.Series],
    hindcasts: Hindcasts,
) -> list[dict[str, Any]]:
    predicted, _ = predict(known, sunday, method, hindcasts)
    past, saturdays, rows = weekly_counts(known), saturdays_after(sunday), []
    for target, quantiles in predicted.items():
        if past[target].empty:
            continue
        baseline = carry_forward(past[target].to_numpy())
        for index, observed in enumerate(truth[target].reindex(saturdays)):
            if observed >= 0:
                week = {"horizon": HORIZONS[index], "week_ending": saturdays[index]}
                scores = score_week(quantiles[index], baseline[index], observed)
                rows.append({"as_of": sunday, "target": target, **week, **scores})
    return rows

"""`abmsim.forecast`: the forecast as a table, with its recent record on the same counts."""

import pandas as pd

from abmsim.arguments import whole_number
from abmsim.errors import InputError
from abmsim.inference.forecasts.backtest import backtest
from abmsim.inference.forecasts.forecasting import check_method, predict, saturdays_after
from abmsim.inference.forecasts.record import Hindcasts
from abmsim.inference.forecasts.scoring import HORIZONS, LEVELS
from abmsim.inference.reports import DAY, DateLike, as_day, by_date, iso, place_of


def forecast(
    cases: pd.DataFrame,
    *,
    as_of: DateLike | None = None,
    method: str = "combined",
    recent_weeks: int = 12,
) -> pd.DataFrame:
    """Forecast weekly cases and deaths, one to four weeks ahead.

    Args:
        cases: Daily or weekly rows with `date`, `new_cases` or `total_cases`, and perhaps the
            same for deaths. Rows after `as_of` are ignored.
        as_of: The day of the forecast; by default the last in the table. Weeks run from Sunday
            to Saturday, and horizon 1 ends on the first Saturday after this day.
        method: "combined", or "paper-sir" or "paper-markov" for one paper's method alone.
        recent_weeks: Over how many past weeks the method is scored on these counts.

    Returns:
        A table of `target`, `horizon`, `week_ending`, `quantile` and `value`, with 23 quantiles
        for each target and horizon. What was assumed is in `attrs["notes"]`, and each target's
        recent score over the baseline's in `attrs["recent_score"]`.

    Raises:
        InputError: If there are under 14 days of cases, or they end over 21 days before `as_of`.
    """
    check_method(method)
    day = None if as_of is None else as_day(as_of, "as_of")
    table = by_date(cases, until=day)
    day = table.index[-1] if day is None else day
    predicted, notes = predict(table, day, method, Hindcasts())
    rows = [
        (target, horizon, saturday, level, value)
        for target, values in predicted.items()
        for horizon, saturday, week in zip(HORIZONS, saturdays_after(day), values, strict=True)
        for level, value in zip(LEVELS, week, strict=True)
    ]
    result = pd.DataFrame(rows, columns=["target", "horizon", "week_ending", "quantile", "value"])
    scores = _recent_scores(table, day, method, whole_number("recent_weeks", recent_weeks, 0, 520))
    weeks = min(recent_weeks, (day - table.index[0]).days // 7)
    notes += [
        f"Over the last {weeks} weeks, its score for {target} was {score:.2f} times that of "
        f"carrying last week forward: {'better' if score < 1 else 'no better'}."
        for target, score in scores.items()
    ]
    if recent_weeks and not scores:
        notes.append("The counts are too few to score earlier forecasts of them.")
    result.attrs.update(as_of=iso(day), method=method, notes=notes)
    result.attrs.update(place=place_of(cases), recent_score=scores)
    return result


def _recent_scores(
    table: pd.DataFrame, day: pd.Timestamp, method: str, weeks: int
) -> dict[str, float]:
    known = table.assign(date=table.index)
    try:
        summary = backtest(known, start=day - (7 * weeks + 5) * DAY, method=method).summary
    except InputError:
        return {}
    scores = summary.query("horizon == 'all'").set_index("target")["relative_wis"].dropna()
    return {str(target): float(score) for target, score in scores.items()}

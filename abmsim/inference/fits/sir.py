"""The SIR, fitted to reported counts in periods."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from abmsim.errors import InputError
from abmsim.inference.arguments import date_range, positive
from abmsim.inference.fits.estimation import Solution
from abmsim.inference.fits.ordinary_sir import fit_ordinary
from abmsim.inference.fits.paper_sir import fit_paper
from abmsim.inference.fits.periods import (
    MOST_PERIODS,
    choose_cuts,
    fit_with_recent_cuts,
    recent_miss,
)
from abmsim.inference.reports import (
    DAY,
    DateLike,
    Reports,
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

_MOST_DAYS = 2000
_FEWEST_ROWS = 4
_TOLERATED_MISS = 0.25


@dataclass(frozen=True, eq=False, repr=False)
class SIRFit:
    """What `fit_sir` returns.

    Attributes:
        fitted: `date`, `observed` and `fitted`.
        parameters: `period`, `start`, `end`, `parameter`, `estimate`, and the `low` and `high`
            ends of a 95% interval.
        method: "ordinary" or "paper".
        prevalence: Whether the counts were the number ill.
        notes: What was assumed, and what the data cannot identify.
        place: Whose counts they are, if that is known.
    """

    fitted: pd.DataFrame
    parameters: pd.DataFrame
    method: str
    prevalence: bool
    notes: tuple[str, ...]
    place: str | None = None

    @property
    def recent_ratio(self) -> float:
        """The fitted counts of the last 14 days, over those that were observed."""
        last = self.fitted[self.fitted["date"] > self.fitted["date"].iloc[-1] - 14 * DAY]
        return float((last["fitted"].sum() + 1) / (last["observed"].sum() + 1))

    @property
    def warning(self) -> str | None:
        """What is wrong with the last period's estimates, if the fit misses the last counts."""
        counts = self.fitted["observed"].to_numpy(), self.fitted["fitted"].to_numpy()
        if recent_miss(pd.DatetimeIndex(self.fitted["date"]), *counts) <= _TOLERATED_MISS:
            return None
        return (
            f"The fit misses the last two weeks, where it has {self.recent_ratio:.0%} of the "
            "cases. Do not take its last Rt as today's: see abmsim rt."
        )

    @property
    def rmse(self) -> float:
        """The root mean square of `observed` less `fitted`."""
        return float(np.sqrt(((self.fitted["observed"] - self.fitted["fitted"]) ** 2).mean()))

    def plot(self) -> "Figure":
        """Draw the fit over the counts, and each period's Rt."""
        from abmsim.plots.fits import sir_fit_figure, titled

        unit = "Number ill" if self.prevalence else "New cases"
        figure = sir_fit_figure(self.fitted, self.parameters, unit=unit)
        what = "the SIR fit" + ", which misses the last two weeks" * bool(self.warning)
        return titled(figure, what, self.place)

    def save(self, folder: str | Path, *, overwrite: bool = False) -> Path:
        """Write fitted.csv, parameters.csv, sir-fit.png and summary.json; return the folder."""
        names = ("method", "prevalence", "rmse", "notes", "place", "recent_ratio", "warning")
        facts = {name: getattr(self, name) for name in names}
        tables = {"fitted": self.fitted, "parameters": self.parameters}
        return save_results(folder, "sir-fit", tables, self.plot(), facts, overwrite=overwrite)

    def __repr__(self) -> str:
        table = self.parameters.to_string(index=False, float_format="{:.4g}".format)
        return "\n".join(filter(None, [table, self.warning, f"RMSE: {self.rmse:,.1f}"]))


def fit_sir(
    cases: pd.DataFrame,
    *,
    population: float | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
    periods: int | Sequence[DateLike] | None = None,
    method: str = "ordinary",
    prevalence: bool = False,
    removal_rate: float | None = None,
    reporting: float = 1.0,
    initial_infected: float | None = None,
    progress: Progress = silent,
) -> SIRFit:
    """Fit the SIR with a transmission rate for each period.

    Args:
        cases: Daily or weekly rows with `date` and `new_cases` (or `total_cases`).
        population: Needed by the ordinary method.
        start: The first day to fit; by default that of the first case.
        end: The last day to fit.
        periods: How many, or the days on which they start. By default they are chosen from the
            data, and prevalence has one.
        method: "ordinary", or "paper" for Zare and Vasegh's normalised form.
        prevalence: Read `new_cases` as the number ill, and fit by least squares.
        removal_rate: Gamma, a day. By default 1/7 for new cases, and fitted for prevalence.
        reporting: The share of infections that are counted.
        initial_infected: The number infectious on the eve of the first count. By default it is
            fitted, or 1 for prevalence that starts at 10 or fewer.
        progress: Called with the work done and its total. Raising from it cancels.
    """
    if method not in ("ordinary", "paper"):
        raise InputError(f"method: '{method}' is unknown. Give ordinary or paper.")
    if method == "paper" and (prevalence or removal_rate or initial_infected or reporting != 1):
        raise InputError(
            "method: paper takes no prevalence, removal rate, reporting or initial infected. "
            "Remove them."
        )
    everything = case_reports(by_date(cases))
    if prevalence:
        everything = Reports(everything.dates, everything.counts, np.ones_like(everything.spans))
    shown = _in_range(everything, start, end)
    data = shown.where(shown.counts >= 0)
    daily, shortest = data.counts / data.spans, 7 if np.median(data.spans) == 1 else _FEWEST_ROWS
    cuts, movable = _cuts(data, 1 if prevalence and periods is None else periods, shortest, method)
    notes = ["The intervals take the periods' dates as known, and the model as right."]
    if left_out := len(shown.dates) - len(data.dates):
        notes.append(f"Negative corrections left out of the fit and of its table: {left_out}.")
    if method == "paper":
        found = fit_paper(data.ends, daily, cuts, shortest if movable else None, progress)
        found = found._replace(fitted=found.fitted * data.spans)
        notes.append("a and b describe the curve's shape, not the disease: r0 = a/b is no Rt.")
    else:
        population = positive(population, "population (--population)")
        reporting = positive(reporting, "reporting", most=1)
        past = (
            0 if prevalence else max(everything.counts[everything.dates < data.dates[0]].sum(), 0)
        )
        if (
            most := data.counts.max() if prevalence else past + data.counts.sum()
        ) > population * reporting:
            raise InputError(
                f"population: {population:,.0f} cannot give {most:,.0f} reported cases. Raise it "
                "or --reporting."
            )
        if removal_rate is not None:
            removal_rate = positive(removal_rate, "removal_rate", most=2)
        elif not prevalence:
            removal_rate = 1 / 7
        if initial_infected is not None:
            initial_infected = positive(initial_infected, "initial_infected", most=population)
        elif prevalence and data.counts[0] <= 10:
            initial_infected = 1
            notes.append("One case is assumed the day before the first count (--initial-infected).")
        fit = partial(
            fit_ordinary,
            data,
            population=population,
            reporting=reporting,
            past_cases=past,
            removal_rate=removal_rate,
            initial_infected=initial_infected,
            prevalence=prevalence,
        )
        is_automatic = periods is None and not prevalence
        found = (
            fit_with_recent_cuts(fit, data, cuts, progress)
            if is_automatic
            else fit(cuts, progress=progress)
        )
        if found.days_to_change > 1:
            notes.append(
                f"Beta changes gradually, over {found.days_to_change} days around each date: that "
                "fits better than a sudden change."
            )
        if not prevalence:
            notes.append(
                "New cases identify growth, not beta and gamma apart: gamma is set to "
                f"{removal_rate:.4g} a day (--removal-rate). A smaller one moves Rt away from 1."
            )
        notes.append(
            f"The counts cannot identify the share reported, set to {reporting:g} (--reporting), "
            "nor tell a change in testing from one in transmission."
        )
    fitted = pd.DataFrame({"date": data.dates, "observed": data.counts, "fitted": found.fitted})
    result = SIRFit(fitted, _table(data, found), method, prevalence, tuple(notes), place_of(cases))
    return replace(result, notes=(*filter(None, [result.warning]), *notes))


def _in_range(found: Reports, start: DateLike | None, end: DateLike | None) -> Reports:
    first, last = date_range(found.dates, start, end)
    if start is None:
        first = found.dates[np.argmax(found.counts > 0)]
    found = found.where((found.dates >= first) & (found.dates <= last))
    if (found.counts > 0).sum() < _FEWEST_ROWS:
        raise InputError(f"A fit needs {_FEWEST_ROWS} rows with cases. Widen --from and --to.")
    if (last - first).days > _MOST_DAYS:
        raise InputError(f"A fit spans at most {_MOST_DAYS:,} days. Narrow --from and --to.")
    return found


def _cuts(
    data: Reports, periods: int | Sequence[DateLike] | None, shortest: int, method: str
) -> tuple[list[int], bool]:
    """Return the first row of each later period, and whether the data chose them."""
    rows = len(data.dates)
    if periods is None or isinstance(periods, int | np.integer):
        most = min(MOST_PERIODS, max(rows // shortest, 1))
        if periods is not None and not 1 <= periods <= most:
            raise InputError(f"periods: is {periods}. For {rows} rows, give from 1 to {most}.")
        daily = data.counts / data.spans
        return choose_cuts(daily, periods, min(shortest, rows), curved=method == "paper"), True
    if isinstance(periods, str | float):
        raise InputError(f"periods: is {periods!r}. Give a whole number or a list of dates.")
    days = sorted({as_day(day, "periods") for day in periods})
    cuts = [
        int(data.dates.searchsorted(day))
        for day in days
        if day > data.dates[0] and day != data.dates[-1]
    ]
    if np.diff([0, *cuts, rows]).min() < _FEWEST_ROWS or len(cuts) >= MOST_PERIODS:
        raise InputError(
            f"periods: give at most {MOST_PERIODS} dates from {iso(data.dates[0])} to "
            f"{iso(data.dates[-1])}, with {_FEWEST_ROWS} rows or more in each period."
        )
    return cuts, False


def _table(data: Reports, found: Solution) -> pd.DataFrame:
    starts = [data.dates[row] - int(data.spans[row] - 1) * DAY for row in (0, *found.cuts)]
    ends = [*(day - DAY for day in starts[1:]), data.dates[-1]]
    rows = [
        (index + 1, starts[index], ends[index], name, *values)
        for index, period in enumerate(found.parameters)
        for name, values in period.items()
    ]
    return pd.DataFrame(
        rows, columns=["period", "start", "end", "parameter", "estimate", "low", "high"]
    )

"""How many had been infected, had died and were still ill, day by day."""

import numpy as np
import pandas as pd

from abmsim.inference.reports import DAY, case_reports, iso, numbers, totals

_SLOWEST_RECOVERY = 30 * DAY


def stocks(table: pd.DataFrame, illness_days: float) -> tuple[pd.DataFrame, list[str]]:
    """Return daily totals from the eve of the first report, and what was assumed.

    The columns are `cases`, `deaths`, `ill_reported` (NaN where recoveries are not usable) and
    `ill_assumed`, the cases of the last `illness_days`.
    """
    eve = min(case_reports(table).first_day, table.index[0]) - DAY
    days = pd.date_range(eve, totals(table, "cases").index[-1])
    cases, deaths = (_daily_totals(table, kind, days) for kind in ("cases", "deaths"))
    notes = []
    if deaths.isna().all():
        notes.append("No deaths are given (--deaths): p02 is blank, and p01 includes the dead.")
    elif (last := totals(table, "deaths").index[-1]) < days[-1]:
        notes.append(f"Deaths end on {iso(last)}: later p02 is blank, and p01 includes the dead.")
    alive = (cases - deaths.ffill().fillna(0)).clip(lower=0)
    recovered, reason = _usable_recoveries(numbers(table, "total_recovered").dropna(), alive)
    steps = np.arange(len(days))
    recent = cases - np.interp(steps - illness_days, steps, cases)
    daily = {
        "cases": cases,
        "deaths": deaths,
        "ill_reported": (alive - recovered).clip(lower=0),
        "ill_assumed": recent.clip(0, alive),
    }
    return pd.DataFrame(daily), notes + ([reason] if reason else [])


def _daily_totals(table: pd.DataFrame, kind: str, days: pd.DatetimeIndex) -> pd.Series:
    total = totals(table, kind)
    daily = total.reindex(days)
    if len(total):
        first_new = numbers(table, f"new_{kind}")[total.index[0]]
        daily.iloc[0] = total.iloc[0] - np.nan_to_num(first_new)
    return daily.interpolate(limit_area="inside")


def _usable_recoveries(recovered: pd.Series, alive: pd.Series) -> tuple[pd.Series, str]:
    """Return the part of the series of recoveries that is usable, and why the rest is not."""
    nothing = pd.Series(np.nan, alive.index)
    if not (recovered > 0).any():
        return nothing, "Recoveries are missing."
    # A series has ended once it collapses, or when it never rises again.
    collapsed = (recovered < recovered.cummax() / 2).iloc[::-1].cummin().iloc[::-1]
    kept = recovered[~collapsed]
    last_rise = kept.index[kept.diff().fillna(1) > 0][-1]
    owed = alive.asof(max(kept.index[-1] - _SLOWEST_RECOVERY, alive.index[0]))
    if kept.index[-1] - last_rise > _SLOWEST_RECOVERY and kept.iloc[-1] < 0.95 * owed:
        kept = kept.loc[:last_rise]
        owed = alive.asof(max(last_rise - _SLOWEST_RECOVERY, alive.index[0]))
    if kept.iloc[-1] < owed / 2:
        return nothing, (
            f"Recoveries are unusable: by {iso(kept.index[-1])} they cover only "
            f"{kept.iloc[-1] / owed:.0%} of the survivors among cases over 30 days old."
        )
    daily = kept.reindex(alive.index)
    if alive.iloc[0] == 0:
        daily.iloc[0] = 0
    # A collapse that was later mended is a gap.
    daily = daily.mask(daily < daily.cummax() / 2).interpolate(limit_area="inside")
    ended = kept.index[-1] < alive.index[-1]
    return daily, f"Recoveries are missing after {iso(kept.index[-1])}." if ended else ""

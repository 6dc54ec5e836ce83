"""The forecast's model: expected daily cases and deaths, and the spread around them.

Days are the last axis of every array, so that many histories can be projected at once.
"""

import numpy as np
from scipy.special import gammainc, ndtri, stdtrit

from abmsim.inference.forecasts.scoring import LEVELS
from abmsim.inference.forecasts.seasons import SMALL_WEEK, Season
from abmsim.inference.forecasts.settings import CaseSettings, DeathSettings, Spread
from abmsim.inference.reports import Floats

_REMOVAL_RATE = 1 / 7
_MID_WEEK = 3  # a week's mean describes the day this long before its end
_LONGEST_DELAY = 56
_FASTEST_WEEKLY_GROWTH = np.log(4)
_WIDEST_GAP = 2  # on a log scale, between this year and the usual one


def project_cases(cases: Floats, season: Season, days: int, settings: CaseSettings) -> Floats:
    """Return the next `days` of cases: a geometric mean of the SIR, a trend and the season."""
    trust = _trust(cases, settings.tolerated_roughness)
    growth = _weekly_growth(cases, settings.memory_days)
    growth = settings.growth_limit * np.tanh(trust * growth / settings.growth_limit)
    persistence = np.where(growth > 0, settings.rise_persistence, settings.fall_persistence)
    trend = _damped(growth, persistence, days)
    sir = _sir_log_change(cases, days, trust, settings)
    change = settings.sir_weight * sir + (1 - settings.sir_weight) * trend
    # A steady rise slows but does not turn, since nothing in the counts says when the peak comes.
    change += _steadiness(cases) * (np.maximum.accumulate(change, axis=-1) - change)
    gap = season.level - np.log(_total(cases[..., -7:]) + SMALL_WEEK)
    gap = _WIDEST_GAP * np.tanh(gap / _WIDEST_GAP)
    belief = season.evidence * (
        settings.first_belief + (1 - settings.first_belief) * season.likeness
    )
    pull = settings.season_weight * (season.change[..., :days] - change)
    pull += settings.season_pull * gap * np.minimum((np.arange(days) + 1 + _MID_WEEK) / 28, 1)
    path, small = _level(cases, trust) * np.exp(change), SMALL_WEEK / 7
    return np.asarray(np.maximum((path + small) * np.exp(belief * pull) - small, 0))


def project_deaths(
    deaths: Floats, cases: Floats, future_cases: Floats, settings: DeathSettings
) -> Floats:
    """Return the deaths that follow past and future cases, blended with their own damped trend.

    As in the chain's within-window estimate, the chance of death is recent deaths over those
    recently at risk. A case is at risk after a gamma-distributed delay.
    """
    past, days = deaths.shape[-1], future_cases.shape[-1]
    at_risk = _delayed(np.concatenate([cases, future_cases], axis=-1), settings) + 1e-3
    weeks_at_risk = _weeks(at_risk[..., :past])
    weekly = _weeks(deaths)
    # Erratic reports need a longer look back.
    memory = 1 - (1 - settings.fatality_memory) * _trust(deaths, settings.tolerated_roughness)
    weights = memory ** np.arange(weekly.shape[-1])[::-1]
    recent_deaths = _total(weekly * weights)
    chain = at_risk[..., past:] * recent_deaths / _total(weeks_at_risk * weights)
    growth = _weekly_growth(deaths, settings.memory_days)
    level = recent_deaths / (7 * _total(weights))
    trend = level * np.exp(_damped(growth, np.asarray(settings.persistence), days))
    # A handful of cases says nothing of the deaths to come.
    weight = settings.chain_weight * (_total(cases[..., -28:]) >= 20)
    return np.asarray(chain**weight * trend ** (1 - weight))


def error_scale(expected: Floats, weeks_ahead: Floats, history: Floats, spread: Spread) -> Floats:
    """Return the scale of the relative error in weekly counts whose medians are `expected`.

    It grows with the lead, with how rough the last weeks were, with the change that is forecast,
    and as counts get small.
    """
    change = np.log((expected + 1) / (_total(history[..., -7:]) + 1))
    variance = (
        (spread.drift * weeks_ahead**spread.drift_power) ** 2
        + (spread.roughness * _roughness(history)) ** 2 * weeks_ahead
        + (spread.change * change) ** 2
        + spread.count_noise / (expected + 1)
    )
    return np.asarray(np.minimum(np.sqrt(variance), 1.5))


def default_errors(spread: Spread) -> Floats:
    """Return the error at each of `LEVELS` in units of `error_scale`, for want of a record."""
    return np.asarray(stdtrit(spread.tail_degrees, LEVELS))


def quantiles(medians: Floats, scale: Floats, errors: Floats, spread: Spread) -> Floats:
    """Return `LEVELS` of weekly counts, on a new last axis. Errors act on a root of the count."""
    medians = medians[..., None]
    # However exact the past forecasts were, counts vary at least as Poisson counts do.
    least = np.abs(ndtri(LEVELS)) / np.sqrt(medians + 1)
    relative = np.sign(LEVELS - 0.5) * np.maximum(np.abs(errors) * scale[..., None], least)
    factor = np.maximum(1 + relative / spread.skew, 0) ** spread.skew
    return np.asarray(np.maximum((medians + 1) * factor - 1, 0))


def _roughness(counts: Floats) -> Floats:
    """Return how much the weekly growth has lately changed from one week to the next."""
    bends = np.abs(np.diff(np.log(_weeks(counts) + 10), n=2))
    weights = 0.75 ** np.arange(bends.shape[-1])[::-1]
    return np.asarray(bends @ weights / weights.sum())[..., None]


def _trust(counts: Floats, tolerated_roughness: float) -> Floats:
    return 1 / (1 + (_roughness(counts) / tolerated_roughness) ** 2)


def _total(counts: Floats) -> Floats:
    return np.asarray(counts.sum(axis=-1, keepdims=True))


def _weeks(counts: Floats) -> Floats:
    return np.asarray(counts.reshape(*counts.shape[:-1], -1, 7).sum(axis=-1))


def _level(counts: Floats, trust: Floats) -> Floats:
    """Return last week's daily mean, drawn towards the week before where reports are erratic."""
    weeks = _weeks(counts[..., -14:]) / 7
    shrinkage = (1 - trust) / 2
    return np.asarray((1 - shrinkage) * weeks[..., 1:] + shrinkage * weeks[..., :1])


def _weekly_growth(counts: Floats, memory_days: float) -> Floats:
    """Compare recent days with the same weekdays a week before, the latest counting most."""
    weights = np.exp(-np.arange(21)[::-1] / memory_days)
    ratio = (counts[..., -21:] @ weights + 10) / (counts[..., -28:-7] @ weights + 10)
    growth = np.clip(np.log(ratio), -_FASTEST_WEEKLY_GROWTH, _FASTEST_WEEKLY_GROWTH)
    return np.asarray(growth)[..., None]


def _steadiness(counts: Floats) -> Floats:
    """Return near 1 if the last four weeks each rose alike, and 0 if they fell."""
    changes = np.diff(np.log(_weeks(counts[..., -35:]) + SMALL_WEEK))
    rise = np.maximum(changes.mean(axis=-1, keepdims=True), 0)
    return np.asarray(rise**2 / ((changes**2).mean(axis=-1, keepdims=True) + 1e-9))


def _damped(weekly_growth: Floats, persistence: Floats, days: int) -> Floats:
    """Return the log change since mid-week, as growth keeps `persistence` of itself each week."""
    kept = persistence ** (np.arange(_MID_WEEK + days) / 7)
    return np.asarray(weekly_growth / 7 * np.cumsum(kept, axis=-1)[..., _MID_WEEK:])


def _sir_log_change(cases: Floats, days: int, trust: Floats, settings: CaseSettings) -> Floats:
    """Return the log change in an SIR's incidence, as last week's Rt fades.

    Past cases say how many are infectious. Cases over infectious person-days is then the
    Poisson estimate of beta S/N, so the population is not needed. Immunity and caution are not
    observed: in their place, Rt is lowered by how far cases stand above their recent mean.
    """
    ages = np.arange(cases.shape[-1])[::-1, None] - np.arange(1, 8)
    still_infectious = np.where(ages >= 0, (1 - _REMOVAL_RATE) ** np.abs(ages), 0).sum(axis=1)
    infectious_days = cases @ still_infectious + 10 / _REMOVAL_RATE
    rt = ((cases[..., -7:].sum(axis=-1) + 10) / infectious_days / _REMOVAL_RATE)[..., None]
    rt = np.minimum(rt, 1 + _FASTEST_WEEKLY_GROWTH) ** trust
    height = np.log((_total(cases[..., -7:]) + 10) / (7 * cases.mean(axis=-1, keepdims=True) + 10))
    kept = settings.rt_persistence ** (np.arange(_MID_WEEK + days + 1) / 7)
    path = np.exp(kept * np.log(rt) - (1 - kept) * settings.brake * np.maximum(height, 0))
    infectious = np.cumsum(np.log1p(_REMOVAL_RATE * (path[..., :-1] - 1)), axis=-1)
    return np.asarray(infectious + np.log(path[..., 1:] / rt))[..., _MID_WEEK:]


def _delayed(cases: Floats, settings: DeathSettings) -> Floats:
    edges = np.arange(_LONGEST_DELAY + 1) * settings.delay_shape / settings.delay_days
    shares = np.append(np.diff(gammainc(settings.delay_shape, edges)), 0)
    days = np.arange(cases.shape[-1])
    delays = days - days[:, None]
    return np.asarray(
        cases @ shares[np.where((delays < 0) | (delays > _LONGEST_DELAY), -1, delays)]
    )

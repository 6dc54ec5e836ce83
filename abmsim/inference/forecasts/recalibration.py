"""What a forecast learns from its record: how far to trust its trend, and how large errors are."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from abmsim.inference.forecasts.projection import default_errors, error_scale
from abmsim.inference.forecasts.record import Record
from abmsim.inference.forecasts.scoring import HORIZONS, LEVELS
from abmsim.inference.forecasts.seasons import SMALL_WEEK
from abmsim.inference.forecasts.settings import Spread
from abmsim.inference.reports import Floats

AVERAGE_WEEKS = 3
_MEMORY = 0.985  # the weight of a week, over that of the next
_PRIOR_WEEKS = 4  # the default spread counts as a record of this length
_RIDGE = 0.25  # keeps the average's weight at 0 where it hardly differs from the forecast
_CHANCE_WEIGHT = 0.3  # a weight up to this is put down to chance
_OUTLIER = 3  # in error scales
_ERROR_SIZES = np.linspace(0, 8, 321)


class Recalibration(NamedTuple):
    """The changes that a record calls for.

    Attributes:
        average_weight: From 0 to 1, how far the median moves to the mean of the last weeks.
        errors: The error at each of `LEVELS`, in units of `error_scale`.
    """

    average_weight: float
    errors: Floats


def recalibrate(record: Record, history: Floats, spread: Spread) -> Recalibration:
    """Learn from `record`, for a forecast from the cleaned daily counts in `history`."""
    is_known = ~np.isnan(record.observed)
    if not is_known.any():
        return Recalibration(0, default_errors(spread))
    scale = error_scale(record.expected, HORIZONS.astype(float), record.history, spread)[is_known]
    observed = record.observed[is_known]
    # Each week was forecast at every horizon, and counts once in all.
    weights = _MEMORY**record.weeks_ago / len(HORIZONS)
    expected, average = (
        towards_average(record.expected, record.history, it)[is_known] for it in (0, 1)
    )
    weight = _average_weight(observed, expected, average, scale, weights[is_known])
    medians = towards_average(record.expected, record.history, weight)[is_known]
    # Quantiles are rounded, so an interval also holds what lies within half a count of it.
    observed = observed - np.clip(observed - medians, -0.5, 0.5)
    errors = spread.skew * (((observed + 1) / (medians + 1)) ** (1 / spread.skew) - 1) / scale
    # Errors in a quiet season say little of those at a peak.
    weights = weights / (1 + (_log_size(record.history) - _log_size(history)) ** 2)
    return Recalibration(weight, _error_quantiles(errors, weights[is_known], spread))


def towards_average(expected: Floats, history: Floats, weight: float) -> Floats:
    """Return the weighted geometric mean of weekly counts and the mean of the last weeks."""
    return np.asarray((expected + 1) ** (1 - weight) * (_average(history) + 1) ** weight - 1)


def _average(history: Floats) -> Floats:
    return np.asarray(7 * history[..., -7 * AVERAGE_WEEKS :].mean(axis=-1, keepdims=True))


def _log_size(history: Floats) -> Floats:
    return np.log(_average(history) + SMALL_WEEK)


def _average_weight(
    observed: Floats, expected: Floats, average: Floats, scale: Floats, weights: Floats
) -> float:
    """Regress past errors on the gap to the average: near 1 if the trends were only noise."""
    errors = np.clip((np.log1p(observed) - np.log1p(expected)) / scale, -_OUTLIER, _OUTLIER)
    gaps = (np.log1p(average) - np.log1p(expected)) / scale
    slope = weights @ (gaps * errors) / (weights @ gaps**2 + _RIDGE)
    return float(np.clip((slope - _CHANCE_WEIGHT) / (1 - _CHANCE_WEIGHT), 0, 1))


def _error_quantiles(errors: Floats, weights: Floats, spread: Spread) -> Floats:
    """Return `LEVELS` of the default errors, moved towards the past ones taken with either sign.

    For each size of error, the record's share within it is compared with the default's. Only
    what exceeds one standard error counts, or a calm spell would narrow the next intervals.
    """
    weeks = weights.sum()
    default = 2 * stdtr(spread.tail_degrees, _ERROR_SIZES) - 1
    bins = np.searchsorted(_ERROR_SIZES[:-1], np.abs(errors))
    gap = np.bincount(bins, weights, len(_ERROR_SIZES)).cumsum() / weeks - default
    chance = np.sqrt(default * (1 - default) / weeks)
    shift = (gap - np.clip(gap, -chance, chance)) * weeks / (weeks + _PRIOR_WEEKS)
    share_within = np.maximum.accumulate(default + shift)
    sizes = np.interp(np.abs(2 * LEVELS - 1), share_within, _ERROR_SIZES)
    return np.asarray(np.sign(LEVELS - 0.5) * sizes)

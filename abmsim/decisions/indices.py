"""Sobol's indices and Morris's effects of a model with chance in it, by SALib."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from abmsim.experiments.trials import Floats

CHANCE = "chance"
"""In place of a parameter: the variation that is left when all parameters are known."""

LEVELS = 4
_RESAMPLES, _Z = 200, 1.959964


def _problem(keys: list[str]) -> dict[str, Any]:
    return {"num_vars": len(keys), "names": keys, "bounds": [[0, 1]] * len(keys)}


def design(method: str, keys: list[str], samples: int, seed: int) -> Floats:
    """Return ranks from 0 to 1, by [sample, point of that sample, key]."""
    from SALib.sample import morris, sobol

    seed = seed % (2**32 - 1) + 1  # SALib takes 0 for no seed
    if method == "morris":
        points = morris.sample(_problem(keys), samples, LEVELS, seed=seed)
    else:
        points = sobol.sample(_problem(keys), samples, calc_second_order=False, seed=seed)
    return np.asarray(points.reshape(samples, -1, len(keys)))


def sobol_rows(keys: list[str], twice: Floats) -> Iterator[dict[str, Any]]:
    """Yield shares of the variance, from an outcome by [repeat, sample, point].

    The mean of the two repeats has the parameters' effects and some chance. Half their difference
    has as much chance and nothing else, so its parts of the variance are taken off.
    """
    from SALib.analyze import sobol

    parts, total = [], twice[..., [0, -1]].var()
    for values in (twice.mean(axis=0), (twice[0] - twice[1]) / 2):
        found = dict.fromkeys(("S1", "ST", "S1_conf", "ST_conf"), np.zeros(len(keys)))
        if variance := values[:, [0, -1]].var():
            with warnings.catch_warnings(action="ignore"):  # a resample may have no variance
                found = sobol.analyze(_problem(keys), values.ravel(), False, _RESAMPLES, seed=1)
        parts.append({name: np.nan_to_num(it) * variance / total for name, it in found.items()})
    for index, key in enumerate(keys):
        row: dict[str, Any] = {"parameter": key}
        for title, name in (("first", "S1"), ("total", "ST")):
            half = np.hypot(*(part[f"{name}_conf"][index] for part in parts))
            row |= _with_interval(title, parts[0][name][index] - parts[1][name][index], half)
        yield row
    by_sample = ((twice[0] - twice[1]) ** 2).mean(axis=1) / 2
    share, squares = (
        by_sample.mean() / total,
        ((twice[..., [0, -1]] - twice.mean()) ** 2).mean(axis=(0, 2)),
    )
    half = _Z * (by_sample - share * squares).std() / np.sqrt(by_sample.size) / total
    yield {
        "parameter": CHANCE,
        **_with_interval("first", share, half),
        **_with_interval("total", share, half),
    }


def _with_interval(title: str, value: float, half: float) -> dict[str, float]:
    return {title: value, f"{title}_low": value - half, f"{title}_high": value + half}


def morris_rows(keys: list[str], points: Floats, twice: Floats) -> Iterator[dict[str, Any]]:
    """Yield mean absolute effects over a key's whole range; and the effect of chance alone."""
    from SALib.analyze import morris

    found = morris.analyze(
        _problem(keys),
        points.reshape(-1, len(keys)),
        twice.mean(axis=0).ravel(),
        num_levels=LEVELS,
        seed=1,
    )
    for index, key in enumerate(keys):
        effect = _with_interval(
            "effect", float(found["mu_star"][index]), float(found["mu_star_conf"][index])
        )
        yield {"parameter": key, **effect, "sd": float(found["sigma"][index])}
    by_chance = abs(twice[0] - twice[1]).mean(axis=1)
    half = _Z * by_chance.std() / np.sqrt(by_chance.size)
    yield {"parameter": CHANCE, **_with_interval("effect", by_chance.mean(), half), "sd": np.nan}

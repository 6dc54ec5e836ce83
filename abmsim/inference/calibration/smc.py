"""ABC-SMC by pyABC, with simulations run in batches and every draw following from the seed."""

import logging
from collections.abc import Callable, Mapping
from itertools import count
from tempfile import TemporaryDirectory
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyabc

from abmsim.errors import InputError
from abmsim.experiments.fitted import CHECKS
from abmsim.experiments.trials import Trial
from abmsim.inference.reports import Floats

Simulate = Callable[[list[Trial]], list[Floats]]

_MOST_BLOCKS = 14
_KEPT_SHARE = 0.3  # each generation's tolerance is this quantile of the last one's distances
_GLOBAL_GENERATOR = Lock()  # pyABC draws from NumPy's


class Sample(NamedTuple):
    """The last generation: its values, their weights, and its tolerance."""

    values: pd.DataFrame
    weights: Floats
    runs: pd.DataFrame  # each one's `run`, and its `CHECKS`
    tolerance: float
    generations: int
    simulations: int


class _Deferred(Exception):
    """Carries a proposal out of pyABC, to be simulated along with others."""


def _summary(reports: Floats, sizes: list[int]) -> Floats:
    """Sum each series into a few blocks, and take roots so that all have about the same noise."""
    series = np.split(reports, np.cumsum(sizes))[:-1]
    blocks = (block for it in series for block in np.array_split(it, min(_MOST_BLOCKS, it.size)))
    return np.sqrt([block.sum() for block in blocks])


class _BatchSampler(pyabc.sampler.Sampler):  # type: ignore[misc]
    """Asks pyABC for each proposal twice from one seed: for its values, then with its result."""

    def __init__(self, simulate: Simulate, seed: int, budget: int, sizes: list[int]) -> None:
        super().__init__()
        self._simulate, self._seed, self._budget = simulate, seed, budget
        self._runs, self._ready = count(), list[Floats]()
        self.simulations, self._sizes = 0, sizes
        self.runs: dict[tuple[float, ...], tuple[int, ...]] = {}
        """The number and the `CHECKS` of each run, by its values."""

    def model(self, values: Mapping[str, float]) -> dict[str, Floats]:
        if not self._ready:
            raise _Deferred(dict(values))
        return {"summary": _summary(self._ready.pop(), self._sizes)}

    def _propose(self, simulate_one: Callable[[], Any], run: int) -> Any:
        np.random.seed(np.random.SeedSequence([self._seed, run]).generate_state(2))  # noqa: NPY002
        try:
            return simulate_one()
        except _Deferred as deferred:
            return deferred.args[0]

    def sample_until_n_accepted(
        self, n: int, simulate_one: Callable[[], Any], t: int, **_: Any
    ) -> Any:
        sample, self.nr_evaluations_ = self._create_empty_sample(), 0
        while sample.n_accepted < n and self.simulations + n <= self._budget:
            trials = [
                (run, self._propose(simulate_one, run))
                for run in (next(self._runs) for _ in range(n))
            ]
            for (run, values), reports in zip(trials, self._simulate(trials), strict=True):
                if sample.n_accepted < n:
                    checks = map(int, reports[sum(self._sizes) :])
                    self.runs[tuple(sorted(values.values()))] = run, *checks
                    self._ready.append(reports)
                    sample.append(self._propose(simulate_one, run))
                    self.nr_evaluations_ += 1
            self.simulations += n
        sample.ok = sample.n_accepted == n
        return sample


def sample_posterior(
    simulate: Simulate,
    ranges: Mapping[str, tuple[float, float]],
    observed: list[Floats],
    *,
    particles: int,
    budget: int,
    seed: int,
) -> Sample:
    """Return the last generation that `budget` simulations could finish, under uniform priors."""
    logging.getLogger("ABC").setLevel(logging.ERROR)
    names = {f"p{index}": key for index, key in enumerate(ranges)}  # pyABC splits names at dots

    def with_keys(trials: list[Trial]) -> list[Floats]:
        return simulate(
            [(run, {names[n]: float(v) for n, v in values.items()}) for run, values in trials]
        )

    prior = {
        name: pyabc.RV("uniform", ranges[key][0], np.ptp(ranges[key]))
        for name, key in names.items()
    }
    sizes = [series.size for series in observed]
    sampler = _BatchSampler(with_keys, seed, budget, sizes)
    # A database in memory would stay open, and fail when another thread collected it.
    with _GLOBAL_GENERATOR, TemporaryDirectory() as folder:
        state = np.random.get_state()  # noqa: NPY002
        try:
            abc = pyabc.ABCSMC(
                sampler.model,
                pyabc.Distribution(**prior),
                lambda one, other: float(np.linalg.norm(one["summary"] - other["summary"])),
                population_size=particles,
                eps=pyabc.QuantileEpsilon(alpha=_KEPT_SHARE),
                sampler=sampler,
            )
            summary = _summary(np.concatenate(observed), sizes)
            abc.new(f"sqlite:///{folder}/abc.db", {"summary": summary})
            history = abc.run(min_eps_diff=1e-9)
        finally:
            np.random.set_state(state)  # noqa: NPY002
        if (last := history.max_t) is None or last < 0:
            raise InputError("simulations: too few to finish one generation. Raise --simulations.")
        values, weights = history.get_distribution()
        tolerance = float(history.get_all_populations()["epsilon"].iloc[-1])
    values = (
        values.rename(columns=names)[list(ranges)].reset_index(drop=True).rename_axis(columns=None)
    )
    behind = [sampler.runs[tuple(sorted(row))] for row in values.to_numpy().tolist()]
    # A search that release 0.2 began has trials with no checksums.
    runs = pd.DataFrame(dict(zip(("run", *CHECKS), it, strict=False)) for it in behind)
    return Sample(values, np.asarray(weights), runs, tolerance, last + 1, sampler.simulations)

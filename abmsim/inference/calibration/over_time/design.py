"""What a filter estimates, and how a member's numbers become a scenario."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from abmsim.errors import InputError
from abmsim.experiments.paths import FITTED_PATH, knot_name, with_tables
from abmsim.inference.calibration.over_time.seeding import seeded
from abmsim.inference.calibration.target import Target
from abmsim.inference.reports import Floats
from abmsim.scenario.loading import load_agent_scenario
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.uncertainty import RESEED, Reseed

KNOT_DAYS = 14
WALK_SD = 0.3
"""Of the log of a parameter, from one knot to the next."""

_FIRST_KNOT_SD, _SEEDING_SD = 0.4, 1.0  # of logs
_FIRST_WALK_SD = 0.5  # people change their ways most when an epidemic is new
_MOST_FACTOR = 20.0  # by which a path may be above or below the declared value


class Ensemble(NamedTuple):
    """The members, each a row of every array.

    Attributes:
        fixed: Standard normal scores of the varied keys, and last of the seeding.
        path: [member, parameter, knot]: the log of a parameter over its declared value.
        reseeds: [member, knot]: the number of the random numbers from that knot on, or 0.
    """

    fixed: Floats
    path: Floats
    reseeds: NDArray[np.int64]

    def branched(self, parents: NDArray[np.intp], is_new: NDArray[np.bool_]) -> "Ensemble":
        """Return copies of some members. The new ones draw numbers of their own from here on."""
        reseeds, (members, knots) = self.reseeds[parents], self.reseeds.shape
        reseeds[is_new, -1] = (knots - 1) * members + 1 + np.flatnonzero(is_new)
        return Ensemble(self.fixed[parents], self.path[parents], reseeds)


def _rounded(value: float) -> float:
    """Return a value that stays the same in any file and any spreadsheet."""
    return float(f"{value:.6g}")


@dataclass(frozen=True, eq=False)
class Design:
    """A scenario with the keys to estimate. `seeding` is the prior's median, or 0 for none."""

    target: Target
    over_time: list[str]
    vary: dict[str, tuple[float, float]]
    whole: frozenset[str]
    seeding: float

    @property
    def scenario(self) -> Scenario:
        """The scenario as declared, over the time of the counts."""
        return self.target.scenario

    @cached_property
    def knots(self) -> list[int]:
        """The steps between which a path is a straight line. The last is not before the end."""
        apart = max(1, round(KNOT_DAYS / self.scenario.step_days))
        return list(range(0, self.scenario.step_count + apart, apart))

    @cached_property
    def bounds(self) -> Floats:
        """The lowest and the highest log of each path: [2, parameter, 1]."""
        highest = np.log([self._highest_factor(name) for name in self.over_time])
        return np.array([np.full(highest.size, -np.log(_MOST_FACTOR)), highest])[..., np.newaxis]

    def _highest_factor(self, name: str) -> float:
        """Return how far the scenario lets a parameter rise, as a probability limits it."""
        factor = _MOST_FACTOR
        while factor > 1:
            table = {name: [[0, factor * self.scenario.parameters[name]]]}
            try:
                load_agent_scenario(self.scenario, with_tables(self.scenario, table))
            except InputError:
                factor /= 1.1
            else:
                break
        return max(factor, 1)

    def prior(self, members: int, knots: int, rng: np.random.Generator) -> Ensemble:
        """Return members drawn from the prior, with the given number of knots."""
        ranks = np.tile(np.arange(members) + 0.5, (len(self.vary) + 1, 1))
        fixed = ndtri(rng.permuted(ranks, axis=1).T / members)
        first = centred_normal(rng, (members, len(self.over_time), 1)) * _FIRST_KNOT_SD
        ensemble = Ensemble(fixed, first.clip(*self.bounds), np.arange(1, members + 1)[:, None])
        for _ in range(knots - 1):
            ensemble = self.extended(ensemble, rng, _FIRST_WALK_SD)
        return ensemble

    def extended(
        self, ensemble: Ensemble, rng: np.random.Generator, sd: float = WALK_SD
    ) -> Ensemble:
        """Return the members with one more knot of their random walks."""
        last = ensemble.path[..., -1:]
        new = (last + sd * centred_normal(rng, last.shape)).clip(*self.bounds)
        reseeds = np.pad(ensemble.reseeds, ((0, 0), (0, 1)))
        return Ensemble(ensemble.fixed, np.concatenate([ensemble.path, new], axis=2), reseeds)

    def fixed_values(self, ensemble: Ensemble, member: int) -> dict[str, Any]:
        """Return a member's value of each varied key, and its seeding."""
        *scores, of_seeding = ensemble.fixed[member]
        values: dict[str, Any] = {}
        for (key, (low, high)), score in zip(self.vary.items(), scores, strict=True):
            value = low + (high - low) * ndtr(score)
            values[key] = round(value) if key in self.whole else _rounded(value)
        if self.seeding:
            values |= seeded(self.scenario, self.seeding * np.exp(_SEEDING_SD * of_seeding))
        return values

    def path_values(self, ensemble: Ensemble, member: int) -> dict[str, list[float]]:
        """Return each parameter's value at a member's knots."""
        return {
            name: [_rounded(it) for it in self.scenario.parameters[name] * np.exp(logs)]
            for name, logs in zip(self.over_time, ensemble.path[member], strict=True)
        }

    def particle(self, ensemble: Ensemble, member: int) -> dict[str, Any]:
        """Return all that makes a member's run, by the keys of the fitted scenario."""
        values = self.fixed_values(ensemble, member)
        for name, path in self.path_values(ensemble, member).items():
            values |= {knot_name(name, at): it for at, it in zip(self.knots, path, strict=True)}
        for knot in np.flatnonzero(ensemble.reseeds.any(axis=0)):
            values[f"{RESEED}.{self.knots[knot]}"] = int(ensemble.reseeds[member, knot])
        return values

    @cached_property
    def _loaded(self) -> dict[Any, Scenario]:
        return {}

    def scenario_of(self, ensemble: Ensemble, member: int) -> Scenario:
        """Return the scenario of a member's run. Only new fixed values need it to be checked."""
        values = self.fixed_values(ensemble, member)
        key = tuple(it for it in values.items() if not self.target.is_of_reporting(it[0]))
        if key not in self._loaded:
            flat = {name: [[0, self.scenario.parameters[name]]] for name in self.over_time}
            self._loaded[key] = self.target.scenario_with(values | with_tables(self.scenario, flat))
        scenario = self._loaded[key]
        table = {
            name: list(map(list, zip(self.knots, path, strict=False)))
            for name, path in self.path_values(ensemble, member).items()
        }
        change = scenario.interventions[FITTED_PATH].model_copy(update={"table": table})
        numbers = zip(self.knots, ensemble.reseeds[member].tolist(), strict=False)
        reseed = Reseed(after={str(step): it for step, it in numbers if it})
        policies = scenario.interventions | {FITTED_PATH: change}
        return scenario.model_copy(update={"interventions": policies, "reseed": reseed})


def centred_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Return standard normal draws whose mean over the first axis is exactly 0."""
    draws = rng.standard_normal(shape)
    return np.asarray(draws - draws.mean(axis=0))

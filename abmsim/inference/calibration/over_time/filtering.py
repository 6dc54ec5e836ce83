"""The restart ensemble Kalman filter.

Each cycle takes in a fortnight of reports. It corrects the members' latest knots, and runs them
again from a snapshot with the same random numbers. No agent is ever edited, so every member is a
true run of its own scenario. The correction is made in several equal parts, each with the noise
inflated to match, since an epidemic is far from linear in its parameters.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from abmsim.experiments.trials import digest
from abmsim.inference.calibration.over_time.design import Design, Ensemble, centred_normal
from abmsim.inference.calibration.over_time.running import Run, Runner
from abmsim.inference.calibration.over_time.surveys import Survey, resampled
from abmsim.inference.calibration.over_time.weekly import Series
from abmsim.inference.reports import Floats

WINDOW = 4
"""How many of the latest knots a cycle corrects. The first cycle has that many fortnights."""

_PARTS, _FIRST_PARTS = 2, 6
_MOST_SCORE = 4.0


def kalman_update(
    states: Floats, predicted: Floats, observed: Floats, variances: Floats, rng: np.random.Generator
) -> Floats:
    """Return each member's row of `states`, moved towards its own noisy copy of the observed."""
    members = len(states)
    spread, scatter = states - states.mean(axis=0), predicted - predicted.mean(axis=0)
    total = scatter.T @ scatter / (members - 1) + np.diag(variances)
    misses = observed + np.sqrt(variances) * centred_normal(rng, predicted.shape) - predicted
    gain = np.linalg.solve(total, scatter.T @ spread / (members - 1))
    # Rounded, so that the last bits of a machine's linear algebra decide no run.
    return np.asarray(states + misses @ gain).round(8)


@dataclass(frozen=True)
class Filter:
    """Fits a design to some series. A cycle has the number of the knot at which it ends."""

    design: Design
    series: list[Series]
    members: int
    surveys: list[Survey]

    @property
    def cycles(self) -> range:
        """Every cycle."""
        last = len(self.design.knots) - 1
        return range(min(WINDOW, last), last + 1)

    def _span(self, cycle: int) -> tuple[int, int]:
        knots = self.design.knots
        after = 0 if cycle == self.cycles[0] else knots[cycle - 1]
        return after, min(knots[cycle], self.design.scenario.step_count)

    def steps_in(self, cycle: int) -> int:
        """Return about how many steps a cycle simulates."""
        after, until = self._span(cycle)
        parts, anchor = (_PARTS, self.design.knots[cycle - WINDOW]) if after else (_FIRST_PARTS, 0)
        return self.members * (until - after + parts * (until - anchor))

    def counts_digest(self, cycle: int) -> str:
        """Return a digest of all the reports that have a part in the members after a cycle."""
        until = self._span(cycle)[1]
        parts = (
            array[it.observed.ends <= until].astype("<f8").tobytes()
            for it in self.series
            for array in (it.observed.starts, it.observed.ends, it.data.counts)
        )
        surveys = [list(it) for it in self.surveys if it.step(self.design.scenario) <= until]
        return digest(f"{self.cycles[0]} {until} {surveys}".encode(), *parts)

    def means(self, ensemble: Ensemble, runs: list[Run]) -> list[Floats]:
        """Return [member, report] for each series: the means of the reports of some runs."""
        design, target = self.design, self.design.target
        values = [design.fixed_values(ensemble, member) for member in range(self.members)]
        values = [{k: v for k, v in it.items() if target.is_of_reporting(k)} for it in values]
        pairs = list(zip(runs, values, strict=True))
        return [
            np.array(
                [it.means(design.scenario, run.counts, target.scale, own) for run, own in pairs]
            )
            for it in self.series
        ]

    def fit(
        self, runner: Runner, known: dict[int, Ensemble], keep: Callable[[int, Ensemble], None]
    ) -> list[Run]:
        """Add the cycles that `known` lacks to it, and return the members' whole runs."""
        runs: list[Run] = []
        for cycle in (it for it in self.cycles if it not in known):
            rng = np.random.default_rng([self.design.target.seed, cycle])
            if cycle == self.cycles[0]:
                ensemble = self.design.prior(self.members, cycle + 1, rng)
            else:
                runs = runs or runner.run(known[cycle - 1], [cycle - WINDOW, cycle - 1])
                ensemble = self.design.extended(self._revived(known[cycle - 1], runs, rng), rng)
            ensemble, runs = self._corrected(runner, ensemble, cycle, rng)
            known[cycle], runs = self._surveyed(ensemble, runs, cycle, rng)
            keep(cycle, known[cycle])
            # The next cycle starts from the first two. An update may go back to the others.
            needed = [
                (cycle, cycle),
                *((it, it + 1 - WINDOW) for it in range(cycle - 2, cycle + 1)),
            ]
            kept = (runner.kept_at(known[it], knot) for it, knot in needed if it in known)
            runner.snapshots = {name: it for some in kept for name, it in some.items()}
        return runs or runner.run(known[self.cycles[-1]])

    def has_died_out(self, run: Run) -> bool:
        """Return whether nobody is infected at the end of a run."""
        scenario = self.design.scenario
        return not run.counts[-1, list(map(scenario.states.index, scenario.carrying_states))].any()

    def _revived(self, ensemble: Ensemble, runs: list[Run], rng: np.random.Generator) -> Ensemble:
        """Replace members that died out while the reports go on, by new branches of the others."""
        knot = ensemble.reseeds.shape[1] - 1
        after, until = self._span(knot + 1)
        is_lost = np.array(list(map(self.has_died_out, runs)))
        goes_on = any(
            it.data.counts[(after < it.observed.ends) & (it.observed.ends <= until)].any()
            for it in self.series
        )
        if not goes_on or is_lost.all() or not is_lost.any():
            return ensemble
        parents = np.arange(self.members)
        parents[is_lost] = np.resize(rng.permutation(np.flatnonzero(~is_lost)), is_lost.sum())
        return ensemble.branched(parents, is_lost)

    def _surveyed(
        self, ensemble: Ensemble, runs: list[Run], cycle: int, rng: np.random.Generator
    ) -> tuple[Ensemble, list[Run]]:
        """Draw the members anew, by how well they agree with the surveys of a cycle."""
        scenario, (after, until) = self.design.scenario, self._span(cycle)
        fits = [
            it.log_likelihood(np.array([it.share(scenario, run.counts) for run in runs]))
            for it in self.surveys
            if after < it.step(scenario) <= until
        ]
        if not fits:
            return ensemble, runs
        parents = resampled(np.sum(fits, axis=0), rng)
        is_copy = np.diff(parents, prepend=-1) == 0
        return ensemble.branched(parents, is_copy), [runs[it] for it in parents]

    def _corrected(
        self, runner: Runner, ensemble: Ensemble, cycle: int, rng: np.random.Generator
    ) -> tuple[Ensemble, list[Run]]:
        after, until = self._span(cycle)
        weeks = [it.weeks(self.design.knots[1], after, until) for it in self.series]
        pairs = list(zip(self.series, weeks, strict=True))
        observed = np.concatenate(
            [it.on_log_scale(own @ it.data.counts[: own.shape[1]]) for it, own in pairs]
        )
        variances = np.concatenate([it.variances(own) for it, own in pairs])
        parts = (_PARTS if after else _FIRST_PARTS) * bool(observed.size)
        first, ahead = cycle + 1 - WINDOW if after else 0, range(cycle + 1 - WINDOW, cycle + 1)
        runs = runner.run(ensemble, () if parts else ahead)
        for part in range(1, parts + 1):
            means = zip(pairs, self.means(ensemble, runs), strict=True)
            predicted = np.hstack([it.on_log_scale(mean @ own.T) for (it, own), mean in means])
            fixed, path = ensemble.fixed, ensemble.path.copy()
            states = np.hstack([fixed, path[..., first:].reshape(self.members, -1)])
            states = kalman_update(states, predicted, observed, parts * variances, rng)
            scores, knots = np.hsplit(states, [fixed.shape[1]])
            path[..., first:] = knots.reshape(*path.shape[:2], -1).clip(*self.design.bounds)
            # Later, new fixed values would need every run to start again from step 0.
            fixed = fixed if after else scores.clip(-_MOST_SCORE, _MOST_SCORE)
            ensemble = Ensemble(fixed, path, ensemble.reseeds)
            runs = runner.run(ensemble, [ahead[0], cycle] if part == parts else ())
        return ensemble, runs

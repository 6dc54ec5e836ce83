"""`abmsim.optimise`: the cheapest policy that keeps within the limits."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from abmsim.arguments import whole_number
from abmsim.decisions.findings import Findings, in_context
from abmsim.decisions.levers import Levers, Values
from abmsim.decisions.outcomes import Outcomes, check_outcomes, prepared, state_runs
from abmsim.diagnosis.warnings import announce, warnings_of_all
from abmsim.errors import InputError
from abmsim.experiments import summaries
from abmsim.experiments.analyses.custom import Analysis
from abmsim.experiments.analyses.custom_running import checked_analyses, raise_failures
from abmsim.experiments.analysis_outputs import AnalysisOutputs, files_of
from abmsim.experiments.scale import findings_in_people
from abmsim.experiments.trials import Trials
from abmsim.files.inputs import minding_inputs
from abmsim.files.results_folder import Writer
from abmsim.scenario import limits
from abmsim.scenario.loading import Changes, Source
from abmsim.scenario.saving import scenario_files
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.outcomes import COST
from abmsim.wording import aligned, amount

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FRESH, _MOST_ON_A_FRONT = 3, 8  # times the runs of a candidate; candidates that are judged again
_OWN_COLUMNS = (COST, "chance", "low", "high", "miss", "meets")


@dataclass(frozen=True, eq=False, repr=False)
class Optimisation(Findings):
    """The result of a search. Its `table` has the winner, or the trade-off, on new runs.

    Attributes:
        candidates: Every candidate that was tried, with its outcomes in the search's own runs.
        values: The levers of the winner: the cheapest that met the limits, or else the nearest.
        scenario: The scenario with the winner's values.
        analyses: By name, the `table` and `plot()` of each `abmsim.Analysis` that was given.
    """

    KIND = "optimisation"

    candidates: pd.DataFrame
    values: Values
    scenario: Scenario
    analyses: AnalysisOutputs

    def plot(self) -> "Figure":
        """Draw each candidate's cost against the outcome, and those that were judged again."""
        from abmsim.plots.decisions import plot_optimisation

        tried, judged = (
            findings_in_people(it, self.summary) for it in (self.candidates, self.table)
        )
        return plot_optimisation(tried, judged, self.summary)

    def _files(self) -> dict[str, Any]:
        return {
            **scenario_files(self.scenario),
            "candidates.csv": self.candidates,
            **super()._files(),
        }

    def _planned(self) -> list[str]:
        return [*super()._planned(), *files_of(self.analyses)]

    def write(self, writer: Writer) -> None:
        """Write the analyses, and then the search's own files."""
        self.analyses.write(writer)
        super().write(writer)

    def __repr__(self) -> str:
        table = findings_in_people(self.table, self.summary)
        table = table.drop(columns=["miss", "meets", "low", "high"], errors="ignore")
        cells = table.map(lambda it: amount(it) if isinstance(it, float) else it)
        head = "{scenario}: {candidates:,} candidates, {runs:,} runs each, seed {seed}".format(
            **self.summary
        )
        return "\n".join(
            [head, *aligned([list(table), *cells.astype(str).to_numpy()]), *self.notes]
        )


@minding_inputs()
def optimise(
    scenario: Source,
    vary: Mapping[str, Any],
    *,
    chance: float = 0.9,
    against: str | None = None,
    candidates: int = 60,
    runs: int = 20,
    changes: Changes = None,
    steps: int | None = None,
    analyses: Sequence[Analysis] = (),
    **options: Any,
) -> Optimisation:
    """Search for the cheapest values of some levers that keep the outcomes within their limits.

    Args:
        scenario: A bundled name, a path or a mapping. It must have costs.
        vary: For each key a tuple (low, high), or a list of choices. An intervention may be
            [False, True], for off and on.
        chance: The share of runs that must keep within all the limits.
        against: An outcome to trade off against the cost, with or without limits.
        candidates: How many to try.
        runs: The runs of each, on the same random numbers for all.
        changes: New values that are not varied.
        steps: How many steps, in place of the scenario's own number.
        analyses: Objects of subclasses of `abmsim.Analysis`. They get new runs of the winner, three
            times `runs`.
        **options: `limits`, `uncertain`, `posterior` and `onward`; `seed`, `threads`, `scheduler`,
            `out`, `overwrite`, `resume` and `progress`.
    """
    named = checked_analyses(analyses)
    base, uncertainty, search = prepared(scenario, vary, changes, steps, options)
    if not (base.costs or base.daily_costs):
        raise InputError(f"{base.name}: has no costs. Add [costs], or a cost_per_day.")
    if not base.limits and against is None:
        raise InputError("Give --limit OUTCOME=MOST, or --against OUTCOME for a trade-off.")
    if isinstance(chance, bool) or not isinstance(chance, Real) or not 0 < float(chance) <= 1:
        raise InputError(f"--chance: must be above 0 and at most 1, not {chance!r}.")
    if against is not None and not isinstance(against, str):
        raise InputError(f"against: takes the name of one outcome, not {against!r:.60}.")
    seed = search.seed_for(Optimisation.KIND, base)
    base, names = (
        base.with_town_of(seed),
        list(dict.fromkeys([COST, *filter(None, [against]), *base.limits])),
    )
    check_outcomes(base, names)
    if against == COST:
        raise InputError("--against: names what is traded against the cost. Give another outcome.")
    target = Outcomes(base, seed, names)
    levers = Levers(vary, target.scenario_with)
    for key in (key for key in vary if key in (*_OWN_COLUMNS, *names, *base.uncertain_keys)):
        raise InputError(
            f"--vary {key}: is uncertain, or a column of the results. Rename or fix it."
        )
    uncertainty.require_same_past(levers.ends)
    candidates, runs = (
        whole_number("candidates", candidates, 2, 10**4),
        whole_number("runs", runs, 1, 10**6),
    )
    again = _FRESH * runs * (min(_MOST_ON_A_FRONT, candidates) if against else 1)
    state_runs(
        budget := candidates * runs + again,
        f"{candidates:,} candidates of {runs:,}, and up to {again:,} fresh",
    )
    announce(warnings := warnings_of_all([("", base)]))
    summary = {
        "scenario": base.name,
        "seed": seed,
        "vary": levers.described,
        "limits": dict(base.limits),
    }
    summary |= {"chance": float(chance), "against": against, "candidates": candidates, "runs": runs}
    planned = [*scenario_files(base), "candidates.csv", "optimisation.csv", "optimisation.png"]
    planned += files_of(named)
    asked, scenarios = summary | {"optuna": version("optuna")}, [base, *levers.ends]
    with search.trials(
        Optimisation.KIND, asked, planned, target.simulate, scenarios, budget
    ) as simulate:
        judge = _Judge(
            simulate, target, list(vary), float(chance), runs, [COST, *filter(None, [against])]
        )
        levers.search(judge, candidates, len(judge.objectives), seed)
        tried = pd.DataFrame(judge.rows)
        chosen = [judge.tried[index] for index in _best(tried, against)]
        table = pd.DataFrame(judge.judged(chosen, range(runs, runs + _FRESH * runs)))
        summary |= {
            "found": bool(tried["meets"].any()),
            "holds": bool(table["meets"][0]),
            "warnings": warnings,
        }
        summary, notes = in_context(base, names, summary, _notes(summary, table))
        winner = target.scenario_with(chosen[0])
        # Another seed, as the search's own runs favour the winner.
        new_runs = {"runs": _FRESH * runs, "seed": (seed + 1) % limits.SEED}
        outputs = search.analyse_new_runs(named, simulate.writer, winner, **new_runs)
        summary = outputs.listed_in(summary)
        result = Optimisation(table, summary, notes, tried, chosen[0], winner, outputs)
        if simulate.writer is not None:
            result.write(simulate.writer)
    raise_failures(result.analyses, named, search.out)
    return result


class _Judge:
    """Runs candidates, all on the same runs, and keeps a row for each."""

    def __init__(
        self,
        simulate: Trials,
        target: Outcomes,
        keys: list[str],
        chance: float,
        runs: int,
        objectives: list[str],
    ) -> None:
        self._simulate, self._names, self._keys = simulate, target.names, keys
        self._chance, self._runs, self.objectives = chance, runs, objectives
        self.tried: list[Values] = []
        self.rows: list[dict[str, Any]] = []

    def judged(self, candidates: list[Values], runs: range) -> list[dict[str, Any]]:
        """Return each candidate's mean outcomes, and its chance of keeping within the limits."""
        found = np.array(self._simulate([(run, it) for it in candidates for run in runs]))
        rows = []
        for values, own in zip(
            candidates, found.reshape(len(candidates), len(runs), -1), strict=True
        ):
            outcomes, excess = np.split(own, [len(self._names)], axis=1)
            row = {key: values.get(key) for key in self._keys}
            row |= dict(zip(self._names, outcomes.mean(axis=0).tolist(), strict=True))
            worst = np.sort(excess.max(axis=1)) if excess.size else np.zeros(len(runs))
            miss = float(worst[math.ceil(self._chance * len(runs) - 1e-9) - 1])
            kept = summaries.chance(pd.Series(worst <= 0)) if excess.size else {}
            rows.append(row | kept | {"miss": max(miss, 0), "meets": miss <= 0})
        return rows

    def __call__(self, candidates: list[Values]) -> list[tuple[list[float], list[float]]]:
        new = [it for at, it in enumerate(candidates) if it not in (*self.tried, *candidates[:at])]
        self.rows += self.judged(new, range(self._runs)) if new else []
        self.tried += new
        rows = (self.rows[self.tried.index(it)] for it in candidates)
        return [([row[name] for name in self.objectives], [row["miss"]]) for row in rows]


def _best(tried: pd.DataFrame, against: str | None) -> list[int]:
    """Return the winner's row; and for a trade-off, others that none beats on both counts."""
    ranked = tried.sort_values(["miss", COST, *filter(None, [against])], kind="stable")
    if against is None or not ranked["meets"].any():
        return [ranked.index[0]]
    outcomes = ranked[against][ranked["meets"]]
    front = outcomes.index[outcomes < outcomes.cummin().shift(fill_value=math.inf)]
    return list(
        front[np.unique(np.linspace(0, len(front) - 1, _MOST_ON_A_FRONT).round().astype(int))]
    )


def _notes(summary: Mapping[str, Any], table: pd.DataFrame) -> tuple[str, ...]:
    fresh = _FRESH * summary["runs"]
    notes = [f"Those are means of {fresh:,} fresh runs, since a search favours lucky candidates."]
    if summary["limits"]:
        chance, low, high = table.iloc[0][["chance", "low", "high"]]
        kept = f"keeps the limits in {chance:.0%} of those (95% interval {low:.0%} to {high:.0%})"
        wanted = f"{summary['chance']:.0%}"
        if not summary["found"]:
            notes.append(
                f"No candidate met the limits in {wanted} of its runs. The nearest {kept}."
            )
        elif summary["holds"]:
            notes.append(f"The cheapest {kept}.")
        else:
            notes.append(f"The cheapest {kept}: short of {wanted}. Raise --runs, or --chance.")
    return tuple(notes)

"""`abmsim.sensitivity`: which parameters an outcome depends on most."""

from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from abmsim.arguments import whole_number
from abmsim.decisions import indices
from abmsim.decisions.findings import Findings, in_context
from abmsim.decisions.outcomes import Outcomes, check_outcomes, prepared, state_runs
from abmsim.diagnosis.warnings import announce, warnings_of_all
from abmsim.errors import InputError, suggestion
from abmsim.experiments.measures import measures_of
from abmsim.experiments.ranges import checked_ends
from abmsim.experiments.scale import Scale, findings_in_people
from abmsim.files.inputs import minding_inputs
from abmsim.scenario.loading import Changes, Source
from abmsim.scenario.saving import to_document
from abmsim.scenario.sections.outcomes import COST
from abmsim.scenario.sections.traits import quantiles
from abmsim.wording import aligned, amount

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SAMPLES = {"sobol": 256, "morris": 20}
_MOST_KEYS, _MOST_FOR_SOBOL, _MOST_PRINTED = 100, 10, 4
_TAIL = 0.01  # of a distribution, which Morris's lowest and highest levels leave out


class Sensitivity(Findings):
    """Sensitivity indices, as a `table` with a row for each `outcome` and `parameter` or chance."""

    KIND = "sensitivity"

    def plot(self) -> "Figure":
        """Draw each parameter's indices or effect, for each outcome."""
        from abmsim.plots.decisions import plot_sensitivity

        return plot_sensitivity(findings_in_people(self.table, self.summary), self.summary)

    def __repr__(self) -> str:
        titles = ["first", "total"] if "total" in self.table else ["effect"]
        show = amount if titles == ["effect"] else "{:z.2f}".format
        rows = [["outcome", "parameter", *(f"{it} (95% interval)" for it in titles)]]
        for _, row in findings_in_people(self.table, self.summary).iterrows():
            if row["outcome"] in self.table["outcome"].unique()[:_MOST_PRINTED]:
                cells = (
                    f"{show(row[it])} ({show(row[f'{it}_low'])} to {show(row[f'{it}_high'])})"
                    for it in titles
                )
                rows.append([row["outcome"], row["parameter"], *cells])
        head = "{scenario}: {method}, {runs:,} runs, seed {seed}".format(**self.summary)
        return "\n".join([head, *aligned(rows), *self.notes])


@minding_inputs()
def sensitivity(
    scenario: Source,
    vary: Mapping[str, tuple[float, float]] | None = None,
    *,
    outcomes: Sequence[str] | None = None,
    method: str | None = None,
    samples: int | None = None,
    changes: Changes = None,
    steps: int | None = None,
    **options: Any,
) -> Sensitivity:
    """Find the share of each outcome's variance that each key explains, and that of chance.

    Args:
        scenario: A bundled name, a path or a mapping.
        vary: The range of each parameter or dotted path. By default, the scenario's [uncertain].
        outcomes: By default, those that a run reports.
        method: "sobol" or, the default for more than 10 keys, "morris".
        samples: Sobol's base samples, a power of 2; or Morris's trajectories.
        changes: New values that are not varied.
        steps: How many steps, in place of the scenario's own number.
        **options: `seed`, `threads`, `scheduler`, `out`, `overwrite`, `resume` and `progress`.
    """
    for name in options.keys() & {"limits"}:
        raise InputError(f"{name}: play no part in a sensitivity analysis. Leave them out.")
    if options.pop("analyses", None):
        raise InputError(
            "analyses: a sensitivity analysis has no one scenario whose runs they could read. "
            "Give them to abmsim.sweep, or to abmsim.run with uncertain=."
        )
    base, uncertainty, search = prepared(scenario, vary, changes, steps, options)
    seed = search.seed_for(Sensitivity.KIND, base)
    base = base.with_town_of(seed)
    usual = ["infections", "peak", *["deaths"] * bool(base.dead), *measures_of(base)]
    usual += [COST] * bool(base.costs or base.daily_costs)
    wanted: Any = outcomes or usual
    is_several = isinstance(wanted, Iterable) and not isinstance(wanted, str)
    check_outcomes(base, names := [*wanted] if is_several else [wanted])
    target = Outcomes(base, seed, names)
    ranges = vary or {
        key: quantiles(it, np.array([_TAIL, 1 - _TAIL])).tolist()
        for key, it in base.uncertain.items()
    }
    ends, _ = checked_ends(ranges, _MOST_KEYS, target.scenario_with, whole_ends=bool(vary))
    uncertainty.require_same_past(ends)
    spreads: Any = (
        {key: list(map(float, it)) for key, it in vary.items()} if vary else base.uncertain
    )
    keys, method = (
        list(spreads),
        method or ("sobol" if len(spreads) <= _MOST_FOR_SOBOL else "morris"),
    )
    if not isinstance(method, str) or method not in _SAMPLES:
        raise InputError(
            f"--method: unknown method '{method}'. {suggestion(str(method), _SAMPLES)}"
        )
    samples = whole_number("samples", _SAMPLES[method] if samples is None else samples, 4, 2**22)
    if method == "sobol" and samples & samples - 1:
        raise InputError(f"--samples: must be a power of 2, such as {1 << samples.bit_length()}.")
    points = len(keys) + 1 + (method == "sobol")
    state_runs(runs := 2 * samples * points, f"{samples:,} samples of {points} points, each twice")
    announce(warnings := warnings_of_all([("", base)]))
    ranks = indices.design(method, keys, samples, seed)
    values = {
        key: quantiles(
            it, ranks[..., index] if isinstance(it, list) else _inside(ranks[..., index], method)
        )
        for index, (key, it) in enumerate(spreads.items())
    }
    trials = [
        (2 * sample + repeat, {key: float(it[sample, point]) for key, it in values.items()})
        for sample, point, repeat in np.ndindex(samples, points, 2)
    ]
    summary = {
        "scenario": base.name,
        "seed": seed,
        "method": method,
        "samples": samples,
        "runs": runs,
    }
    summary |= {"vary": {key: to_document(it) for key, it in spreads.items()}, "outcomes": names}
    asked, planned = summary | {"SALib": version("SALib")}, ["sensitivity.csv", "sensitivity.png"]
    with search.trials(
        Sensitivity.KIND, asked, planned, target.simulate, [base, *ends], runs
    ) as simulate:
        found = np.array(simulate(trials)).reshape(samples, points, 2, -1).transpose(3, 2, 0, 1)
        others = [key for key in base.uncertain_keys if key not in keys]
        notes = [f"The uncertainty about {', '.join(others)} counts as chance."] * bool(others)
        table = _table(
            method, keys, ranks, dict(zip(names, found, strict=False)), notes, Scale.of(base)
        )
        result = Sensitivity(
            table, *in_context(base, names, summary | {"warnings": warnings}, notes)
        )
        if simulate.writer is not None:
            result.write(simulate.writer)
    return result


def _inside(ranks: Any, method: str) -> Any:
    tail = _TAIL if method == "morris" else 1e-9
    return tail + ranks * (1 - 2 * tail)


def _table(
    method: str, keys: list[str], ranks: Any, found: dict[str, Any], notes: list[str], scale: Scale
) -> pd.DataFrame:
    rows = []
    for name, twice in found.items():
        if not np.ptp(twice if method == "morris" else twice[..., [0, -1]]):
            usual = scale.people(twice.flat[0], name)
            notes.append(f"{name} is {amount(usual)} in nearly every run, so it has no rows.")
            continue
        own = (
            indices.morris_rows(keys, ranks, twice)
            if method == "morris"
            else indices.sobol_rows(keys, twice)
        )
        rows += [{"outcome": name, **row} for row in own]
    if not rows:
        raise InputError("No outcome varies at all. Give wider ranges, or more steps.")
    return pd.DataFrame(rows)

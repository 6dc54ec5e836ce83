"""Checks of a scenario's own outcomes, and of its breakdown."""

from abmsim.scenario.checks.population import check_bands
from abmsim.scenario.checks.responses import check_counts
from abmsim.scenario.checks.values import StatedValues
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections import outcomes
from abmsim.scenario.sections.base import KeyProblem, check_names

RESULT_COLUMNS = ("run", "step", "scenario", "people", "ended", "died_out", outcomes.NEW_INFECTIONS)
LINE_LIST_COLUMNS = ("run", "id", "infected", "origin", "setting", "infector", "serial_interval")
SUMMARY_COLUMNS = ("outcome", "mean", "median", "q05", "q95", "base", "policy", "low", "high")


def outcome_names(scenario: Scenario) -> list[str]:
    """Return the outcomes that a scenario may name. One that no policy counts is 0."""
    brought = [*outcomes.TOTAL_OF.values(), *scenario.series_of_policies]
    return [*outcomes.USUAL_OUTCOMES, *scenario.outcomes, *brought]


def check_outcomes(scenario: Scenario) -> None:
    """Raise `KeyProblem` at the first mistake in [outcomes] or [breakdown]."""
    taken = [
        *RESULT_COLUMNS,
        *outcomes.USUAL_OUTCOMES,
        *outcomes.TOTAL_OF,
        *outcomes.TOTAL_OF.values(),
    ]
    for name, outcome in scenario.outcomes.items():
        key, named = f"outcomes.{name}.{outcome.measure}", getattr(outcome, outcome.measure)
        if name in taken or (outcome.is_series and scenario.is_count(name)):
            raise KeyProblem(f"outcomes.{name}", "is already a column of the results. Rename it.")
        if outcome.absent is not None:
            check_names(key, [outcome.absent], scenario.all_settings, "setting")
        elif outcome.sum is not None:
            earlier = [*scenario.outcomes][: [*scenario.outcomes].index(name)]
            check_names(key, outcome.sum, earlier, "earlier outcome")
        elif outcome.entries is None and len(named) == 1 and not outcome.is_by_person:
            known = [*scenario.states, *scenario.totals, *scenario.series_names]
            check_names(key, named, known, "state, total or series")
        else:
            check_counts(scenario, key, named)
        StatedValues.declared(scenario).check(f"outcomes.{name}.above", outcome.above or 0)
        in_a_run = StatedValues.declared(scenario, in_a_run=True)
        in_a_run.read(f"outcomes.{name}.where", outcome.where or 0, personal=True)
        in_a_run.check(f"outcomes.{name}.weight", outcome.weight or 0, personal=True)
    if (listing := scenario.line_list) is not None:
        check_counts(scenario, "line_list.onset", filter(None, [listing.onset]))
        titles = [*LINE_LIST_COLUMNS, *(it for it in scenario.listed_columns if it != "id")]
        for title in {*titles} & {*scenario.states} or {
            it for it in titles if titles.count(it) > 1
        }:
            raise KeyProblem("line_list", f"would have two columns '{title}'. Rename one.")
    if (breakdown := scenario.breakdown) is None:
        return
    if scenario.is_count(breakdown.by) or breakdown.by in (
        *taken,
        *SUMMARY_COLUMNS,
        *scenario.outcomes,
    ):
        raise KeyProblem("breakdown.by", "is already a column of the results. Rename it.")
    if breakdown.bands is not None:
        if breakdown.by == outcomes.GROUP and scenario.groups:
            raise KeyProblem("breakdown.bands", "a floor plan's groups have none. Remove them.")
        check_bands(scenario, "breakdown", breakdown.by, breakdown.bands)

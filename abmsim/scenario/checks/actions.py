"""Checks of the series that an action written in Python counts."""

from abmsim.scenario.checks.outcomes import RESULT_COLUMNS, SUMMARY_COLUMNS
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections import outcomes
from abmsim.scenario.sections.base import KeyProblem, check_names
from abmsim.scenario.sections.extensions import PythonAction

_OF_RESULTS = (
    *(
        *RESULT_COLUMNS,
        *SUMMARY_COLUMNS,
        *outcomes.USUAL_OUTCOMES,
        outcomes.NEW_DEATHS,
        outcomes.COST,
    ),
    *(*outcomes.TOTAL_OF, *outcomes.TOTAL_OF.values(), "date", "place"),
)


def check_action_series(scenario: Scenario, key: str, action: PythonAction) -> None:
    """Check that no series of an action has a name that the results use for something else."""
    check_names(f"{key}.counts", action.counts, action.counts, "series")
    taken = {
        "a column of the results": _OF_RESULTS,
        "a state or total": [*scenario.states, *scenario.totals],
        "an outcome": [*scenario.outcomes],
        "a parameter": [*scenario.parameters],
        "the column of the breakdown": [scenario.breakdown.by] if scenario.breakdown else [],
    }
    for owner, names in taken.items():
        for name in (name for name in action.counts if name in names):
            raise KeyProblem(
                f"{key}.counts", f"'{name}' is already the name of {owner}. Choose another."
            )

"""What a scenario counts besides its states: series, outcomes of its own, and a breakdown."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from abmsim.scenario.sections.bands import Bands
from abmsim.scenario.sections.base import KeyProblem, NameList, Names, Section
from abmsim.scenario.sections.guarantees import EVERYTHING, Guarantee
from abmsim.scenario.sections.quantities import Condition, Quantity

NEW_INFECTIONS, NEW_DEATHS = "new_infections", "new_deaths"
TESTS, REPORTED, TRACED, DOSES = EVENT_SERIES = ("tests", "reported", "traced", "doses")
ISOLATED, QUARANTINED = LEVEL_SERIES = ("isolated", "quarantined")
"""The series that policies count: events in a step, and people during it."""

FALSE_POSITIVES = "false_positives"

TOTAL_OF = {it: it for it in EVENT_SERIES} | {
    ISOLATED: "isolation_days",
    QUARANTINED: "quarantine_days",
}
"""The outcome that is the total of each series that policies count."""

USUAL_OUTCOMES = ("infections", "attack_rate", "peak", "peak_step", "deaths")
COST = "cost"
"""The outcome that prices give."""

GROUP = "group"
"""The column that has the groups of a floor plan."""

_MEASURES = ("entries", "absent", "peak", "total", "final", "days", "sum")


def in_force_series(policy: str) -> str:
    """Return the name of the series that is 1 while a policy with a daily cost is in force."""
    return f"{policy} in force"


def covered_series(policy: str) -> str:
    """Return the name of the series of the people covered by a policy that is priced by person."""
    return f"{policy} covers"


def own_series(policy: str, series: str) -> str:
    """Return the name of one policy's part of a series."""
    return f"{policy}.{series}"


class Outcome(Section):
    """One number for each run. It has one of these keys.

    Attributes:
        entries: How many entered these states. It is a series too.
        absent: The days that people were kept out of this setting. It is a series too.
        peak: The highest count of some states, or of a series.
        total: The days spent in some states, or the sum of a series of events.
        final: The last count of some states, or of a series.
        days: The days on which the count of some states is `above` an amount, by default 0.
        sum: Other outcomes, which are added up.
        above: The threshold for `days`.
        where: Only people who meet this condition count. It is then a series too.
        weight: What each person counts for, as a formula. It is then a series too.
        discount: The yearly rate by which later steps count less, such as 0.03.
    """

    entries: Names | None = None
    absent: str | None = None
    peak: Names | None = None
    total: Names | None = None
    final: Names | None = None
    days: Names | None = None
    sum: Names | None = None
    above: Quantity | None = None
    where: Condition | None = None
    weight: Quantity | None = None
    discount: Annotated[float, Field(ge=0, le=1)] | None = None

    @model_validator(mode="after")
    def _has_one_measure(self) -> Self:
        if sum(getattr(self, key) is not None for key in _MEASURES) != 1:
            raise ValueError(f"needs just one of: {', '.join(_MEASURES)}.")
        if self.above is not None and self.days is None:
            raise KeyProblem("above", "goes with days. Remove it.")
        if self.is_by_person and self.measure in ("absent", "sum"):
            raise KeyProblem("where" if self.where else "weight", f"cannot go with {self.measure}.")
        if self.discount is not None and self.measure in ("peak", "final", "sum"):
            raise KeyProblem("discount", f"is for what adds up over time, and not {self.measure}.")
        return self

    @property
    def measure(self) -> str:
        """The one key of the outcome that says what is measured."""
        return next(key for key in _MEASURES if getattr(self, key) is not None)

    @property
    def is_series(self) -> bool:
        """Whether a run counts it step by step, under its own name."""
        return self.measure in ("entries", "absent") or self.is_by_person

    @property
    def is_by_person(self) -> bool:
        """Whether it looks at each person, for a condition or a weight."""
        return self.where is not None or self.weight is not None

    def guarantees(self) -> Guarantee:
        """Return its guarantees. Absences and what goes by person are counted between steps."""
        counted = EVERYTHING.without(
            Guarantee.IDLE_WITHOUT_SOURCES, when=self.absent or self.is_by_person
        )
        return counted.without(Guarantee.PASSIVE, when=self.is_by_person)


class Breakdown(Section):
    """Counts are also kept for each value, or each band, of a column.

    Attributes:
        by: The column, such as age.
        bands: The lower ends of its bands, or the names in the column.
    """

    by: str
    bands: Bands | None = None


class LineList(Section):
    """A row for each infection, with the time of each stage. It turns the record on.

    Attributes:
        onset: The state or total whose entry is the onset of symptoms, for serial intervals.
        household: The column of households. By default it is "household", if there is one.
        columns: More columns of the people. Any id, age, place and household come by themselves.
    """

    onset: str | None = None
    household: str | None = None
    columns: NameList = Field(default_factory=list)

    def guarantees(self) -> Guarantee:
        """Return the guarantees of a list that looks for changes of state after every step."""
        return EVERYTHING.without(Guarantee.PASSIVE)

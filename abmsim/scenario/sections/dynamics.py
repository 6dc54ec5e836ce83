"""What formulas read besides parameters: data over time, stocks, and functions from Python."""

from typing import Annotated, Literal

from pydantic import Field, PlainValidator

from abmsim.scenario.sections.among import checked_labels
from abmsim.scenario.sections.base import AlsoGivenAs, Section, optional
from abmsim.scenario.sections.extensions import NamedCode
from abmsim.scenario.sections.guarantees import EVERYTHING, Guarantee
from abmsim.scenario.sections.quantities import Quantity, SignedQuantity


def _label(given: object) -> str:
    if isinstance(given, list):
        raise ValueError('must be one name or value, such as "France".')
    return checked_labels(given)[0]


class Data(Section):
    """A column of a table, by date or by day, with straight lines between its rows.

    Attributes:
        file: A CSV file or a workbook.
        column: The column of values. It is needed if the table has several.
        time: The column of dates, or of days since step 0. By default it is found by itself.
        rows: The rows to read, as a value for each of some columns: { country = "France" }.
        each: The word place, or a column of the places or the agents, if the table has values for
            each of those.
        sheet: The sheet of a workbook.
        date_order: The order of day, month and year, if the dates leave that open.
        calendar: The calendar, if the dates leave that open.
        decimal: The decimal mark, if the numbers leave that open.
    """

    file: str
    column: str | None = None
    time: str | None = None
    rows: dict[str, Annotated[str, PlainValidator(_label), AlsoGivenAs(int)]] = Field(
        default_factory=dict
    )
    each: str | None = None
    sheet: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    calendar: Literal["gregorian", "jalali"] | None = None
    decimal: Literal[".", ","] | None = None

    def guarantees(self) -> Guarantee:
        """Return every guarantee: what data do to a run depends on the formulas that read them."""
        return EVERYTHING


class Stock(Section):
    """A shared amount with a rate of change, such as bacteria in water. It is a series too.

    Attributes:
        start: Its amount at step 0.
        change: Its rate of change, a day. A rule can also use it up.
        each: The word place, or another column, to keep one for each value of that. `count` then
            counts only the people there.
        may_run_out: Whether it stops at 0. By default, falling below 0 is an error.
    """

    start: Quantity = 0
    change: SignedQuantity = 0
    each: str | None = None
    may_run_out: bool = optional(False)

    def guarantees(self) -> Guarantee:
        """Return the guarantees of an amount that changes whether or not anybody is infectious."""
        return EVERYTHING.without(Guarantee.IDLE_WITHOUT_SOURCES)


class Function(Section):
    """A Python function of numbers, which formulas can call. It is compiled with Numba.

    Attributes:
        code: The function. A saved scenario has only its name, and cannot run without it.
    """

    code: NamedCode

    def guarantees(self) -> Guarantee:
        """Return every guarantee: it sees nothing of a run but its arguments."""
        return EVERYTHING

"""What a part of a scenario declares to be true of itself, so that shortcuts are safe with it.

A section that declares nothing turns every shortcut off. `engine/tables/shortcuts.py` says which
shortcut needs what.
"""

from enum import Flag, auto


class Guarantee(Flag):
    """A fact about a setting, a value or a policy.

    Attributes:
        IDLE_WITHOUT_SOURCES: In a step with no source it exposes nobody, changes nobody's state,
            counts nothing and has nothing to carry forward.
        STEADY_STRENGTHS: It changes a source's strength only along with their state or absence.
        UNIT_STRENGTHS: It leaves every source's strength at 1.
        BOUNDED_CHANCES: It raises no chance above the bounds that the tables and settings give.
        KEEPS_NOBODY_AWAY: It neither starts nor ends a person's absence while the tables stand.
        PASSIVE: It has no work between steps, except to answer a request for a transition.
        SAME_SCENARIO_IN_EVERY_RUN: It gives every run the same keys and the same columns.
        SAME_TABLES_IN_EVERY_RUN: Its tables take nothing from a run's draws or its course.
        ANY_ROW_ORDER: It never takes a person's id for their row in the arrays.
        NAMES_CONTACTS: It can say who infected whom, and who met whom. Tracing, `r0` and the
            chains of infection need that of a setting.
    """

    NONE = 0
    IDLE_WITHOUT_SOURCES = auto()
    STEADY_STRENGTHS = auto()
    UNIT_STRENGTHS = auto()
    BOUNDED_CHANCES = auto()
    KEEPS_NOBODY_AWAY = auto()
    PASSIVE = auto()
    SAME_SCENARIO_IN_EVERY_RUN = auto()
    SAME_TABLES_IN_EVERY_RUN = auto()
    ANY_ROW_ORDER = auto()
    NAMES_CONTACTS = auto()

    def without(self, *others: "Guarantee", when: object = True) -> "Guarantee":
        """Return these guarantees less some others, if `when` is true."""
        left = self
        for other in others if when else ():
            left &= ~other
        return left


EVERYTHING = ~Guarantee.NONE

OF_A_POLICY = EVERYTHING.without(Guarantee.IDLE_WITHOUT_SOURCES, Guarantee.SAME_TABLES_IN_EVERY_RUN)
"""The most that a policy can guarantee: it may start at any time, and changes the tables."""

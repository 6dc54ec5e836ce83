"""Policies: what changes, and when."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from abmsim.scenario.sections.base import AlsoGivenAs, KeyProblem, NameList, Names
from abmsim.scenario.sections.extensions import PythonAction
from abmsim.scenario.sections.guarantees import OF_A_POLICY, Guarantee
from abmsim.scenario.sections.quantities import Duration, Quantity, evaluate
from abmsim.scenario.sections.responses import (
    Capacity,
    Closure,
    Testing,
    Tracing,
    Travel,
    Vaccination,
)
from abmsim.scenario.sections.rules import Rule
from abmsim.scenario.sections.timing import Point, Timed
from abmsim.scenario.sections.traits import NewValue


class Change(Timed):
    """Gives parameters or traits new values, multiplies them, or has them follow a table.

    Attributes:
        kind: Change a value.
        set: New values. By parameter or trait.
        scale: Multiply values. By parameter or trait.
        table: Follow a table. Points of a time and a value, or the name of data, by parameter or
            trait.
    """

    kind: Literal["change"]
    set: dict[str, NewValue] = Field(default_factory=dict)
    scale: dict[str, Quantity] = Field(default_factory=dict)
    table: dict[str, Annotated[list[Point], Field(min_length=1), AlsoGivenAs(str)]] = Field(
        default_factory=dict
    )

    @model_validator(mode="before")
    @classmethod
    def _data_are_set(cls, keys: Any) -> Any:
        """Following data is setting the value to a formula that names them."""
        tables, given = (
            keys.get(it, {}) if isinstance(keys, dict) else 0 for it in ("table", "set")
        )
        if not (isinstance(tables, dict) and isinstance(given, dict)):
            return keys
        data = {
            name: it for name, it in tables.items() if isinstance(it, str) and name not in given
        }
        points = {name: it for name, it in tables.items() if name not in data}
        return keys | {"set": given | data, "table": points} if data else keys

    @property
    def changed(self) -> list[str]:
        """The parameters and traits that it changes."""
        return [*self.set, *self.scale, *self.table]

    @model_validator(mode="after")
    def _changes_each_once(self) -> Self:
        if not (names := self.changed):
            raise ValueError("changes nothing. Give set, scale or table.")
        for key, given in (("table", self.table), ("scale", self.scale)):
            for name in given:
                if names.count(name) > 1:
                    raise KeyProblem(f"{key}.{name}", "is changed twice. Use two interventions.")
        return self

    def targets(self, values: Mapping[Any, Any]) -> dict[str, Any]:
        """Return `set`, with each formula worked out."""
        return {
            name: evaluate(given, values) if isinstance(given, str) else given
            for name, given in self.set.items()
        }

    def guarantees(self, is_in_force: bool = True) -> Guarantee:
        """Return a change's guarantees. A local weight weakens the sources who live there."""
        return OF_A_POLICY.without(Guarantee.UNIT_STRENGTHS, when=is_in_force and self.is_local)


class Masks(Timed):
    """A share of people wear masks, which stop the given shares of transmission in `settings`.

    They take them off in the zones `off_in` of a floor plan.

    Attributes:
        kind: Masks.
        share: Share of people in masks. From 0 to 1.
        protects_wearer: Protection of the wearer. The share of transmission stopped. Such as 0.3.
        protects_others: Protection of others. The share of transmission stopped. Such as 0.5.
        settings: Where they are worn. By default, everywhere.
        off_in: Zones where they come off.
    """

    kind: Literal["masks"]
    share: Quantity = 1
    protects_wearer: Quantity
    protects_others: Quantity
    settings: Names | None = None
    off_in: Names | None = None

    def guarantees(self, is_in_force: bool = True) -> Guarantee:
        """Return the guarantees of masks, which weaken sources, and may come off as people move."""
        worn = OF_A_POLICY.without(Guarantee.UNIT_STRENGTHS, when=is_in_force)
        return worn.without(Guarantee.STEADY_STRENGTHS, when=is_in_force and self.off_in)


class Isolation(Timed):
    """Each spell in `states` is detected by chance; after `delay` the agent leaves `settings`.

    Attributes:
        kind: Isolate cases.
        states: Who can be detected.
        detection: Share that is detected. From 0 to 1. Such as 0.5.
        delay: Delay until isolation.
        duration: Length of isolation. Such as 7 days.
        settings: Where they stay away from. By default, everywhere.
    """

    kind: Literal["isolation"]
    states: Names
    detection: Quantity
    delay: Duration = 0
    duration: Duration
    settings: Names | None = None

    def guarantees(self, is_in_force: bool = True) -> Guarantee:
        """Return the guarantees of isolation, whose spells may outlast the policy."""
        return OF_A_POLICY.without(Guarantee.KEEPS_NOBODY_AWAY)


class Mobility(Timed):
    """A share of people keep only the given shares of their moves, and of their long moves.

    Attributes:
        kind: Limit movement.
        share: Share of people who comply. From 0 to 1.
        moves: Share of moves kept. From 0 to 1.
        long_moves: Share of long moves kept. From 0 to 1.
    """

    kind: Literal["mobility"]
    share: Quantity = 1
    moves: Quantity = 1
    long_moves: Quantity = 1

    def guarantees(self, is_in_force: bool = True) -> Guarantee:
        """Return the guarantees of a policy that only changes the tables."""
        return OF_A_POLICY


class Doses(Timed):
    """At most `per_day` agents a day take these transitions, in order of a trait.

    Attributes:
        kind: Limit daily doses.
        transitions: Transitions that need a dose. Pairs of states.
        per_day: Doses a day.
        priority: Who goes first. A trait. By default, lots are drawn.
        first: Which values go first.
    """

    kind: Literal["doses"]
    transitions: list[Annotated[list[str], Field(min_length=2, max_length=2)]] = Field(min_length=1)
    per_day: Quantity
    priority: str | None = None
    first: Literal["highest", "lowest"] = "highest"

    def guarantees(self, is_in_force: bool = True) -> Guarantee:
        """Return the guarantees of a policy that has a daily number to keep track of."""
        return OF_A_POLICY.without(Guarantee.PASSIVE, when=is_in_force)


class Imports(Timed):
    """Infects `per_day` people a day from outside. They go from a state in `from` to `to`.

    Attributes:
        kind: Import cases.
        per_day: Cases a day. Such as 1.
        source: States that they leave.
        to: State that they enter.
    """

    kind: Literal["imports"]
    per_day: Quantity
    source: Names = Field(alias="from")
    to: str

    def guarantees(self, is_in_force: bool = True) -> Guarantee:
        """Return the guarantees of a policy that has a daily number to keep track of."""
        return OF_A_POLICY.without(Guarantee.PASSIVE, when=is_in_force)


class ZoneLimits(Timed):
    """Closes zones of a floor plan, or caps how many people they hold.

    Attributes:
        kind: Close or limit zones.
        close: Zones that close.
        capacity: Most people. By zone.
    """

    kind: Literal["zones"]
    close: NameList = Field(default_factory=list)
    capacity: dict[str, Quantity] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if not self.close and not self.capacity:
            raise ValueError("limits nothing. Give close or capacity.")
        return self

    def guarantees(self, is_in_force: bool = True) -> Guarantee:
        """Return the guarantees of a policy that only changes the tables."""
        return OF_A_POLICY


class Stagger(Timed):
    """Puts groups' times in `zone` later, or without a zone their whole day.

    Attributes:
        kind: Stagger timetables.
        later: How much later. A time, by group.
        zone: Only their times in this zone.
    """

    kind: Literal["stagger"]
    later: dict[str, Duration] = Field(min_length=1)
    zone: str | None = None

    def guarantees(self, is_in_force: bool = True) -> Guarantee:
        """Return the guarantees of a policy that only changes the tables."""
        return OF_A_POLICY


class HomeShare(Timed):
    """Keeps a share of each of `groups`, or of every group, out of the building.

    Attributes:
        kind: Keep people out of the building.
        share: Share at home. From 0 to 1. Such as 0.5.
        groups: Groups. By default, all.
    """

    kind: Literal["stay_home"]
    share: Quantity
    groups: NameList = Field(default_factory=list)

    def guarantees(self, is_in_force: bool = True) -> Guarantee:
        """Return the guarantees of a policy that only changes the tables."""
        return OF_A_POLICY


Intervention = Annotated[
    Change
    | Masks
    | Isolation
    | Mobility
    | Doses
    | Imports
    | ZoneLimits
    | Stagger
    | HomeShare
    | Capacity
    | Testing
    | Tracing
    | Closure
    | Vaccination
    | Travel
    | Rule
    | PythonAction,
    Field(discriminator="kind"),
]

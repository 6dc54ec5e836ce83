"""What follows from a scenario's keys alone, with none of its files read."""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from abmsim.scenario.declaration import Declaration
from abmsim.scenario.sections import outcomes
from abmsim.scenario.sections.air import Air
from abmsim.scenario.sections.disease import Transition
from abmsim.scenario.sections.extensions import PythonAction, PythonRoute
from abmsim.scenario.sections.interventions import Change, Imports, Isolation
from abmsim.scenario.sections.population import HOUSEHOLD
from abmsim.scenario.sections.quantities import (
    evaluate,
    in_steps,
    product,
    split_unit,
    whole,
)
from abmsim.scenario.sections.responses import (
    Capacity,
    Closure,
    Confining,
    Ranked,
    Response,
    Testing,
    Travel,
    Vaccination,
)
from abmsim.scenario.sections.settings import SPACE, Groups, Network, Setting
from abmsim.scenario.sections.spaces import Grid, Room
from abmsim.scenario.sections.week import DAY

S = TypeVar("S", bound=Setting)


class Edge(NamedTuple):
    """A transition with both its ends, and its dotted key in the file."""

    key: str
    source: str
    target: str
    transition: Transition


class Implications(Declaration):
    """The declaration, with the facts that the rest of the package asks of it."""

    @cached_property
    def all_settings(self) -> dict[str, Setting]:
        """Every setting by name, the space first."""
        return {**({} if self.space is None else {SPACE: self.space}), **self.settings}

    @cached_property
    def step_days(self) -> float:
        """The length of a step in days."""
        quantity, unit_days = split_unit(self.step_length)
        return float(evaluate(quantity, self.parameters)) * (unit_days or 0.0)

    @cached_property
    def step_count(self) -> int:
        """How many steps a run takes."""
        return self.step_at(self.steps)

    @cached_property
    def infected_states(self) -> list[str]:
        """Entering these states from any other counts as a new infection."""
        return self.infectious if self.infected is None else self.infected

    @cached_property
    def edges(self) -> list[Edge]:
        """Every transition; those out of one state are in the order in which they are tried."""
        return [
            Edge(f"transitions.{source}.{key}", source, transition.to or key, transition)
            for source, exits in self.transitions.items()
            for key, transition in exits.items()
        ]

    @cached_property
    def competing_states(self) -> list[str]:
        """The states with several rates out. Those fire together, and share in proportion."""
        return [
            state
            for state, exits in self.transitions.items()
            if sum(transition.rate is not None for transition in exits.values()) > 1
        ]

    @property
    def named_columns(self) -> dict[str, str]:
        """The columns of the agents table that keys name, by key."""
        named = {
            **{
                f"settings.{name}.by": getattr(it, "by", None) for name, it in self.settings.items()
            },
            **{f"traits.{name}.by": getattr(it, "by", None) for name, it in self.traits.items()},
            **{f"timers.{name}.days_left": it.days_left for name, it in self.timers.items()},
            "breakdown.by": self.breakdown.by if self.breakdown else None,
        }
        for name, policy in self.interventions.items():
            key, among = f"interventions.{name}", getattr(policy, "among", None)
            named |= {
                f"{key}.by": getattr(policy, "by", None),
                f"{key}.among.by": among and among.by,
            }
            if isinstance(policy, Ranked) and policy.priority not in self.traits:
                named[f"{key}.priority"] = policy.priority
        of_a_plan = {key for key, title in named.items() if title == outcomes.GROUP and self.groups}
        of_a_plan -= {key for key in named if key.startswith(("settings.", "traits.", "timers."))}
        return {key: title for key, title in named.items() if title and key not in of_a_plan}

    @property
    def has_network(self) -> bool:
        """Whether a setting tells the agents apart by their ids."""
        return any(isinstance(setting, Network) for setting in self.settings.values())

    def setting(self, name: str, kind: type[S]) -> S:
        """Return a setting whose kind is known."""
        setting = self.all_settings[name]
        assert isinstance(setting, kind)
        return setting

    @property
    def is_torus(self) -> bool:
        """Whether the edges of the space are joined."""
        return isinstance(self.space, Grid | Room) and self.space.torus

    def members(self, name: str) -> list[str]:
        """Return the states that a state or a named total stands for."""
        return self.totals.get(name, [name])

    def all_members(self, names: Iterable[str]) -> list[str]:
        """Return the states that some states and totals stand for together."""
        named = {state for name in names for state in self.members(name)}
        return [state for state in self.states if state in named]

    def is_count(self, name: str) -> bool:
        """Return whether a name is that of a state or a total."""
        return name in self.totals or name in self.states

    @cached_property
    def carrying_states(self) -> frozenset[str]:
        """The states that are infected or infectious."""
        return frozenset([*self.infected_states, *self.infectious])

    def infectiousness_of(self, state: str) -> float | str:
        """Return a state's quantity in [infectiousness]: its last entry there, or else 1."""
        given = [it for name, it in self.infectiousness.items() if state in self.members(name)]
        return [1, *given][-1]

    @cached_property
    def series(self) -> list[str]:
        """What its runs count in each step, besides the states and the new infections."""
        counted = {
            name
            for it in self.interventions.values()
            if isinstance(it, Response)
            for name in it.series
        }
        own = [name for name, outcome in self.outcomes.items() if outcome.is_series]
        shared = [name for name in outcomes.TOTAL_OF if name in counted]
        return [*shared, *self.series_of_policies, *own, *self.daily_costs]

    @cached_property
    def series_of_policies(self) -> list[str]:
        """The series of events that single policies count: actions, and tests counted apart."""
        names: list[str] = []
        for name, it in self.interventions.items():
            if isinstance(it, PythonAction):
                names += it.counts
            elif isinstance(it, Testing) and it.own_series:
                counted = outcomes.TESTS, outcomes.REPORTED, outcomes.FALSE_POSITIVES
                names += [outcomes.own_series(name, series) for series in counted]
        return [*dict.fromkeys(names)]

    @cached_property
    def daily_costs(self) -> dict[str, float | str]:
        """The prices of the policies, by the series of their days or of their person-days."""
        costs = {}
        for name, policy in self.interventions.items():
            costs[outcomes.in_force_series(name)] = policy.cost_per_day
            costs[outcomes.covered_series(name)] = policy.cost_per_person_day
        return {series: price for series, price in costs.items() if price is not None}

    @property
    def outcome_names(self) -> list[str]:
        """The outcomes that it may name. One that no policy counts is 0."""
        brought = [*outcomes.TOTAL_OF.values(), *self.series_of_policies]
        return [*outcomes.USUAL_OUTCOMES, *self.outcomes, *brought]

    @property
    def series_names(self) -> list[str]:
        """The series that it may name. One that no policy counts is 0."""
        return [*dict.fromkeys([outcomes.NEW_INFECTIONS, *outcomes.TOTAL_OF, *self.series])]

    @property
    def counts_changes(self) -> bool:
        """Whether its runs need to know who went from which state to which."""
        return bool(
            self.breakdown or self.places or any(it.entries for it in self.outcomes.values())
        )

    def counts_events(self, name: str) -> bool:
        """Return whether a name is a series of events in a step, and not a number of people."""
        if name in self.outcomes and self.outcomes[name].is_series:
            return self.outcomes[name].entries is not None
        usual = outcomes.NEW_INFECTIONS, outcomes.NEW_DEATHS, *outcomes.EVENT_SERIES
        return name in (*usual, *self.series_of_policies) and not self.is_count(name)

    @cached_property
    def confinements(self) -> dict[str, frozenset[str] | None]:
        """The `scope` of each policy that keeps single people out of settings."""
        homes = (name for name, it in self.settings.items() if getattr(it, "by", "") == HOUSEHOLD)
        away = list(self.all_settings.keys() - set(homes))
        scopes = {}
        for name, it in self.interventions.items():
            if isinstance(it, Isolation) or (isinstance(it, Closure) and not it.is_whole):
                scopes[name] = self.scope(it.settings)
            elif isinstance(it, Confining) and it.sends_home:
                scopes[name] = self.scope(it.settings or away)
            elif isinstance(it, Travel) and self.commuted_to:
                scopes[name] = self.scope(self.commuted_to)
        return scopes

    @property
    def named_code(self) -> dict[str, str]:
        """The `code` of each route and action that is written in Python, by its dotted key."""
        sections: dict[str, Any] = {f"settings.{name}": it for name, it in self.settings.items()}
        sections |= {f"interventions.{name}": it for name, it in self.interventions.items()}
        return {
            key: it.code
            for key, it in sections.items()
            if isinstance(it, PythonRoute | PythonAction)
        }

    @cached_property
    def among_living(self) -> list[str]:
        """The settings whose contacts are shared out among the living alone."""
        return [name for name, it in self.settings.items() if getattr(it, "among_living", False)]

    def crosses_places(self, setting: str) -> bool:
        """Return whether people of different places can meet in a setting."""
        section = self.settings[setting]
        if isinstance(section, Groups):
            return setting in self.commuted_to
        return getattr(section, "trips", None) != 0

    def local_weights(self) -> list[str]:
        """Return the settings whose weight is changed in only some places."""
        return [
            name
            for name, it in self.settings.items()
            if any(factor.name in self.local_parameters for factor in product(it.weight).factors)
        ]

    @property
    def commuted_to(self) -> list[str]:
        """The settings whose groups may be in another place than their members' homes."""
        titles = self.places.commuting.groups if self.places and self.places.commuting else []
        return [name for name, it in self.settings.items() if getattr(it, "by", None) in titles]

    @cached_property
    def local_parameters(self) -> frozenset[str]:
        """The parameters that are changed in only some places."""
        changes = (
            it for it in self.interventions.values() if isinstance(it, Change) and it.is_local
        )
        named = {name for it in changes for name in (*it.set, *it.scale, *it.table)}
        return frozenset(named & self.parameters.keys())

    def moves_by_policies(self) -> Iterator[tuple[str, str]]:
        """Yield the changes of state that policies make without a transition."""
        for it in self.interventions.values():
            if isinstance(it, Imports):
                yield from ((state, it.to) for state in it.source)
            if isinstance(it, Capacity):
                yield from ((state, it.overflow) for state in self.all_members(it.states))
            if isinstance(it, Vaccination):
                yield from (*it.first_dose.items(), *it.second_dose.items())

    def closed_by(self, closure: Closure) -> str | None:
        """Return the column whose groups a closure goes by, if that is clear."""
        settings = (self.all_settings[name] for name in closure.settings)
        titles = {it.by if isinstance(it, Groups) else None for it in settings}
        return closure.by or (titles.pop() if len(titles) == 1 else None)

    def sources(self, transition: Transition) -> list[str]:
        """Return the states whose people can set off a transition by contact."""
        if isinstance(transition.contact, bool):
            return self.infectious if transition.contact else []
        named = self.all_members(transition.contact)
        return [state for state in self.infectious if state in named]

    @property
    def air(self) -> str | None:
        """The name of its setting that is room air, if it has one."""
        return next((name for name, it in self.settings.items() if isinstance(it, Air)), None)

    def via(self, transition: Transition) -> list[str]:
        """Return the settings of a transition by contact. Air counts only if it is named."""
        return transition.via or [name for name in self.all_settings if name != self.air]

    def scope(self, settings: list[str] | None) -> frozenset[str] | None:
        """Return the settings that something is limited to, or None if that is all of them."""
        is_limited = settings is not None and set(settings) != self.all_settings.keys()
        return frozenset(settings or ()) if is_limited else None

    def open_days(self, setting: str) -> list[bool]:
        """Return whether anybody is in a setting on each day from Monday, with no policy."""
        week = self.all_settings[setting].week(self.parameters)
        groups = self.groups.values() if setting in (SPACE, self.air) else ()
        attended = {day for group in groups for day in group.days_in()} if groups else range(7)
        return [weight > 0 and day in attended for day, weight in enumerate(week)]

    @property
    def first_weekday(self) -> int:
        """The day of the week of step 0, Monday being 0."""
        return self.start_date.weekday() if self.start_date else 0

    @cached_property
    def clock(self) -> tuple[int, float]:
        """The time of step 0 from Monday midnight, and the length of a step, in milliseconds."""
        return self.first_weekday * DAY * 1000, self.step_days * DAY * 1000

    def step_at(self, moment: float | str | date) -> int:
        """Return the step of a date, of a time since the start, or of a step number."""
        if isinstance(moment, date):
            assert self.start_date is not None
            return whole((moment - self.start_date).days / self.step_days)
        return whole(in_steps(moment, self.parameters, self.step_days))

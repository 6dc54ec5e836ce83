"""Rules: notice an event, reach some people, and act on them when their turn comes."""

from typing import Any

import numpy as np

from abmsim.engine.kernels.blocks import rows_where
from abmsim.engine.kernels.layout import IMPORTED
from abmsim.engine.responses.beds import move_people
from abmsim.engine.responses.confinement import home_sender
from abmsim.engine.responses.contacts import ContactFinder
from abmsim.engine.responses.context import Mask, StepContext
from abmsim.engine.responses.rationing import TURN, Supply, rank
from abmsim.engine.responses.testing import ask_for_tests
from abmsim.engine.tables.schedule import SLACK
from abmsim.engine.tables.selection import TAKES_PART, fixed_draws
from abmsim.engine.tables.setting import Rows
from abmsim.engine.tables.timers import equally_likely
from abmsim.scenario.attachments.columns import BLANK
from abmsim.scenario.checks.values import trait_bounds
from abmsim.scenario.formulas.by_code import looked_up
from abmsim.scenario.inputs import checked_value
from abmsim.scenario.sections.outcomes import own_series
from abmsim.scenario.sections.rules import CONTACTS, REACHED, Rule
from abmsim.scenario.susceptibility import rule_moves

_NOBODY = np.empty(0, np.int64)


class _Rule:
    """One rule, with its values in force."""

    def __init__(self, now: StepContext, name: str, rule: Rule) -> None:
        scenario, self._name, self._rule = now.scenario, name, rule
        self._key = f"interventions.{name}"
        self._finder = ContactFinder(now, name, 1) if rule.to == CONTACTS else None
        self._delays = (
            None if rule.delay is None else equally_likely(scenario, rule.delay, now.values)
        )
        self._send_home = home_sender(now, name, rule, rule.stay_home or 0)
        moves = rule_moves(scenario, rule)
        self._targets = np.array(
            [scenario.states.index(moves.get(it, it)) for it in scenario.states], np.uint8
        )
        self._is_eligible = ~now.is_one_of(scenario.dead) & (
            now.is_one_of(moves) if moves else True
        )

    def follow(self, now: StepContext) -> None:
        """Queue those whom this step's events reach, and act on those whose turn has come."""
        cases, due = self._cases(now), now.policy_state.of_each((self._name, "due"), np.int32)
        if not now.strength(self._name):
            due.fill(0)
            return
        reached = now.residents(self._name, self._reach(now, cases))
        if self._rule.on is None:
            reached = self._eligible(now, reached)
        reached = reached[due[reached] == 0]
        due[reached] = now.step + self._delay(now, reached)
        turn = rows_where((due > 0) & (due <= now.step))
        waiting = self._eligible(now, turn)
        since, due[turn] = due[waiting], 0
        due[waiting] = since
        served = self._ration(now, waiting, since)
        due[served] = 0
        if served.size:
            self._act(now, served)

    def _cases(self, now: StepContext) -> Rows:
        """Return the rows with an event that is noticed."""
        if (on := self._rule.on) is None:
            return np.arange(now.population.size) if now.strength(self._name) else _NOBODY
        if now.scenario.is_count(on):
            rows = now.entering((self._name, "inside", on), [on])
        else:
            rows = np.unique(np.concatenate([_NOBODY, *now.events[on]]))
        rows = now.residents(self._name, rows)
        chance = now.chance(f"{self._key}.detection", self._rule.detection, rows)
        return rows.compress(now.draws("detection", self._name, rows) < chance)

    def _reach(self, now: StepContext, cases: Rows) -> Rows:
        """Return the cases, their groups with them, or their contacts."""
        if cases.size and (title := self._rule.column):
            column = now.population.column(title)
            has_case = np.zeros(len(column.labels) + 1, bool)
            has_case[column.codes[cases]], has_case[BLANK] = True, False
            return np.union1d(cases, rows_where(looked_up(has_case, column.codes)))
        if not cases.size or self._finder is None:
            return cases
        found, sought = np.zeros((2, now.population.size), bool)
        for _ in range(self._rule.rings):
            sought[cases] = True
            self._finder.mark(now, cases, lambda _: found)
            if not (cases := rows_where(found > sought)).size:
                break
        return rows_where(found)

    def _delay(self, now: StepContext, rows: Rows) -> Any:
        if self._delays is None:
            return 0
        return self._delays[(now.draws("delay", self._name, rows) * self._delays.size).astype(int)]

    def _eligible(self, now: StepContext, rows: Rows) -> Rows:
        """Return the rows that the rule can act on now, who meet its condition and take part."""
        name, rule = self._name, self._rule
        rows = rows.compress(self._is_eligible.take(now.population.people.state.take(rows)))
        rows = now.meeting(self._key, rule.where, rows)
        share = now.chance(f"{self._key}.share", rule.share, rows) * now.strength(name)
        return rows.compress(fixed_draws(now.population, TAKES_PART, name, rows) < share)

    def _ration(self, now: StepContext, rows: Rows, since: Any) -> Rows:
        """Return who is served: by priority, then by how long they have waited, then at random."""
        name, rule = self._name, self._rule
        if rule.per_day is None and not rule.uses:
            return rows
        rows = rows[np.lexsort([now.draws(TURN, name, rows), since, *rank(now, rule, rows)])]
        for stock, amount in rule.uses.items():
            rows = rows.compress(_is_in_stock(now, stock, now.amount(amount), rows))
        if rule.per_day is not None:
            supply = Supply(now, name, now.amount(rule.per_day) * now.strength(name))
            rows = supply.ration(rows[: supply.left])
        for stock, amount in rule.uses.items():
            stocks = now.run.inputs.stocks
            served = np.bincount(_labels(now, stock, rows), minlength=stocks.of(stock).size)
            stocks.use(stock, served * now.amount(amount))
        return rows

    def _act(self, now: StepContext, rows: Rows) -> None:
        rule, scenario = self._rule, now.scenario
        now.count(own_series(self._name, REACHED), rows)
        traits = {
            name: checked_value(
                scenario,
                f"{self._key}.set.{name}",
                scenario.formula(it, signed=True),
                now.current_values(),
                trait_bounds(scenario, name),
                rows,
                now.step,
            )
            for name, it in rule.set.items()
        }
        self._send_home(now, rows)
        if rule.test is not None:
            ask_for_tests(now, rule.test, rows)
        if rule.enter is not None:
            move_people(now, rows, self._targets[now.population.people.state[rows]], IMPORTED)
        for name, values in traits.items():
            now.set_trait(name, rows, np.broadcast_to(values, rows.shape))


def _labels(now: StepContext, stock: str, rows: Rows) -> Any:
    """Return which of a stock's amounts each row draws on, or `BLANK` for none."""
    each = now.scenario.stocks[stock].each
    return np.zeros(rows.size, int) if each is None else now.population.column(each).codes[rows]


def _is_in_stock(now: StepContext, stock: str, amount: float, queue: Rows) -> Mask:
    """Return whether a stock has enough for each row of a queue, after those before them."""
    labels = _labels(now, stock, queue)
    order = np.argsort(labels, kind="stable")
    places = np.empty(queue.size, int)
    places[order] = np.arange(queue.size) - np.searchsorted(labels[order], labels[order])
    left = now.run.inputs.stocks.of(stock)[labels]
    return np.asarray(((places + 1) * amount <= left * (1 + SLACK)) & (labels != BLANK))


def _rules(now: StepContext) -> list[_Rule]:
    return [_Rule(now, name, rule) for name, rule in now.policies(Rule)]


def watch_for_events(now: StepContext) -> None:
    """Before a step, have it note the events that rules wait for.

    Those who start the run in a state enter it in step 1. A rule that is added later sees only
    those who enter from then on.
    """
    for name, rule in now.policies(Rule):
        if rule.on is None:
            continue
        if not now.scenario.is_count(rule.on):
            now.events[rule.on] = []
        else:
            now.note_who_is_in((name, "inside", rule.on), [rule.on], at_first=now.step > 1)


def follow_rules(now: StepContext) -> None:
    """Let each rule act, in the order in which the scenario lists them."""
    for rule in now.prepared(_rules):
        rule.follow(now)

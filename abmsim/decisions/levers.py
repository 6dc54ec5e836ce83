"""What a search for a policy may set: ranges and choices; and Optuna's proposals for those."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from abmsim.errors import InputError, suggestion
from abmsim.experiments.ranges import checked_ends
from abmsim.scenario.documents.python_values import plain_value
from abmsim.scenario.schema import Scenario

_MOST_LEVERS = 20
_AT_A_TIME = 2
_DIGITS = 4

Values = dict[str, Any]
Judge = Callable[[list[Values]], list[tuple[list[float], list[float]]]]
"""Gives each candidate's objectives, and by how much it misses each limit."""


class Levers:
    """The keys that a search varies.

    A tuple is a range, and a list has choices. An intervention is True for on, or False.
    """

    def __init__(
        self, vary: Mapping[str, Any], scenario_with: Callable[[Values], Scenario]
    ) -> None:
        if not isinstance(vary, Mapping) or not 1 <= len(vary) <= _MOST_LEVERS:
            raise InputError(f"Give --vary KEY=LOW:HIGH or KEY=A,B for 1 to {_MOST_LEVERS} keys.")
        for key in (key for key in vary if not isinstance(key, str)):
            raise InputError(f"vary: {key!r}: is not the name of one key. List each alone.")
        self.choices = {key: plain_value(it) for key, it in vary.items() if isinstance(it, list)}
        self.ranges = {key: it for key, it in vary.items() if key not in self.choices}
        self.ends, self._whole = (
            checked_ends(self.ranges, _MOST_LEVERS, scenario_with)
            if self.ranges
            else ([], frozenset())
        )
        policies = [f"interventions.{name}" for name in scenario_with({}).interventions]
        for key, choices in self.choices.items():
            if len(choices) < 2:
                raise InputError(f"--vary {key}: needs at least two choices.")
            if (
                key.startswith("interventions.")
                and key not in policies
                and any(it is True for it in choices)
            ):
                raise InputError(f"--vary {key}: cannot be on or off. {suggestion(key, policies)}")
            self.ends += [scenario_with({key: it}) for it in choices]
        self._keys = list(vary)

    @property
    def described(self) -> Values:
        """Each lever's range or choices, in a form for JSON."""
        return {
            key: self.choices.get(key)
            or {"from": float(self.ranges[key][0]), "to": float(self.ranges[key][1])}
            for key in self._keys
        }

    def _proposed(self, trial: Any) -> Values:
        values = {}
        for key in self._keys:
            if key in self.choices:
                values[key] = self.choices[key][
                    trial.suggest_categorical(key, range(len(self.choices[key])))
                ]
            elif key in self._whole:
                values[key] = trial.suggest_int(key, *map(int, self.ranges[key]))
            else:
                low, high = map(float, self.ranges[key])
                values[key] = min(
                    max(float(f"{trial.suggest_float(key, low, high):.{_DIGITS}g}"), low), high
                )
        off = tuple(f"{key}." for key, it in values.items() if it is False)
        return {key: it for key, it in values.items() if not key.startswith(off)}

    def _corners(self) -> Iterator[Values]:
        """Yield every lever at its first value, and at its last: the least and the most effort."""
        for end in (0, -1):
            chosen = {key: end % len(it) for key, it in self.choices.items()}
            yield chosen | {
                key: (int if key in self._whole else float)(it[end])
                for key, it in self.ranges.items()
            }

    def search(self, judge: Judge, candidates: int, objectives: int, seed: int) -> None:
        """Propose candidates in turn and pass them to `judge`, whose scores guide the next."""
        import optuna

        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        try:
            with warnings.catch_warnings(action="ignore"):  # of what is new in Optuna
                sampler = optuna.samplers.TPESampler(
                    seed=seed % 2**32,
                    multivariate=True,
                    constraints_func=lambda trial: trial.user_attrs["misses"],
                )
            study = optuna.create_study(directions=["minimize"] * objectives, sampler=sampler)
            for corner in self._corners():
                study.enqueue_trial(corner)
            for done in range(0, candidates, _AT_A_TIME):
                trials = [study.ask() for _ in range(min(_AT_A_TIME, candidates - done))]
                for trial, (scores, misses) in zip(
                    trials, judge(list(map(self._proposed, trials))), strict=True
                ):
                    trial.set_user_attr("misses", misses)
                    study.tell(trial, scores)
        finally:
            optuna.logging.set_verbosity(verbosity)

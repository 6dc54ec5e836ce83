"""Chains of infection in a population that stays susceptible.

Each first case starts a chain. Everybody whom the chain infects counts as offspring, and is immune
to that chain from then on. But only a random share of them really become cases, whose own offspring
are counted in turn. So cases stay rare, and every generation's are typical of that generation.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.layout import INFECTION_END, MEETING, NONE, REQUEST, Records
from abmsim.engine.kernels.random import named_purpose, uniform
from abmsim.engine.run.simulation import Simulation
from abmsim.errors import InputError
from abmsim.experiments.r0.setting_up import Strain
from abmsim.progress import Progress
from abmsim.scenario import limits

Tallies = NDArray[np.float64]
"""`CASES` and their `OFFSPRING`, by [chain, generation, column]."""
CASES, OFFSPRING = range(2)

_STEPS_IN_A_CALL = 4096
_MOST_DAYS = 36_500


class Plan(NamedTuple):
    """The `chains` in one population, and the share `followed` of each generation's offspring."""

    strain: Strain
    seed: int
    chains: int
    followed: tuple[float, ...]
    engine: str

    def follow(self, runs: range, threads: int | None, progress: Progress) -> Tallies:
        """Follow the chains of the given runs to their ends."""
        tallies = []
        for run in runs:
            simulation = Simulation(
                self.strain.scenario, self.seed, run, threads=threads, record=True
            )
            tallies.append(_Chains(self, simulation).follow())
            progress(len(tallies), len(runs))
        return np.concatenate(tallies)


class _Chains:
    def __init__(self, plan: Plan, simulation: Simulation) -> None:
        self._plan, self._simulation = plan, simulation
        states, population = simulation.scenario.states, simulation.population
        simulation.inputs.hold_at_start()
        self._susceptible = self._susceptible_states()
        self._make_susceptible(np.flatnonzero(population.people.state != self._susceptible))
        entries = np.array([states.index(plan.strain.entries.get(it, it)) for it in states])
        entered = entries.astype(np.uint8)[self._susceptible]
        firsts = np.argsort(population.draws(named_purpose("first cases", "")))
        firsts = firsts[(entered != self._susceptible)[firsts]][: plan.chains]
        simulation.set_states(firsts, entered[firsts])
        self._tallies = np.zeros((firsts.size, len(plan.followed) + 1, 2))
        self._tallies[:, 0, CASES] = 1
        self._cases = {row: (chain, 0) for chain, row in enumerate(firsts.tolist())}
        self._ended: dict[int, tuple[int, int]] = {}  # their quanta may linger
        self._immune = {(chain, row) for row, (chain, _) in self._cases.items()}
        self._met, self._sizes = Counter[int](), [0] * firsts.size  # offspring, by row and by chain
        if plan.engine == "mesa":
            from abmsim.model.epidemic import EpidemicModel

            self._model = EpidemicModel(simulation, engine="mesa")

    def _susceptible_states(self) -> NDArray[np.uint8]:
        """Return the state that each person is in while they are not a case."""
        states, population = self._simulation.scenario.states, self._simulation.population
        susceptible = population.people.state.astype(np.uint8)
        for state, shares in self._plan.strain.placement.items():
            rows = population.people.state == states.index(state)
            codes, chosen = np.array([states.index(it) for it in shares]), np.zeros(1, np.intp)
            if len(shares) > 1:
                draws = population.draws(named_purpose("susceptible state", ""))[rows]
                chosen = np.searchsorted(np.cumsum(list(shares.values()))[:-1], draws)
            susceptible[rows] = codes[chosen]
        return susceptible

    def _make_susceptible(self, rows: NDArray[np.int64]) -> None:
        self._simulation.population.entered[:, rows] = 0  # nobody is protected by their past
        self._simulation.set_states(rows, self._susceptible[rows])

    def follow(self) -> Tallies:
        simulation, scenario = self._simulation, self._simulation.scenario
        last = min(_MOST_DAYS / scenario.step_days, limits.STEPS)
        while self._cases:
            if simulation.step >= last:
                raise InputError(
                    f"{scenario.name}: some infections last over {simulation.step:,} steps, so R0 "
                    "cannot be measured. Check the transitions from the infected states."
                )
            simulation.prepare_step()
            events = simulation.take(
                1 if simulation.inputs.vary else _STEPS_IN_A_CALL, most_events=0
            )
            self._count_offspring(events)
            ended = events["row"][events["kind"] == INFECTION_END].astype(np.int64)
            self._ended |= {row: self._cases.pop(row) for row in ended.tolist()}
            self._make_susceptible(ended)
            simulation.history.forget()
        return self._tallies

    def _weight(self, chain: int, row: int, at_once: int) -> float:
        """Return what one offspring counts for, making up for those lost by sheer coincidence.

        A contact is lost if it falls on a case, on one whom the chain has infected, or on one who
        is infected in the same step. How often that happens by chance alone shows in how often the
        other chains came upon this person.
        """
        of_others = len(self._immune) - len(self._sizes) - self._sizes[chain]
        share = self._met[row] / max(of_others, 1)
        self._met[row] += 1
        self._sizes[chain] += 1
        return 1 + share * (len(self._cases) + self._sizes[chain] + (at_once - 1) / 2)

    def _count_offspring(self, events: Records) -> None:
        simulation, followed = self._simulation, self._plan.followed
        meetings = np.sort(events[events["kind"] == MEETING], order="row")  # threads give any order
        if not meetings.size:
            return
        ids, root, new = simulation.population.people.ids, simulation.population.root, []
        for row, source in zip(meetings["row"].tolist(), meetings["other"].tolist(), strict=True):
            chain, generation = self._cases.get(source) or self._ended.get(source, (NONE, 0))
            if chain == NONE or (chain, row) in self._immune:
                continue
            self._tallies[chain, generation, OFFSPRING] += self._weight(chain, row, meetings.size)
            self._immune.add((chain, row))
            if generation < len(followed):
                point = uniform(root, simulation.step, named_purpose("followed", ""), int(ids[row]))
                if point < followed[generation]:
                    self._cases[row] = chain, generation + 1
                    self._tallies[chain, generation + 1, CASES] += 1
                    new.append(row)
        requests = events[events["kind"] == REQUEST]
        requests = requests[np.isin(requests["row"], new)]
        targets = simulation.tables.rules.disease.transitions["target"][requests["other"]]
        simulation.set_states(requests["row"].astype(np.int64), targets.astype(np.uint8))

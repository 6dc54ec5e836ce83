"""People sorted into classes: by stratum, by rank in each trait, and by willingness to mask."""

import math
from itertools import pairwise

import numpy as np

from abmsim.equations.mean_field.strata import Array, Strata
from abmsim.scenario.inputs import (
    Values,
    initial_chances,
    start_values,
    trait_by_formula,
    traits_in_order,
)
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.interventions import Doses, Masks
from abmsim.scenario.sections.traits import Banded, DeclaredTrait, Distribution, Trait, quantiles

_MOST_CLASSES = 256
_POINTS_IN_A_BAND = 64
_OF_PEOPLE = ("transitions", "infectiousness", "traits", "initial")


def band_edges(trait: Trait, bands: int) -> Array:
    """Return ranks from 0 to 1 that cut a trait into bands, finer in a distribution's tails."""
    if not isinstance(trait, Distribution):
        return np.linspace(0, 1, bands + 1 if isinstance(trait, list) else 2)
    if trait.values is None or len(trait.values) > bands:
        return (1 - np.cos(np.linspace(0, np.pi, bands + 1))) / 2
    weights = np.array(trait.weights or [1.0] * len(trait.values))[np.argsort(trait.values)]
    ends = np.cumsum(weights)
    return np.unique(np.append(0, ends / ends[-1]))


def _ranks(bands: Array) -> Array:
    within = (np.arange(_POINTS_IN_A_BAND) + 0.5) / _POINTS_IN_A_BAND
    return np.asarray(bands[:, :1] + np.diff(bands) * within)


def band_means(trait: Trait, bands: Array) -> Array:
    """Return a trait's mean in each band, a row of `bands` being its lowest and highest rank."""
    return np.asarray(quantiles(trait, _ranks(bands)).mean(axis=1))


class Classes:
    """The classes: every combination of bands or, if too many, a Latin hypercube sample.

    Attributes:
        shares: The share of the population in each class.
        stratum: The stratum of each class.
        values: The mean in each class of each trait, and of each column that formulas read.
        sampled: Whether the classes are only a sample of the combinations.
    """

    def __init__(self, scenario: Scenario, strata: Strata, bands: int) -> None:
        self._scenario, self.strata = scenario, strata
        self._listed = {} if scenario.roster is None else scenario.roster.numbers
        edges = self._edges(scenario, bands)
        counts = [len(cuts) - 1 for cuts in edges.values()]
        self.sampled = math.prod(counts) > _MOST_CLASSES
        self._bands: dict[tuple[str, str], Array] = {}
        if self.sampled:
            size, shuffler = min(_MOST_CLASSES, 16 * bands), np.random.default_rng(0)
            even = np.array(list(pairwise(np.linspace(0, 1, size + 1))))
            self._bands = {key: shuffler.permutation(even) for key in edges}
            self.shares = np.full(size, 1 / size)
        else:
            self.shares = np.ones(math.prod(counts))
            picks = np.indices(counts).reshape(len(counts), self.shares.size)
            for (key, cuts), pick in zip(edges.items(), picks, strict=True):
                self._bands[key] = np.column_stack([cuts[pick], cuts[pick + 1]])
                self.shares *= np.diff(cuts)[pick]
        count, within = strata.sizes.size, self.shares
        self.stratum = np.repeat(np.arange(count), within.size)
        self._within = np.tile(within, count)
        self.shares = self._within * (strata.sizes / scenario.population)[self.stratum]
        self._bands = {key: np.tile(ranks, (count, 1)) for key, ranks in self._bands.items()}
        self._everyone = np.tile([0.0, 1.0], (self.shares.size, 1))
        self._redrawn: dict[tuple[str, str], Array] = {}
        self.values: Values = {key: it[self.stratum] for key, it in strata.columns.items()}
        for name in traits_in_order(scenario):
            self.values[name] = self._at_start(name, scenario.traits[name])

    def _edges(self, scenario: Scenario, bands: int) -> dict[tuple[str, str], Array]:
        policies = scenario.interventions
        changes, start = scenario.changes, start_values(scenario)
        texts = (text for path, text in scenario.written if path[0] in _OF_PEOPLE)
        used = {name for text in texts for name in scenario.formula(text).names}
        used |= {it.priority for it in policies.values() if isinstance(it, Doses) and it.priority}
        edges = {}
        for name, trait in scenario.traits.items():
            if name in used:
                forms = [
                    0.0 if isinstance(trait, Banded | str) else trait
                ]  # a stratum has one value
                forms += [it.targets(start)[name] for it in changes if name in it.set]
                forms += [[0.0, 1.0]] if name in self._listed else []
                cuts = np.concatenate([band_edges(form, bands) for form in forms])
                edges["trait", name] = np.unique(cuts)
        changed = {name for it in changes for name in it.changed}
        for name, masks in policies.items():
            if isinstance(masks, Masks):
                formula = scenario.formula(masks.share)
                varies = masks.ramp or formula.keys.keys() - (scenario.parameters.keys() - changed)
                share = min(formula.value(dict.fromkeys(formula.keys, 1.0) | start), 1.0)
                even = np.linspace(0, 1, bands // 2 + 1 if varies else 2)
                edges["masks", name] = np.unique(np.append(even, share))
        return {key: cuts for key, cuts in edges.items() if len(cuts) > 2}

    def _at_start(self, name: str, trait: DeclaredTrait) -> Array:
        if isinstance(trait, str):
            values = trait_by_formula(self._scenario, name, self._scenario.constants | self.values)
            return np.broadcast_to(values, self.shares.shape)
        listed = self._listed.get(name)
        if isinstance(trait, Banded):
            values = self._scenario.column(trait.by).by_band(trait.bands, trait.values)
            values = values if listed is None else np.where(np.isnan(listed), values, listed)
        elif listed is None:
            return self.redraw(name, trait)
        else:
            values = listed.copy()
        ranks = _ranks(self._bands.get(("trait", name), self._everyone))
        means = np.empty(self.shares.size)
        for stratum in range(self.strata.sizes.size):
            own = values if self.strata.of is None else values[self.strata.of == stratum]
            blank, classes = np.isnan(own), self.stratum == stratum
            if not isinstance(trait, Banded):
                own[blank] = quantiles(trait, (np.arange(blank.sum()) + 0.5) / max(blank.sum(), 1))
            means[classes] = np.sort(own)[(ranks[classes] * own.size).astype(int)].mean(axis=1)
        return means

    def at_start(self, state: str) -> Array:
        """Return how many people of each class start in a state."""
        scenario, code = self._scenario, self._scenario.states.index(state)
        if scenario.roster is None or scenario.roster.states is None:
            counts = {
                it: n * self.shares
                for it, n in zip(scenario.states, scenario.initial_counts, strict=True)
            }
            rest = counts[scenario.states[0]]
            for name, chance in initial_chances(scenario, scenario.constants | self.values).items():
                counts[name] = rest * chance
                counts[scenario.states[0]] = counts[scenario.states[0]] - rest * chance
            return counts[state]
        return np.asarray(
            self.strata.total(scenario.roster.states == code)[self.stratum] * self._within
        )

    def redraw(self, name: str, trait: Trait) -> Array:
        """Return a trait's mean in each class under the given distribution."""
        if (key := (name, repr(trait))) not in self._redrawn:
            self._redrawn[key] = band_means(trait, self._bands.get(("trait", name), self._everyone))
        return self._redrawn[key]

    def wearers(self, name: str, share: float) -> Array:
        """Return the share of each class that wears the masks of an intervention."""
        low, high = self._bands.get(("masks", name), self._everyone).T
        return np.asarray(np.clip((share - low) / (high - low), 0, 1))

"""A shortcut is taken only where all have declared it safe, and a bound can be checked."""

import numpy as np
import pytest

import abmsim
from abmsim.engine.run.simulation import Simulation
from abmsim.engine.tables import rules
from abmsim.engine.tables.setting import Conditions
from abmsim.engine.tables.settings.route import RouteSetting
from abmsim.engine.tables.shortcuts import OF_PLAIN_KEYS, shortcuts_of, skips_closed_days
from abmsim.scenario.loading import load_agent_scenario
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.base import Section
from abmsim.scenario.sections.extensions import PythonRoute
from abmsim.scenario.sections.guarantees import EVERYTHING
from abmsim.scenario.sections.interventions import Masks
from abmsim.scenario.sections.settings import Groups
from abmsim.scenario.sections.timing import Timed
from tests.engine.test_conformance import EXAMPLES, example
from tests.support import counts, finished


def lacking(scenario, in_force=()):
    return {
        name
        for name, is_taken in shortcuts_of(scenario, in_force)._asdict().items()
        if not is_taken
    }


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("office", set()),
        ("choir", {"end_early", "keep_tables"}),
        ("covid-town", {"end_early", "keep_tables", "count_sources"}),
        ("viral-load", {"keep_sums", "count_sources"}),
    ],
)
def test_the_bundled_scenarios_keep_their_shortcuts(name, expected):
    assert lacking(load_agent_scenario(name)) - {"sort_rows"} == expected


def test_one_switch_turns_them_all_off():
    scenario = example(EXAMPLES["groups"] | {"shortcuts": "off"})
    assert not any(shortcuts_of(scenario))
    assert not skips_closed_days(scenario, "it")
    setting = Simulation(scenario, 1).tables.rules.mixing.settings[0]
    assert not any(setting[it] for it in ("sieve", "raise_bounds", "rest", "is_bounded", "keeps"))


@pytest.mark.parametrize(
    ("kind", "section", "base"), [("groups", Groups, Section), ("masks", Masks, Timed)]
)
def test_a_section_that_declares_nothing_turns_them_off(kind, section, base, monkeypatch):
    scenario = example(EXAMPLES[kind])
    usual = counts(scenario)
    assert any(shortcuts_of(scenario))
    monkeypatch.setattr(section, "guarantees", base.guarantees)
    assert not any(shortcuts_of(scenario))
    assert counts(scenario).equals(usual)


def test_a_key_that_declares_nothing_turns_them_off(monkeypatch):
    assert OF_PLAIN_KEYS.keys() <= Scenario.model_fields.keys()
    monkeypatch.delitem(OF_PLAIN_KEYS, "states")
    assert not any(shortcuts_of(example(EXAMPLES["grid"])))


def test_a_policy_costs_its_shortcuts_only_while_it_is_in_force():
    scenario = example(EXAMPLES["masks"])
    assert lacking(scenario, ["it"]) - lacking(scenario) == {"count_sources"}


def test_a_false_guarantee_does_not_conform(monkeypatch):
    monkeypatch.setattr(PythonRoute, "guarantees", lambda self: EVERYTHING)
    brief = {"transitions.I": {"R": {"probability": 1}}, "transitions.S.I.to": "V"}
    brief |= {"transitions.H": False, "transitions.W": False}
    with pytest.raises(AssertionError, match="as it is, with shortcuts"):
        abmsim.check_conformance(example(EXAMPLES["route"] | brief))


def lower_disease(monkeypatch, field, column=None):
    real = rules.DiseaseTable

    def lowered(*arguments):
        disease = real(*arguments)
        array = getattr(disease.table, field)
        (array if column is None else array[column])[:] *= 0.5
        return disease

    monkeypatch.setattr(rules, "DiseaseTable", lowered)


def lower_gain(monkeypatch):
    real = Conditions.gain
    monkeypatch.setattr(Conditions, "gain", lambda self, name: real(self, name) / 2)


def lower_exposure(monkeypatch):
    real = RouteSetting._take_step  # noqa: SLF001

    def lowered(self, step):
        real(self, step)
        self.working("highest", 1, np.float64)[:] /= 2

    monkeypatch.setattr(RouteSetting, "_take_step", lowered)


def lower_strength(monkeypatch):
    monkeypatch.setattr("abmsim.engine.tables.bound_check.strongest_source", lambda _: 0.5)


def blind_sieve(monkeypatch):
    from abmsim.engine.tables.space.setting import OpenSpace

    real = OpenSpace.table

    def blinded(self, now, population):
        table = real(self, now, population)
        return table._replace(sources=table.sources._replace(reached=table.sources.reached * 0))

    monkeypatch.setattr(OpenSpace, "table", blinded)
    monkeypatch.setattr("abmsim.engine.tables.space.lattice._FEW_AGENTS", 0)


@pytest.mark.parametrize(
    ("kind", "damage", "words"),
    [
        ("grid", lambda it: lower_disease(it, "transitions", "most"), "bound on transitions.S.I"),
        ("grid", lambda it: lower_disease(it, "alone"), "ceiling on the chance of leaving I"),
        ("groups", lower_gain, "ceiling on the chance of leaving S"),
        ("network", lower_gain, "ceiling on the chance of leaving S"),
        ("route", lower_exposure, "bound on exposure of the setting it"),
        ("matrix", lower_strength, "strength of a source in I"),
        ("grid", blind_sieve, "sieve of the setting space"),
    ],
)
def test_a_bound_that_is_too_low_is_found(kind, damage, words, monkeypatch):
    damage(monkeypatch)
    finished(example(EXAMPLES[kind]))
    with pytest.raises(RuntimeError, match=f"in step 1, the .*{words} is too low"):
        finished(example(EXAMPLES[kind] | {"shortcuts": "checked"}))

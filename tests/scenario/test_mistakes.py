"""Each mistake gets exit status 2 and one message with the file, the key and the fix."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abmsim import InputError
from abmsim.engine.run.simulation import Simulation
from abmsim.scenario.loading import load_scenario
from abmsim.scenario.saving import to_document

MISTAKES = [
    ("stpes = 5", "stpes", "Did you mean 'steps'"),
    ("space.widht = 5", "space.widht", "Did you mean 'width'"),
    ('space.kind = "rom"', "space.kind", "Did you mean 'room'"),
    ('contact_rule = "eech"', "contact_rule", "Did you mean 'each'"),
    ('infectious = ["i"]', "infectious", "Did you mean 'I'"),
    ("initial.Saa = 5", "initial.Saa", "Did you mean 'Sa'"),
    ("transitions.S.Vv = { probability = 0.1 }", "transitions.S.Vv", "Did you mean 'V'"),
    ('transitions.S.V = { probability = "vacination" }', "transitions.S.V", "'vaccination'"),
    ('transitions.I.D = { probability = 1, after = "ilness" }', "I.D.after", "'illness'"),
    (
        'transitions.S.V = { probability = 1, after = "illness" }',
        "S.V.after",
        "does not run in 'S'",
    ),
    ("transitions.S.V = { probability = 0.1, rate = 1 }", "transitions.S.V", "not both"),
    ("transitions.S.V = { probability = 1.2 }", "S.V.probability", "from 0 to 1"),
    (
        "transitions.S.V = { probability = \"__import__('os')\" }",
        "S.V.probability",
        "unknown function",
    ),
    ('transitions.S.V = { probability = "1 - death % 2" }', "S.V.probability", "»%«"),
    ('transitions.I.D = { rate = "load_death" }', "transitions.I.D", "Add a [viral_load]"),
    ("parameters.infection = 1.5", "parameters.infection", "from 0 to 1"),
    ("parameters.compliance = -0.1", "parameters.compliance", "from 0 to 1"),
    ("parameters.infection = nan", "parameters.infection", "finite"),
    ("parameters.infection = true", "parameters.infection", "must be a number"),
    ("initial.I = -5", "initial.I", "0 or more"),
    ("initial.I = 2.5", "initial.I", "whole number"),
    ("initial.S = 600_000_000", "initial.S", "limit is 500,000,000"),
    ("space.width = 2_000_000", "space.width", "limit is 1,000,000"),
    ("steps = 2_000_000", "steps", "limit is 1,000,000"),
    (f"states = {[f's{i}' for i in range(65)]}", "states", "limit is 64"),
    ('timers.illness = { states = ["I"], length = 70000 }', "illness.length", "limit is 65,000"),
    ('timers.illness = { states = ["I"], length = [9, 3] }', "illness.length", "Write [3, 9]"),
    ("traits.age = [9, 3]", "traits.age", "Write [3, 9]"),
    ('traits.age = { distribution = "gama", mean = 1 }', "traits.age", "Did you mean 'gamma'"),
    ('traits.age = { distribution = "gamma", mean = 1 }', "traits.age.sd", "is missing"),
    ('dead = ["I"]', "dead", "the dead do not infect"),
    ('agents = "absent.csv"', "agents", "no such file"),
    ("format_version = 2", "format_version", "Upgrade"),
    ("steps = = 3", "line 2", "not valid TOML"),
    ('interventions.x = { kind = "change", set = { deth = 0 } }', "x.set.deth", "'death'"),
    (
        'interventions.x = { kind = "change", scale = { infection = 2 } }',
        "x.scale.infection",
        "0 to 1",
    ),
    ('interventions.x = { kind = "mobility", start = 2020-01-01 }', "x.start", "Add start_date"),
    ('interventions.x = { kind = "mobility", start = 9, end = 3 }', "x.end", "Swap"),
    (
        'interventions.x = { kind = "stay_home", share = 0.5 }',
        "interventions.x",
        "needs a floor plan",
    ),
]


@pytest.mark.parametrize(("line", "key", "fix"), MISTAKES, ids=[case[0][:50] for case in MISTAKES])
def test_a_mistake_in_a_file(cli, line, key, fix):
    Path("mine.toml").write_text(f'extends = "svisa-ca"\n{line}\n')
    status, out, err = cli("run", "mine.toml")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert all(part in err for part in ("mine.toml", key, fix)), err
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("arguments", "fix"),
    [
        (["facilty"], "Did you mean 'facility'"),
        (["absent.toml"], "no such file"),
        (["."], "cannot be read"),
        (["facility", "--set", "raduis=2"], "Did you mean 'radius'"),
        (["facility", "--set", "width=2"], "Did you mean 'space.width'"),
        (["facility", "--set", "radius"], "KEY=VALUE"),
        (["facility", "--set", "radius=[1,"], "not TOML"),
        (["facility", "--set", "radius=[1,2]"], "same for everyone"),
        (["facility", "--set", "susceptibility=[0.5,1.5]"], "from 0 to 1"),
        (["svisa-ca-figures", "--set", "infection=1.5"], "from 0 to 1"),
        (["facility", "--runs", "0"], "runs: must be a whole number from 1"),
        (["facility", "--seed", "-1"], "seed: must be"),
        (["facility", "--threads", "0"], "threads: must be"),
        (["facility", "--steps", "-1"], "0 or more"),
        (["facility", "--engine", "numpa"], "Did you mean 'numba'"),
        (["facility", "--resume"], "needs --out"),
    ],
)
def test_a_mistake_on_the_command_line(cli, arguments, fix):
    status, _, err = cli("run", *arguments)
    assert (status, err.count("\n")) == (2, 1)
    assert fix in err


def test_a_cycle_of_extends(cli):
    Path("a.toml").write_text('extends = "b.toml"')
    Path("b.toml").write_text('extends = "a.toml"')
    status, _, err = cli("run", "a.toml")
    assert status == 2
    assert "cycle (a.toml -> b.toml -> a.toml)" in err


def test_the_file_with_the_mistake_is_the_one_named(cli):
    Path("parent.toml").write_text('extends = "seir"\nparameters.infection = 7')
    Path("child.toml").write_text('extends = "parent.toml"\nparameters.recovery = 0.1')
    assert cli("run", "child.toml").err.startswith("abmsim: parent.toml: parameters.infection")


def dotted_keys(table, prefix=""):
    for key, value in table.items():
        yield f'{prefix}"{key}"' if prefix else key
        if isinstance(value, dict):
            yield from dotted_keys(value, f'{prefix}"{key}".')


ODD_VALUES = [
    0,
    -1,
    0.5,
    3,
    1e14,
    10**30,
    True,
    False,
    "",
    "S",
    "1 day",
    "a b",
    [],
    [0],
    [[1]],
    ["S"],
    {},
    {"a": 1},
]


@pytest.mark.slow
@settings(max_examples=400)
@given(st.data(), st.sampled_from(["svisa-ca-town-response", "viral-load", "office-staggered"]))
def test_any_value_at_any_key_is_refused_or_runs(data, name):
    base = load_scenario(name, {"initial.S": 30})
    key = data.draw(st.sampled_from(list(dotted_keys(to_document(base)))))
    try:
        changed = load_scenario(base, {key: data.draw(st.sampled_from(ODD_VALUES))})
    except InputError:
        return
    simulation = Simulation(changed, 1)
    simulation.advance(60)
    assert simulation.counts[-1, :-1].sum() == changed.population


@pytest.mark.parametrize(
    ("section", "entry", "count", "words"),
    [
        ("groups", {"home": "canteen"}, 201, "has 204 entries, and the limit is 200"),
        ("timers", {"states": ["I"], "length": 1}, 20, "has 22 entries, and the limit is 16"),
        ("traits", 1, 33, "has 33 entries"),
        ("interventions", {"kind": "stay_home", "share": 0}, 1001, "has 1,001 entries"),
        ("space.legend", "sales", 256, "has 263 entries"),
    ],
)
def test_a_table_past_its_limit_is_counted(section, entry, count, words):
    with pytest.raises(InputError, match=words):
        load_scenario("office", {f"{section}.n{index}": entry for index in range(count)})

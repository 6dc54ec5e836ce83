"""The scenarios that are timed, and how."""

import math
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

import abmsim
from abmsim.engine.run.simulation import Simulation
from abmsim.scenario.loading import load_agent_scenario

POLICIES = {
    "masks": {"kind": "masks", "share": 0.6, "protects_wearer": 0.3, "protects_others": 0.5},
    "isolation": {"kind": "isolation", "states": "I", "detection": 0.5, "delay": 2, "duration": 14},
    "lockdown": {
        "kind": "change",
        "when": {"count": "I", "above": 0.02, "until_below": 0.005},
        "set": {"compliance": 0.8},
    },
}


class WatchesBeds(abmsim.Action):
    """An action that does little: in every step it reads a count, and remembers the highest."""

    def act(self, step):
        step.memory["peak"] = max(step.memory.get("peak", 0), step.count("needing_a_bed"))


# Each changes the rate by a few percent at most, so that the epidemic and its work stay alike.
FORMULAS = {
    "a rate that follows time and counts": {
        "formulas.season": "1 + 0.02 * cos(2 * pi * day / 365.25)",
        "formulas.caution": "1 / (1 + recent(new_deaths, 7) / 20000)",
        "transitions.S.E.rate": "beta * season * caution",
    },
    "`since` in the rate": {"transitions.S.E.rate": "beta * (1 - 0.02 * exp(-since(S) / 200))"},
    "a Python function of each person": {
        "functions.susceptibility": lambda spread, day: 1 - 0.01 * math.exp(-spread * day / 58),
        "transitions.S.E.rate": "beta * susceptibility(spread, day)",
    },
}


def scaled(name, agents, **changes):
    """A bundled scenario with so many agents, at its own density."""
    base = load_agent_scenario(name)
    factor = agents / base.population
    side = round(base.space.width * math.sqrt(factor))
    initial = {state: round(count * factor) for state, count in base.initial.items()}
    return load_agent_scenario(
        base, {"initial": initial, "space.width": side, "space.height": side, **changes}
    )


def endemic_sis(agents, steps):
    """About a quarter infected, who recover at 0.1 a step, as in the peers."""
    return load_agent_scenario(
        "seir",
        {
            "steps": steps,
            "states": ["S", "I"],
            "infected": ["I"],
            "initial": {"S": agents * 4 // 5, "I": agents // 5},
            **{section: {} for section in ("timers", "labels")},
            "space": {"kind": "grid", "width": round(agents**0.5), "height": round(agents**0.5)},
            "movement": {"kind": "walk", "probability": 1},
            "contact_rule": "any",
            "transitions": {
                "S": {"I": {"probability": 0.16, "contact": True}},
                "I": {"S": {"probability": 0.1}},
            },
        },
    )


def endemic_in(setting, agents, group_size=50, steps=100):
    """`endemic_sis` with no space, but four contacts a day in one kind of setting."""
    rng, ids = np.random.default_rng(1), np.arange(agents)
    people = {"state": np.where(ids % 5, "S", "I"), "group": rng.permutation(ids) // group_size}
    declared = {
        "groups": {"by": "group", "contacts": 4},
        "matrix": {"by": "age", "bands": list(range(0, 80, 5)), "matrix": [[0.25] * 16] * 16},
        "network": {"edges": ""},
    }
    changes = {
        **{"space": False, "movement": False, "contact_rule": "each"},
        "transitions.S.I": {"rate": 0.036, "contact": True},
        "settings": {"only": {"kind": setting, **declared[setting]}},
        "agents": pd.DataFrame(people | {"age": rng.integers(80, size=agents)}),
    }
    if setting == "network":
        ends = np.unique(np.sort(rng.integers(1, agents + 1, (2 * agents, 2)), axis=1), axis=0)
        ends = ends[ends[:, 0] < ends[:, 1]]
        changes["settings.only.edges"] = pd.DataFrame(ends, columns=["source", "target"])
    return load_agent_scenario(endemic_sis(agents, steps), changes)


def well_mixed_seir(kind):
    """A million people for a year: an R0 of 2, 4 days latent and 7 infectious."""
    mixing = {"kind": kind, "contacts": 1}
    # In `mixed`, a contact is one person, who is infected at most once a day.
    rate = -math.log1p(-2 / 7) if kind == "mixed" else 2 / 7
    return load_agent_scenario(
        "seir",
        {
            **({"space": mixing} if kind == "mixed" else {"space": False, "settings.all": mixing}),
            "movement": False,
            "steps": 365,
            "contact_rule": "each",
            "initial": {"S": 999_000, "I": 1000},
            "timers": {
                "latency": {"states": ["E"], "length": 4},
                "illness": {"states": ["I"], "length": 7},
            },
            "transitions": {
                "S": {"E": {"rate": rate, "contact": True}},
                "E": {"I": {"probability": 1, "after": "latency"}},
                "I": {"R": {"probability": 1, "after": "illness"}},
            },
        },
    )


def sis_on(edges):
    """`endemic_in` on a file of edges, at Starsim's rate."""
    changes = {"settings.only.edges": str(edges), "transitions.S.I.rate": 0.035}
    return load_agent_scenario(endemic_in("network", 100_000, steps=200), changes)


def crowded_room(agents, in_range):
    """A room in which a tenth stay infectious, and each agent has so many others in range."""
    side = math.sqrt(agents * math.pi * 1.5**2 / in_range)
    changes = {
        "initial": {"S": agents * 9 // 10, "I": agents // 10},
        "steps": 30,
        "states": ["S", "I", "R"],
    }
    changes |= {
        "transitions": {
            "S": {"R": {"probability": "susceptibility", "contact": True}},
            "R": {"S": {"probability": 1}},
        }
    }
    return load_agent_scenario("facility", changes | {"space.width": side, "space.height": side})


def room_as_plan():
    """`facility`, with its room drawn as a plan with some inner walls."""
    line = "." * 24 + "#" + "." * 25
    drawing = "\n".join([line] * 20 + ["." * 50] * 10 + [line] * 20)
    space = {"kind": "plan", "scale": 5, "radius": "radius", "drawing": drawing}
    return load_agent_scenario("facility", {"space": space})


def seconds(work, repeats):
    """The median time of `work`, which is called once first so that nothing is compiled."""
    work()
    return statistics.median(once(work) for _ in range(repeats))


def once(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def rate(scenario, threads=1, repeats=5):
    """The median agent-steps a second of a whole run, start-up included."""

    def run():
        Simulation(scenario, 1, threads=threads).advance(scenario.step_count)

    Simulation(scenario, 1).advance(1)
    return (
        scenario.population
        * scenario.step_count
        / statistics.median(once(run) for _ in range(repeats))
    )


def mean_rate(scenario, duration=6):
    """The mean agent-steps a second over some seconds, slow spells included, as a peer's are."""
    Simulation(scenario, 1).advance(1)
    took = []
    while sum(took) < duration:
        took.append(once(lambda: Simulation(scenario, 1).advance(scenario.step_count)))
    return scenario.population * scenario.step_count / statistics.mean(took)


def rate_of_two(scenario):
    """The rate of two separate runs on a thread each: what the machine's second core can add."""

    def run(_):
        Simulation(scenario, 1).advance(scenario.step_count)

    with ThreadPoolExecutor(2) as pool:
        took = once(lambda: list(pool.map(run, range(2))))
    return 2 * scenario.population * scenario.step_count / took


def rates_beside(scenario, reference, rounds):
    """The median rates of two scenarios that are run in turn, so that slow spells fall on both."""
    own, others = [], [rate(reference, repeats=3)]
    for _ in range(rounds):
        own.append(rate(scenario, repeats=1))
        others.append(rate(reference, repeats=3))
    return statistics.median(own), statistics.median(others)


def time_towns(name, repeats):
    """Write to stderr the median seconds of making a scenario's people, and of running it."""
    abmsim.run(
        "covid-town", changes={"population.size": 1000}, seed=1
    )  # loads the libraries and kernels
    scenario, took = load_agent_scenario(name), []
    for seed in range(1, repeats + 1):
        town = scenario.with_town_of(seed)
        making = once(partial(town.column, "age"))
        took.append((making, once(partial(abmsim.run, town, seed=seed, threads=1))))
    print(*np.median(took, axis=0), file=sys.stderr)


def in_new_process(code, environment=None):
    """Run Python code alone. Return its seconds, its peak bytes and what it wrote to stderr."""
    peak = "print([l.split()[1] for l in open('/proc/self/status') if 'VmHWM' in l][0])"
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", f"{code}\n{peak}"],
        env=environment,
        capture_output=True,
        text=True,
        check=True,
    )
    return time.perf_counter() - start, int(done.stdout.split()[-1]) * 1024, done.stderr

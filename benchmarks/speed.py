"""Speed and memory, side by side in one run. Use `make bench`, on an idle Linux machine.

python -m benchmarks.speed PYTHON_WITH_PEERS [PART ...]
"""

import os
import statistics
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import abmsim
from abmsim.scenario.loading import load_agent_scenario
from benchmarks import others, plain_mesa, workloads
from benchmarks.workloads import (
    in_new_process,
    mean_rate,
    once,
    rate,
    rate_of_two,
    rates_beside,
    scaled,
    seconds,
)

FIGURES = load_agent_scenario("svisa-ca-figures")
RELEASE = "52ca8d6"
MILLION = {"population.size": 10**6, "initial.E": 300, "beds": 2000}


def row(work, measured, ratio=""):
    print(f"| {work} | {measured} | {ratio} |", flush=True)


def speed(value):
    return f"{value / 1e6:,.{0 if value > 2e7 else 1 if value > 1e6 else 2}f} M/s"


def times(work, ours, theirs, whose):
    ratio = ours / theirs
    row(work, speed(ours), f"{ratio:,.{0 if ratio > 10 else 2}f} x {whose}")


def share_infected(scenario):
    """Of an SIS, those infected at the end; else all who ever were."""
    return 1 - abmsim.run(scenario, seed=1).counts["S"].iloc[-1] / scenario.population


def peers(python, folder):
    edges = folder / "edges.csv"
    with others.asked([python, Path(__file__).with_name("peers.py")]) as ask:
        ask("starsim", edges)
        works = {
            "laser": {
                f"SEIR of a million, as `{it}`": workloads.well_mixed_seir(it)
                for it in ("matrix", "mixed")
            },
            "covasim": {"`covid-town`": load_agent_scenario("covid-town")},
            "covasim_tracing": {"`covid-town-tracing`": load_agent_scenario("covid-town-tracing")},
            "starsim": {"SIS on Starsim's network": workloads.sis_on(edges)},
            "epiworld": {"SIS on a network": workloads.endemic_in("network", 100_000, steps=200)},
        }
        for peer, own in works.items():
            own = {work: scenario.with_town_of(1) for work, scenario in own.items()}
            rounds = [[*ask(peer), *map(mean_rate, own.values())] for _ in range(5)]
            theirs, share, *rates = np.median(rounds, axis=0)
            whose = f"{peer} ({speed(theirs)}, {share:.0%} infected)"
            for (work, scenario), ours in zip(own.items(), rates, strict=True):
                times(f"{work}, {share_infected(scenario):.0%} infected", ours, theirs, whose)


def release(python, folder):
    checkout = others.checked_out(RELEASE, folder)
    works = {"svisa-ca-figures": 1, "seir": 20, "office": 50}
    with others.timer(checkout) as compiling:  # the release is slower in the process that compiled
        for name in works:
            compiling(name)
    with others.timer(checkout) as theirs, others.timer() as ours:
        for name, runs in works.items():
            pairs = [(theirs(name, runs), ours(name, runs)) for _ in range(22)][1:]
            scenario = load_agent_scenario(name)
            work = scenario.population * scenario.step_count * runs
            before, now = work / np.median(pairs, axis=0)
            times(f"`{name}`" + f", {runs} runs" * (runs > 1), now, before, "release 0.1")


def threads(python, folder):
    for work, scenario in {
        "`svisa-ca-figures`": FIGURES,
        "SEIR as `matrix`": workloads.well_mixed_seir("matrix"),
        "SEIR as `mixed`": workloads.well_mixed_seir("mixed"),
        "SIS on a network": workloads.endemic_in("network", 100_000, steps=200),
        "The same of a million": workloads.endemic_in("network", 10**6),
        "`covid-town-tracing`": load_agent_scenario("covid-town-tracing"),
        "`covid-town`": load_agent_scenario("covid-town"),
        "`covid-town` of a million": load_agent_scenario("covid-town", MILLION),
        "`iran` of 4 million": load_agent_scenario("iran", {"population.size": 4 * 10**6}),
    }.items():
        seeded, rounds = scenario.with_town_of(1), 3 if scenario.population > 10**6 else 11
        timings = [partial(rate, seeded, it, 1) for it in (2, 1)] + [partial(rate_of_two, seeded)]
        two, one, apart = np.median([[it() for it in timings] for _ in range(rounds)], axis=0)
        times(f"{work}, two threads", two, one, f"one thread (two runs at once: {apart / one:.2f})")


def mesa(python, folder):
    """Mesa takes four steps from each of five times in the outbreak: all 600 take minutes."""
    counts, plain, ours = abmsim.run(FIGURES, seed=1).counts, [], []
    for step in range(60, 600, 120):
        town = plain_mesa.Town(counts.loc[step, FIGURES.states].to_dict(), rng=1)
        plain.append(statistics.median(once(town.step) for _ in range(4)))
        took = seconds(lambda: abmsim.EpidemicModel(FIGURES, rng=1, threads=1).run_model(), 1)
        ours.append((rate(FIGURES, repeats=3), FIGURES.population * FIGURES.step_count / took))
    first, stepped = np.median(ours, axis=0)
    times("`svisa-ca-figures`", first, FIGURES.population / statistics.mean(plain), "plain Mesa")
    times("The same, through `EpidemicModel.step()`", stepped, first, "the first")
    room = load_agent_scenario("facility", {"space.width": 200, "space.height": 200})
    rooms = [plain_mesa.Facility(rng=seed) for seed in range(3)]
    theirs = 3 * 301 * 1000 / once(lambda: [model.step() for model in rooms for _ in range(1000)])
    many = 301e6 / seconds(lambda: abmsim.run(room, seed=1, runs=1000, threads=1).counts, 1)
    times("`facility`, 1,000 runs", many, theirs, "plain Mesa")


def features(python, folder):
    both = rates_beside(workloads.room_as_plan(), load_agent_scenario("facility"), 101)
    times("`facility` as a floor plan", *both, "the open room")
    for work, scenario in {
        "`viral-load`": load_agent_scenario("viral-load"),
        "Masks, isolation and a trigger": load_agent_scenario(
            FIGURES, {"interventions": workloads.POLICIES}
        ),
        "`svisa-ca-town` of a million": scaled("svisa-ca-town", 10**6),
    }.items():
        times(work, *rates_beside(scenario, FIGURES, 2), "`svisa-ca-figures`")
    town = load_agent_scenario("covid-town").with_town_of(1)
    watched = load_agent_scenario(town, {"interventions.watch": workloads.WatchesBeds()})
    times("`covid-town` with a small action", *rates_beside(watched, town, 11), "the same without")
    for work, changes in workloads.FORMULAS.items():
        with_it = load_agent_scenario(town, changes)
        times(f"`covid-town` with {work}", *rates_beside(with_it, town, 11), "the same without")
    crowd = rate(workloads.crowded_room(100_000, 50))
    dense = rate(workloads.crowded_room(400_000, 200), repeats=3)
    times("A crowded room, 4 times as full", dense, crowd, "one of 100,000")
    masks = {"interventions.masks": workloads.POLICIES["masks"] | {"share": 1}}
    room = workloads.crowded_room(100_000, 200)
    for work, changes in {"all in masks": masks, 'under "each"': {"contact_rule": "each"}}.items():
        both = rates_beside(load_agent_scenario(room, changes), room, 3)
        times(f"A room as full, {work}", *both, "the same without")
    one, many = (workloads.endemic_in("groups", 10**6, size) for size in (10**6, 50))
    times("One group of a million", *rates_beside(one, many, 2), "groups of 50")


def scale(python, folder):
    towns = [load_agent_scenario("covid-town", MILLION).with_town_of(seed) for seed in range(3)]
    making = statistics.median(once(partial(it.column, "age")) for it in towns)
    running = 180e6 / rate(towns[-1], repeats=1)
    row("Making a town of a million", f"{making:.2f} s", f"{making / running:.2f} x running it")
    both = rates_beside(scaled("svisa-ca-figures", 10**7), FIGURES, 1)
    times("`svisa-ca-figures` of 10 million", *both, "its usual size")
    grid = "workloads.scaled('svisa-ca-figures', 84_000_000, steps=30)"
    took, peak, _ = in_new_process(
        f"import abmsim\nfrom benchmarks import workloads\nabmsim.run({grid}, seed=1)"
    )
    row("The same of 84 million, 30 steps", f"{took:.0f} s", f"{peak / 84e6:.1f} bytes a person")


def country(python, folder):
    """The town is timed before and after the country."""
    iran, town = map(load_agent_scenario, ("iran", "covid-town"))

    def town_rates():
        *took, _ = making_and_running("covid-town", 30)
        return mean_rate(town.with_town_of(1)), town.population * town.step_count / sum(took)

    before, (making, running, peak), after = (
        town_rates(),
        making_and_running("iran", 1),
        town_rates(),
    )
    alone, with_making = np.mean([before, after], axis=0)
    work, took = iran.population * iran.step_count, making + running
    times("`iran`", work / running, alone, "`covid-town`")
    times("`iran`, each with the making of its people", work / took, with_making, "`covid-town`")
    row("Its time and memory", f"{took:.0f} s", f"{peak / iran.population:.1f} bytes a person")


def making_and_running(name, repeats):
    """The median seconds to make a scenario's people and to run it, and the peak bytes."""
    code = f"from benchmarks import workloads\nworkloads.time_towns({name!r}, {repeats})"
    _, peak, said = in_new_process(code)
    return *map(float, said.split()[-2:]), peak


def command(*arguments):
    call = f"main({list(map(str, arguments))})"
    return f"from abmsim.cli import main\ntry: {call}\nexcept SystemExit as e: assert not e.code"


def compiling(python, folder):
    """Each scenario starts with an empty cache. Together they have every part of the engine."""
    for name in ("svisa-ca-town-response", "viral-load", "office-air-masks", "covid-town-tracing"):
        code = f"import abmsim\nabmsim.run({name!r}, seed=1, steps=40, threads=1)"
        cache = os.environ | {"NUMBA_CACHE_DIR": str(folder / name)}
        (cold, _, said), (warm, *_) = (in_new_process(code, cache) for _ in range(2))
        row(f"Compiling for `{name}`", f"{cold - warm:.1f} s", "announced" * ("Compiling" in said))


def commands(python, folder):
    run = command("run", "svisa-ca-figures", "--out", folder / "run", "--overwrite")
    imports = "import mesa, numba, matplotlib.pyplot"
    pairs = [(in_new_process(run)[0], in_new_process(imports)[0]) for _ in range(3)]
    ours, theirs = np.median(pairs, axis=0)
    row("`abmsim run svisa-ca-figures`", f"{ours:.1f} s", f"{ours / theirs:.2f} x its imports")
    few, many = (
        in_new_process(command("run", "facility", "--runs", n, "--out", folder / str(n)))[1]
        for n in (1000, 10_000)
    )
    row("Memory for 10,000 `facility` runs", f"{many / 1e6:.0f} MB", f"{many / few:.2f} x 1,000")
    pd.DataFrame({"state": ["S"] * 999_000 + ["I"] * 1000}).to_csv(folder / "a.csv", index=False)
    job = {"changes": {"agents": str(folder / "a.csv")}, "steps": 2, "seed": 1}
    job |= {"vary": {"infection": [n / 100 for n in range(1, 41)]}, "out": folder / "sweep"}
    first, again = (once(partial(abmsim.sweep, "seir", resume=it, **job)) for it in (False, True))
    row("Resuming a finished sweep", f"{again:.1f} s", f"{again / first:.2f} x running it")


PARTS = peers, release, mesa, threads, features, scale, country, compiling, commands


def main(peers_python, *names):
    print("| Work | Measured | Ratio |\n|---|---|---|")
    by_name = {part.__name__: part for part in PARTS}
    for part in [by_name[name] for name in names] or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            part(peers_python, Path(folder))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""The engine among threads, forks and read-only installs; and the code that it compiles to."""

import itertools
import os
import platform
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from numba.core import caching

from abmsim.engine.kernels import blocks, chances, jit, main_loop, random, sieves
from abmsim.engine.kernels.pointers import Box
from abmsim.engine.kernels.scratch import new_scratch
from abmsim.engine.kernels.space import movement
from abmsim.engine.kernels.space.setting import kernels_of
from abmsim.engine.run.simulation import Simulation
from abmsim.scenario.loading import load_scenario
from tests.support import finished, scenario
from tests.town.support import TESTS, town


def test_several_python_threads_may_run_the_engine_at_once():
    declared = scenario({"initial.S": 9000, "space.width": 400})
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: finished(declared, threads=2).counts, range(8)))
    assert all(np.array_equal(counts, finished(declared).counts) for counts in results)


def with_beds():
    """A town that returns to Python in every step."""
    beds = {"kind": "capacity", "states": ["H"], "most": 3, "overflow": "W"}
    return town({"beds": beds, "tests": TESTS})


def test_the_same_helpers_serve_every_call_and_none_is_left():
    before, seen = set(threading.enumerate()), []
    simulation = Simulation(with_beds(), 1, threads=3)
    simulation.advance(25, lambda *_: seen.append(set(threading.enumerate()) - before))
    assert len(seen) == 25
    assert len(seen[0]) == 2
    assert all(helpers == seen[0] for helpers in seen)
    assert set(threading.enumerate()) <= before


def test_a_run_that_is_interrupted_leaves_no_helper_and_can_go_on():
    def interrupt(done, _):
        if done == 5:
            raise KeyboardInterrupt

    before, simulation = set(threading.enumerate()), Simulation(with_beds(), 1, threads=2)
    with pytest.raises(KeyboardInterrupt):
        simulation.advance(25, interrupt)
    assert set(threading.enumerate()) <= before
    simulation.advance(20)
    assert np.array_equal(simulation.counts, finished(with_beds()).counts)


@pytest.mark.parametrize("failing_call", [1, 3])
def test_helpers_end_if_the_first_thread_fails_before_its_part(failing_call, monkeypatch):
    run_steps, calls = main_loop.run_steps, itertools.count(1)

    def failing(rules, context, *others):
        if context.table.thread == 0 and next(calls) == failing_call:
            raise KeyboardInterrupt
        return run_steps(rules, context, *others)

    monkeypatch.setattr(main_loop, "run_steps", failing)
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        finished(with_beds(), threads=2)
    assert set(threading.enumerate()) <= before


FORK = """
import os, abmsim
def counts(): return abmsim.run("seir", seed=1, steps=30, threads=2).counts
before = counts()
if (child := os.fork()) == 0:
    os._exit(0 if counts().equals(before) else 1)
raise SystemExit(os.waitpid(child, 0)[1] or not counts().equals(before))
"""


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_the_engine_runs_after_a_fork():
    assert subprocess.run([sys.executable, "-c", FORK], timeout=240).returncode == 0


def test_kernels_compile_where_no_cache_can_be_written(monkeypatch):
    def read_only(_):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", read_only)  # noqa: SLF001

    def double(value):
        return 2 * value

    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(double)
    assert jit.kernel(double)(21) == 42


def test_scenarios_of_one_kind_share_one_compilation():
    for name in (
        "svisa-ca-figures",
        "facility-listing",
        "viral-load",
        "svisa-ca-town-response",
        "seir",
    ):
        simulation = Simulation(load_scenario(name, {"initial.S": 50}), 1, record=name == "seir")
        simulation.advance(60)
    assert len(main_loop.run_steps.signatures) == 1
    for by_address in kernels_of(simulation.tables.of("space")):
        assert (
            not by_address
            or len([kinds for kinds in by_address.signatures if "Walls" not in str(kinds)]) == 1
        )


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="checked on x86-64")
def test_the_loops_meant_to_vectorise_do():
    simulation = Simulation(load_scenario("svisa-ca", {"initial.S": 50}), 1)
    rules, people = simulation.tables.of("space"), simulation.population.people
    scratch = new_scratch(9, 9, 2, 1)
    loops = [
        (random.fill_draws, (1, people.ids, scratch.draws), r"mul <\d+ x i32>"),
        (random.fill_top_bytes, (1, people, (0, 9), scratch.tops), r"mul <\d+ x i32>"),
        (blocks.look_up, (people.state,) * 3, r"<(16|64) x i8>"),
        (sieves.count_down, (people, (0, 9), scratch.marks), r"store <\d+ x i16>"),
        (sieves.sieve_by_draw, (people.state, scratch), r"icmp u\w+ <\d+ x i8>"),
        (sieves.sieve_by_need, (people.state, scratch), r"icmp u\w+ <\d+ x i8>"),
        (
            movement.flag_movers,
            (rules.movement, people, (0, 9), 1, scratch),
            r"icmp u\w+ <\d+ x i32>",
        ),
        (
            chances.flag_takers,
            (False, True, True, scratch.batch, 9, scratch.flags),
            r"<\d+ x double>",
        ),
        (movement.jump, (rules.movement, rules.space, people, (0, 9), 1, scratch), r"mul <\d+ x"),
        (movement.walk, (1, rules.space, people, (0, 9), scratch), r"store <\d+ x i32>"),
    ]
    for function, arguments, pattern in loops:
        fresh, kinds = (
            numba.njit(**jit._OPTIONS)(function.py_func),  # noqa: SLF001
            tuple(numba.typeof(Box(it) if hasattr(it, "_fields") else it) for it in arguments),
        )
        fresh.compile(kinds)
        assert re.search(pattern, fresh.inspect_llvm(kinds)), function.__name__

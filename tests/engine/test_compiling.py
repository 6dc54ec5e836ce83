"""A second process compiles the loop, and a run does not depend on it."""

import os
import subprocess
import sys

import pytest

from abmsim.engine.kernels import main_loop, precompile
from abmsim.machine import available_cores
from tests.support import finished, scenario

FIRST_RUN = """
import sys
from abmsim.engine.kernels.main_loop import run_steps
from tests.support import finished, scenario
sys.executable = sys.argv[1]
print(finished(scenario()).counts.tolist(), sum(run_steps.stats.cache_misses.values()))
"""
NO_STEP = """
from abmsim.engine.run.simulation import Simulation
from tests.support import scenario
Simulation(scenario(), 1)
"""


def with_an_empty_cache(folder, code, *arguments):
    cache = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    done = subprocess.run(
        [sys.executable, "-c", code, *arguments], env=cache, capture_output=True, text=True
    )
    assert done.stderr == "Compiling the engine; later runs skip this...\n"
    assert not [it for it in folder.glob("*/*") if it.is_dir()]
    return done.stdout


def test_the_helper_is_given_the_types_with_which_the_loop_is_called():
    rules = finished(scenario(), threads=2).tables.rules
    assert main_loop.run_steps.signatures == [precompile._argument_types(rules)]  # noqa: SLF001


@pytest.mark.slow
@pytest.mark.skipif(available_cores() < 2, reason="needs a second core")
@pytest.mark.parametrize("python", [sys.executable, "no-such-program", "false"])
def test_a_first_run_compiles_the_loop_only_if_the_helper_has_not(python, tmp_path):
    said = with_an_empty_cache(tmp_path, FIRST_RUN, python)
    assert said == f"{finished(scenario()).counts.tolist()} {int(python != sys.executable)}\n"


@pytest.mark.slow
def test_a_program_that_takes_no_step_leaves_nothing_of_the_helper(tmp_path):
    with_an_empty_cache(tmp_path, NO_STEP)
    assert not list(tmp_path.rglob("*run_steps*"))

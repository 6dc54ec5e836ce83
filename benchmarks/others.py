"""Other programs, which run when they are asked to, so that they can take turns with abmsim."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

HERE = Path(__file__).parents[1]
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
TIMER = """
import os, sys, time, abmsim
if hasattr(os, 'sched_setaffinity'):  # cores differ in speed, so both sides get the same one
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
for line in sys.stdin:
    name, runs, steps = line.split()
    start = time.process_time()
    abmsim.run(name, seed=1, threads=1, runs=int(runs), steps=int(steps) or None).counts
    print(time.process_time() - start, flush=True)
"""


@contextmanager
def asked(command, folder=HERE, **environment):
    """Yield a function that sends a program one line, and returns the numbers of its answer."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    environment = os.environ | ONE_THREAD | environment
    with subprocess.Popen(command, cwd=folder, env=environment, text=True, **pipes) as process:

        def ask(*words):
            print(*words, file=process.stdin, flush=True)
            if not (answer := process.stdout.readline()):
                raise RuntimeError(f"{command[0]} gave no answer to {words}")
            return [float(it) for it in answer.split()]

        yield ask


@contextmanager
def timer(checkout=HERE, **environment):
    """Yield a function that gives the seconds of `abmsim.run` in a checkout."""
    with asked([sys.executable, "-c", TIMER], checkout, **environment) as ask:
        yield lambda name, runs=1, steps=0: ask(name, runs, steps)[0]


def checked_out(revision, folder):
    """Return a clone of this repository at another commit."""
    clone = Path(folder, "other")
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", HERE, clone], check=True)
    subprocess.run(["git", "checkout", "--quiet", revision], cwd=clone, check=True)
    return clone

"""Speed and compile time beside those of another commit, so that slow spells fall on both.

python -m benchmarks.beside REVISION [SCENARIO ...]
"""

import os
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

HERE = Path(__file__).parents[1]
TIMER = """
import sys, time, abmsim
for line in sys.stdin:
    name, steps = line.split()
    start = time.process_time()
    abmsim.run(name, seed=1, threads=1, steps=int(steps) or None)
    print(time.process_time() - start, flush=True)
"""


def start(checkout, cache):
    """A process that times what it is asked to run."""
    return subprocess.Popen(
        [sys.executable, "-c", TIMER],
        cwd=checkout,
        env=os.environ | {"NUMBA_CACHE_DIR": str(cache)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    )


def seconds(process, name, steps=0):
    print(name, steps, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def first_steps(places, name):
    """Time a first step in each place at once: compiling is too long to take in turn."""

    def first_step(place):
        with start(*place) as process:
            return seconds(process, name, 1)

    with ThreadPoolExecutor() as pool:
        return list(pool.map(first_step, places))


def report(work, pairs):
    theirs, ours = (statistics.median(side) for side in zip(*pairs, strict=True))
    low, middle, high = statistics.quantiles((ours / theirs for theirs, ours in pairs), n=4)
    print(f"{work}: {ours:.3g} s against {theirs:.3g} s; {middle:.2f} x ({low:.2f} to {high:.2f})")


def main(revision, *names):
    names = names or ("svisa-ca-figures",)
    with tempfile.TemporaryDirectory() as folder:
        other = Path(folder, "other")
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", HERE, other], check=True)
        subprocess.run(["git", "checkout", "--quiet", revision], cwd=other, check=True)
        compiling = []
        for turn in range(7):
            places = [(it, Path(folder, f"{turn}-{n}")) for n, it in enumerate((other, HERE))]
            cold, warm = first_steps(places, names[0]), first_steps(places, names[0])
            compiling.append([first - second for first, second in zip(cold, warm, strict=True)])
        report("Compiling", compiling)
        with start(*places[0]) as theirs, start(*places[1]) as ours:
            for name in names:
                pairs = [[seconds(it, name) for it in (theirs, ours)] for _ in range(42)]
                report(f"A run of {name}", pairs[1:])


if __name__ == "__main__":
    main(*sys.argv[1:])

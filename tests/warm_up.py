"""Compile the kernels once, so that the test processes need not."""

import subprocess
import sys

SPACES = """
for name in ("office", "svisa-ca-town-response", "viral-load", "seir"):
    abmsim.run(name, changes={"initial.S": 30}, steps=1, record=True)
abmsim.run("choir", record=True, changes={"shortcuts": "checked"})
"""
SETTINGS = """
abmsim.run("covid-town-tracing", changes={"population.size": 500}, steps=30)
from tests.settings.support import town
for engine in ("mesa", "numba"):
    abmsim.run(town(space={"kind": "grid", "width": 9, "height": 9}), record=True, engine=engine)
"""

if __name__ == "__main__":
    codes = (f"import abmsim\n{code}" for code in (SPACES, SETTINGS))
    jobs = [subprocess.Popen([sys.executable, "-c", code]) for code in codes]
    sys.exit(max([abs(job.wait()) for job in jobs]))

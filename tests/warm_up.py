"""Compile the kernels for open spaces and for floor plans, side by side."""

import subprocess
import sys

RUN = "import abmsim; abmsim.run({!r}, steps=1)"

if __name__ == "__main__":
    jobs = [
        subprocess.Popen([sys.executable, "-c", RUN.format(name)]) for name in ("seir", "office")
    ]
    sys.exit(max([abs(job.wait()) for job in jobs]))

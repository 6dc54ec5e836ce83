"""What `run`, `compare` and `sweep` do around their one call."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from abmsim.cli.console import note, progress_bar
from abmsim.errors import InputError
from abmsim.files.output import default_folder


def carry_out(call: Callable[..., object], name: str, out: Path | None, **options: Any) -> Any:
    """Make a call with a results folder and a progress bar, and print and return its result."""
    if options["resume"] and out is None:
        raise InputError("--resume needs --out, the folder to go on with.")
    folder = out or default_folder(re.sub(r"[^\w-]+", "-", name).strip("-") or "run")
    try:
        with progress_bar("Simulating") as progress:
            result = call(out=folder, progress=progress, **options)
    except KeyboardInterrupt:
        note(f"Interrupted. To finish, repeat the command with: --out {folder} --resume")
        raise
    print(f"{result}\nResults are in {folder}")
    return result

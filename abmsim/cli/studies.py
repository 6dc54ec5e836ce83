"""The results folder, progress bar and advice on resuming that resumable commands share."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from abmsim.cli.console import note, progress_bar
from abmsim.errors import ClusterError, InputError
from abmsim.files.output import default_folder, quoted


def folder_for(name: str, out: Path | None, resume: bool) -> Path:
    """Return the folder that was given, or else a new one."""
    if resume and out is None:
        raise InputError("--resume needs --out, the folder of the interrupted job.")
    return out or default_folder(re.sub(r"[^\w-]+", "-", name).strip("-") or "run")


@contextmanager
def resumable(folder: Path) -> Iterator[None]:
    """Say how to finish, if the work is interrupted or its cluster fails."""
    advice = f"To finish, repeat the command with: --out {quoted(folder)} --resume"
    try:
        yield
    except KeyboardInterrupt:
        note(f"Interrupted. {advice}")
        raise
    except ClusterError as error:
        raise ClusterError(f"{error} {advice}") from None


def carry_out(call: Callable[..., object], name: str, out: Path | None, **options: Any) -> Any:
    """Make a call with a results folder and a progress bar, and print and return its result."""
    folder = folder_for(name, out, options["resume"])
    with resumable(folder), progress_bar("Simulating") as progress:
        result = call(out=folder, progress=progress, **options)
    print(f"{result}\nResults are in {folder}")
    return result

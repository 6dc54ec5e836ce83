"""What this process may use of the machine: its memory and its cores."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

from abmsim.errors import InputError

_ALWAYS_FITS = 64 * 2**20
_SYSTEM = Path("/")
# By version of Linux's control groups: the files of the limit and the use, and the name of the
# cached files, which count as used but are given up on demand.
_MEMORY_FILES = {
    1: ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
    2: ("memory.max", "memory.current", "inactive_file"),
}


def _control_groups(controller: str) -> Iterator[tuple[int, Path]]:
    """Yield the version and folder of each control group of this process, and of its parents."""
    try:
        memberships = (_SYSTEM / "proc/self/cgroup").read_text().splitlines()
        mounts = (_SYSTEM / "proc/self/mountinfo").read_text().splitlines()
    except OSError:
        return
    for _, controllers, group in (line.split(":", 2) for line in memberships):
        version = 1 if controllers else 2
        for fields in map(
            str.split, mounts if controller in controllers.split(",") or version == 2 else ()
        ):
            kind, options = fields[fields.index("-") + 1], fields[-1].split(",")
            if kind == "cgroup2" if version == 2 else kind == "cgroup" and controller in options:
                path, mounted = PurePosixPath(group), fields[3]  # a container mounts only its own
                below = (
                    path.relative_to(mounted) if path.is_relative_to(mounted) else PurePosixPath()
                )
                for level in (below, *below.parents):
                    yield version, _SYSTEM / fields[4].lstrip("/") / level


def _room_in_groups(resident: int) -> Iterator[int]:
    for version, folder in _control_groups("memory"):
        limit_file, use_file, cache = _MEMORY_FILES[version]
        with suppress(OSError, ValueError):  # no such file, or "max"
            limit, used = int((folder / limit_file).read_text()), resident
            with suppress(OSError, ValueError, KeyError):
                facts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                cached = int(facts[cache]) + int(facts[cache.replace("inactive", "active")])
                used = max(int((folder / use_file).read_text()) - cached, resident)
            yield limit - used


def available_bytes() -> int:
    """Return the memory that is free, within the limits of a container, a job or `ulimit`."""
    process = psutil.Process()
    used = process.memory_info()
    room = [psutil.virtual_memory().available, *_room_in_groups(used.rss)]
    if hasattr(process, "rlimit"):
        for kind, taken in ((psutil.RLIMIT_AS, "vms"), (psutil.RLIMIT_DATA, "data")):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                room.append(limit - getattr(used, taken, used.vms))
    return max(int(min(room)), 0)


def require_memory(needed: int, what: str, fix: str) -> None:
    """Refuse if `what` needs more memory than is free."""
    if needed > _ALWAYS_FITS and needed > (free := available_bytes()):
        raise InputError(
            f"{what} may need {needed / 1e9:,.1f} GB of memory, and "
            f"{free / 1e9:,.1f} GB is free. {fix}"
        )


def available_cores() -> int:
    """Return how many cores this process may use, within its quota of their time."""
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    for version, folder in _control_groups("cpu"):
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if version == 1 else ("cpu.max",)
        with suppress(OSError, ValueError):  # no such file, or "max"
            quota, period = map(int, " ".join((folder / it).read_text() for it in files).split())
            if quota > 0:  # rounded down: threads that wait at a barrier use the quota up too
                cores = min(cores, max(1, math.floor(quota / period)))
    return cores

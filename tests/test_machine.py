"""The limits of a container, a job or a shell, in a made-up file system."""

import subprocess
import sys

import pytest

from abmsim import machine

GB = 10**9
FIRST = "30 25 0:26 {root} /sys/fs/cgroup/{0} rw - cgroup cgroup rw,{0}\n"
SECOND = "30 25 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n"
SYSTEMS = {
    "version 1, in a container": {
        "proc/self/cgroup": "4:memory:/docker/a\n3:cpu,cpuacct:/docker/a\n1:name=systemd:/\n",
        "proc/self/mountinfo": "".join(
            FIRST.format(it, root="/docker/a") for it in ("memory", "cpu,cpuacct")
        ),
        "sys/fs/cgroup/memory/memory.limit_in_bytes": 9 * GB,
        "sys/fs/cgroup/memory/memory.usage_in_bytes": 9 * GB,
        "sys/fs/cgroup/memory/memory.stat": f"total_inactive_file {GB}\ntotal_active_file 0\n",
        "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us": 300_000,
        "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us": 100_000,
    },
    "version 2, in a step of a job": {
        "proc/self/cgroup": "0::/slurm/job/step\n",
        "proc/self/mountinfo": SECOND,
        "sys/fs/cgroup/slurm/job/step/memory.max": "max",
        "sys/fs/cgroup/slurm/job/step/cpu.max": "max 100000",
        "sys/fs/cgroup/slurm/job/memory.max": 9 * GB,
        "sys/fs/cgroup/slurm/job/memory.current": 8 * GB,
        "sys/fs/cgroup/slurm/job/memory.stat": "inactive_file 0\nactive_file 0\n",
        "sys/fs/cgroup/slurm/cpu.max": "350000 100000",
    },
}


@pytest.mark.parametrize("system", SYSTEMS)
def test_control_groups_limit_memory_and_cores(system, tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "_SYSTEM", tmp_path)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    assert (machine.available_bytes() > GB, machine.available_cores()) == (True, 64)
    for name, content in SYSTEMS[system].items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}".rstrip() + "\n")
    assert (machine.available_bytes(), machine.available_cores()) == (GB, 3)


@pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit")
def test_ulimit_limits_memory():
    code = "from abmsim.machine import available_bytes; print(available_bytes())"
    command = ["sh", "-c", 'ulimit -v 500000 && exec "$0" -c "$1"', sys.executable, code]
    assert 300e6 < int(subprocess.check_output(command)) < 512e6
